"""Virtual equipment, as processes behind pseudo-terminals."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec

from rmode_host.errors import InputError, install_advice


@contextmanager
def simulation(name: str, *options: str) -> Iterator[subprocess.Popen[str]]:
    """`rmode sim NAME`, which runs until the block is left or this process dies."""
    if not find_spec("amaranth"):
        raise InputError(f"--simulate needs the `sim` extra: {install_advice('sim')}")
    command = [sys.executable, "-m", "rmode_host", "sim", name, "--until-eof", *options]
    pipe = subprocess.PIPE
    # In a session of its own, so that Ctrl-C reaches the service alone and it ends in order.
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, start_new_session=True
    ) as board:
        try:
            yield board
        finally:
            board.terminate()


def port_of(board: subprocess.Popen[str]) -> str:
    assert board.stdout
    if not (port := board.stdout.readline().strip()):
        raise InputError("a virtual board did not start")
    return port
