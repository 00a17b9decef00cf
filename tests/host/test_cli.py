import io
import json
import math
import subprocess
import sys
from importlib.metadata import EntryPoint, version

import pytest

from rmode_host.cli.output import Column, Format, RowWriter
from tests.host.samples import receiver_bytes, rows_of

PLUGINS = """
import typer
from rmode_host.errors import InputError

def greet(name: str): print("hello", name)
def refuse(): raise InputError("a.csv, line 3:\\nbad")
def interrupt(): raise KeyboardInterrupt
def unreadable(path: str): open(path)
def odd(value: complex): pass
def lacking(): import no_such_package

group = typer.Typer()
group.command()(greet)
"""
COLUMNS = [Column("name", text=True), Column("asf_m", decimals=2, width=7), Column("valid")]


@pytest.fixture
def plugins(monkeypatch):
    """Stands in for the installed plug-ins, with a module that passes for part of `rmode_sim`."""
    module = type(sys)("rmode_sim.plugins")
    exec(PLUGINS, vars(module))
    monkeypatch.setitem(sys.modules, "plugins", module)
    names = ["greet", "refuse", "interrupt", "unreadable", "odd", "lacking", "group", "absent"]
    entries = [EntryPoint(name, f"plugins:{name}", "") for name in names]
    monkeypatch.setattr("rmode_host.cli.app.entry_points", lambda group: entries)


def written(output_format, *rows):
    file = io.StringIO()
    writer = RowWriter(COLUMNS, output_format, file=file)
    for row in rows:
        writer.write(row)
    return file.getvalue()


def test_version(rmode):
    assert rmode("--version") == (0, f"rmode {version('rmode')}\n", "")


@pytest.mark.usefixtures("plugins")
def test_broken_plugins_leave_the_others_working(rmode):
    assert rmode("greet", "you").out == rmode("group", "greet", "you").out == "hello you\n"
    listing = rmode("--help")
    assert listing.status == 0
    assert all(name in listing.out for name in ("stream", "greet", "odd", "absent"))
    assert "plugins:absent failed to load" in rmode("absent", "--any", "thing").refusal


@pytest.mark.usefixtures("plugins")
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["refuse"], "a.csv, line 3: bad"),
        (["unreadable", "no/such.csv"], "no/such.csv: No such file"),
        (["lacking"], "no_such_package is not installed; it comes with the `sim` extra"),
        (["greet"], "Missing argument"),
        (["stream", "x", "--bogus"], "--bogus"),
        (["steam"], "Did you mean 'stream'"),
    ],
)
def test_a_failure_is_one_line_and_status_2(rmode, arguments, cause):
    outcome = rmode(*arguments)
    assert cause in outcome.refusal
    assert outcome.err.count("\n") == 1


@pytest.mark.usefixtures("plugins")
def test_ctrl_c_ends_quietly(rmode):
    assert rmode("interrupt") == (130, "", "")


def test_a_closed_pipe_ends_quietly(save):
    log = save("log.bin", receiver_bytes(*range(3000)))
    command = [sys.executable, "-m", "rmode_host", "stream", log]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"utc,")
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("arguments", [["--help"], ["stream", "--help"]])
def test_help_loads_no_heavy_library(arguments):
    script = f"import sys, rmode_host.cli as c; c.main({arguments}); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "rmode_host.cli.app" in loaded
    assert ("rmode_host.cli.stream.command" in loaded) == ("stream" in arguments)
    assert not {"amaranth", "matplotlib", "scipy"} & set(loaded)


def test_an_unknown_value_is_empty_or_null_and_never_zero():
    rows = [{"name": "a", "asf_m": math.nan}, {"name": "", "asf_m": -0.001, "valid": True}]
    assert written(Format.CSV, *rows) == "name,asf_m,valid\na,,\n,0.00,1\n"
    assert [json.loads(line) for line in written(Format.JSONL, *rows).splitlines()] == [
        {"name": "a", "asf_m": None, "valid": None},
        {"name": None, "asf_m": 0, "valid": 1},
    ]


def test_users_text_stays_text_and_negative_numbers_stay_numbers():
    rows = rows_of(written(None, {"name": "=1+1", "asf_m": -2.0}, {"name": 'a,"b"'}))
    assert [(row["name"], row["asf_m"]) for row in rows] == [("'=1+1", "-2.00"), ('a,"b"', "")]


def test_a_table_is_aligned_and_passes_no_control_characters():
    table = written(Format.TABLE, {"name": "a\x1bb", "asf_m": 1.5, "valid": 1})
    assert table == "name    asf_m  valid\na b      1.50      1\n"


def test_a_live_row_is_flushed_at_once():
    raw = io.BytesIO()
    writer = RowWriter(COLUMNS, Format.CSV, live=True, file=io.TextIOWrapper(raw))
    writer.write({"valid": 0})
    assert raw.getvalue().endswith(b"\n,,0\n")
