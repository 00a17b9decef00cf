"""A program that was written against a release keeps working."""

from importlib import import_module

import pytest

import rmode_host.navigation
from rmode_gateware.moved import MOVED
from tests.released import outputs, surface
from tests.released.record import released
from tests.released.surface import broken

COLUMNS = [pair for record in released("columns") for pair in record.items()]


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return outputs.write_inputs(tmp_path_factory.mktemp("inputs"))


def broken_names(record):
    members = {f"{owner}.{name}" for owner, names in record.items() for name in names}
    modules = [subject for subject in record if subject.removesuffix("()") not in members]
    return broken(record, surface.python_names(modules))


@pytest.mark.parametrize("record", released("commands"))
def test_every_command_option_and_choice_is_still_there(record):
    assert broken(record, surface.commands()) == []


@pytest.mark.parametrize("record", released("python"))
def test_every_python_name_is_still_there_and_takes_the_same_calls(record):
    assert broken_names(record) == []


@pytest.mark.parametrize(("run", "columns"), COLUMNS, ids=[run for run, _ in COLUMNS])
def test_new_columns_only_follow_the_released_ones(inputs, run, columns):
    assert columns
    assert outputs.columns(inputs, run)[: len(columns)] == columns


@pytest.mark.parametrize("record", released("routes"))
def test_the_station_answers_each_route_with_the_same_keys(inputs, record):
    assert broken(record, outputs.routes(inputs, record)) == []


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_moved_modules_old_name_gives_the_same_module(old, new):
    assert import_module(old) is import_module(new)
    assert import_module(old).__name__ == new


def test_a_name_that_is_taken_away_is_missed(monkeypatch):
    names = [name for name in rmode_host.navigation.__all__ if name != "filtered_fixes"]
    monkeypatch.setattr(rmode_host.navigation, "__all__", names)
    assert broken_names(released("python")[0]) == [
        "rmode_host.navigation lacks filtered_fixes",
        "rmode_host.navigation.filtered_fixes() is gone",
    ]


@pytest.mark.parametrize(
    ("subject", "was", "now", "faults"),
    [
        ("rmode fix", "--a --b", "--c --b --a", []),
        ("rmode fix", "--a --b", "--a", ["lacks --b"]),
        ("rmode fix", "--a --a=x --a=y", "--a --a=y", ["lacks --a=x"]),
        ("rmode fix", "--a", "--a --a!", ["needs --a"]),
        ("rmode fix", "--a --a!", "--a", []),
        ("f()", "a b= * c=", "a= b= c= d=", []),
        ("f()", "a b", "b a", ["lacks a in place 1", "lacks b in place 2"]),
        ("f()", "a b=", "a * b=", ["lacks b in place 2"]),
        ("f()", "a * b=", "a * c=", ["lacks b"]),
        ("f()", "a=", "a", ["needs a"]),
        ("f()", "a", "a * b", ["needs b"]),
        ("f()", "*parts **options", "*pieces", ["lacks **more"]),
    ],
)
def test_only_a_change_that_breaks_a_caller_is_a_fault(subject, was, now, faults):
    found = broken({subject: was.split()}, {subject: now.split()})
    assert found == [f"{subject} {fault}" for fault in faults]
