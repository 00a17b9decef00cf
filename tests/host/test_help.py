import re
import shlex
from importlib.metadata import entry_points

import pytest
from typer.main import get_command

from rmode_host.cli.app import build_app
from rmode_host.cli.catalogue import COMMANDS, SUBCOMMAND_EXAMPLES

PAGES = ["", *COMMANDS, *SUBCOMMAND_EXAMPLES]


def command_named(name):
    return get_command(build_app(name)).commands[name]


@pytest.mark.parametrize("page", PAGES)
def test_help_fits_80_columns_with_no_types_or_braces(rmode, page):
    status, text, _ = rmode(*page.split(), "--help")
    assert status == 0
    assert text.startswith(f"Usage: rmode {page}".rstrip())
    assert [line for line in text.splitlines() if len(line) > 80] == []
    assert re.findall(r"<\w+>|\{\w+\}|Unavailable", text) == []


@pytest.mark.parametrize("page", PAGES)
def test_help_has_examples_that_the_commands_take(rmode, page):
    text = rmode(*page.split(), "--help").out
    examples = re.findall(r"^(?: +\$|Example:\n ) rmode (.*)", text, re.M)
    assert examples
    for example in examples:
        name, *words = shlex.split(example)
        command = command_named(name)
        if hasattr(command, "commands"):
            command = command.commands[words.pop(0)]
        command.make_context(name, words)  # Raises on an unknown option or a missing argument.


def test_every_command_is_in_the_catalogue():
    plugins = {each.name for each in entry_points(group="rmode.commands")}
    assert plugins == {name for name, entry in COMMANDS.items() if entry.source is None}
    below = {name: getattr(command_named(name), "commands", ()) for name in COMMANDS}
    assert {f"{name} {each}" for name in below for each in below[name]} == {*SUBCOMMAND_EXAMPLES}


def test_a_choice_is_never_broken(rmode):
    words = re.split(r"[,.]?\s+", rmode("build", "--help").out)
    assert {"ulx3s-12f", "ulx3s-25f", "ulx3s-85f", "ecp5-evn", "fe5680a"} <= set(words)


def test_the_list_of_commands_is_grouped_by_job(rmode):
    navigation = rmode("--help").out.split("Navigate:\n")[1].split("\n\n")[0]
    assert {"fix", "listen"} <= set(re.findall(r"^  (\w+)", navigation, re.M))
