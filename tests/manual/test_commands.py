"""Every command in the README and the manual is run, or else has a reason not to be."""

import io
import re
import shlex
import shutil
import signal
import subprocess
from contextlib import ExitStack, chdir, redirect_stdout
from functools import cache
from pathlib import Path
from unittest.mock import patch

import pytest
from typer.main import get_command

from rmode_host.cli import main
from rmode_host.cli.app import build_app
from rmode_sim.bench import GROUPS
from tests.manual.commands import IS_LONG, NEEDS_HARDWARE, NEEDS_OWN_FILES, RUNS
from tests.manual.pages import commands_in, manual_commands, mentions, stages_of
from tests.sim.command import RMODE
from tests.test_docs import ROOT

COMMANDS = manual_commands()
INTERRUPTED = 130
NOT_COMMANDS = "rmode --", "rmode corrections", "rmode response"
"""The last two name formats."""


def is_classified(command):
    own_files = NEEDS_OWN_FILES & set(shlex.split(command))
    return command in RUNS or own_files or NEEDS_HARDWARE.search(command) or IS_LONG.search(command)


def test_every_command_is_run_or_has_a_reason_not_to_be():
    assert not is_classified("rmode coverage examples/loran.csv")
    assert {command: page for command, page in COMMANDS.items() if not is_classified(command)} == {}
    assert RUNS.keys() - COMMANDS.keys() == set()


def test_commands_are_found_in_each_kind_of_block():
    page = "```sh\na 1 \\\n  2 # c\nb |\n  c\n```\n\n    $ rmode d\n    out\n\n    x = y\n"
    assert list(commands_in(page)) == ["a 1 2", "b | c", "rmode d"]


@cache
def top_command(name):
    return get_command(build_app(name)).commands[name]


def command_of(words):
    """The real one, and the words that are left for it."""
    command, rest = top_command(words[1]), words[2:]
    while rest and rest[0] in getattr(command, "commands", {}):
        command, rest = command.commands[rest[0]], rest[1:]
    return command, rest


def test_every_command_parses():
    stages = [stage.words for command in COMMANDS for stage in stages_of(command)]
    for words in (words for words in stages if words[0] == "rmode"):
        command, rest = command_of(words)
        assert not (rest and hasattr(command, "commands")), words
        parsed = command.make_context(" ".join(words), rest).params
        assert set(parsed.get("groups") or ()) <= set(GROUPS), words
        assert all((ROOT / word).exists() for word in words if word.startswith("examples/")), words


def test_every_option_and_bench_that_the_text_names_exists():
    for words in (each.split() for each in mentions() if not each.startswith(NOT_COMMANDS)):
        command, rest = command_of(words)
        known = {name for each in command.params for name in (*each.opts, *each.secondary_opts)}
        assert {word for word in rest if word.startswith("--")} <= {"--help", *known}, words
        if words[1] == "bench":
            assert set(" ".join(rest).partition("--")[0].split()) <= set(GROUPS), words


class Screen(io.TextIOWrapper):
    """Presses Ctrl-C once it shows the pattern, so no test waits on the clock."""

    def __init__(self, until):
        super().__init__(io.BytesIO(), "utf-8", write_through=True)
        self._until = until

    def getvalue(self):
        return self.buffer.getvalue().decode()

    def flush(self):
        if self._until and re.search(self._until, self.getvalue()):
            self._until = None
            signal.raise_signal(signal.SIGINT)


def run_stage(words, fed, until):
    arguments = [str(next(Path().glob(word))) if "*" in word else word for word in words[1:]]
    Path("stdin").write_text(fed)
    with Path("stdin").open() as stdin, patch("sys.stdin", stdin):
        with redirect_stdout(screen := Screen(until)):
            status = main(arguments)
    assert status in ((0, INTERRUPTED) if until else (0,)), words
    return screen.getvalue()


@cache
def run(command):
    """In this process, since starting one for each would take most of the time."""
    how = RUNS[command]
    for earlier in how.after:
        run(earlier)
    with ExitStack() as stack:
        if how.beside:
            words = [*RMODE, *shlex.split(how.beside)[1:]]
            board = stack.enter_context(subprocess.Popen(words, stdout=subprocess.PIPE, text=True))
            stack.callback(board.terminate)
            command = re.sub(r"/dev/pts/\d+", board.stdout.readline().strip(), command)
        first, *rest = stages_of(command)
        printed = run_stage([*first.words, *how.more.split()], "", how.until)
    for stage in rest:
        printed = run_stage(stage.words, printed, None)
    if file := [first, *rest][-1].writes:
        Path(file).write_text(printed)
    return printed


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clone")
    shutil.copytree(ROOT / "examples", folder / "examples", ignore=shutil.ignore_patterns("*.sql*"))
    return folder


@pytest.mark.parametrize("command", RUNS)
def test_a_command_does_what_the_manual_says(clone, command):
    with chdir(clone):
        assert re.search(RUNS[command].shows, run(command))
        for file in re.findall(r"--(?:plot|geojson) (\S+)", command):
            assert Path(file).stat().st_size
