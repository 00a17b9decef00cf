"""Each design built once for the smallest FPGA, for all the groups of one run."""

import subprocess
import sys
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from rmode_host.errors import InputError

__all__ = ["BOARD", "Build", "build_of"]

BOARD = "ulx3s-25f"
_BAD_INPUT = 2


@dataclass(frozen=True)
class Build:
    folder: Path
    printed: str
    failed: bool


@cache
def build_of(design: str) -> Build:
    folder = Path(_scratch().name, design)
    command = ["build", design, "--board", BOARD, "--out", str(folder)]
    build = subprocess.run(
        [sys.executable, "-m", "rmode_host", *command], stdout=subprocess.PIPE, text=True
    )
    if build.returncode == _BAD_INPUT:
        raise InputError("this group needs `rmode build`, which could not run")
    return Build(folder, build.stdout, failed=build.returncode != 0)


@cache
def _scratch() -> TemporaryDirectory[str]:
    """Removed at exit."""
    return TemporaryDirectory(prefix="rmode-builds-")
