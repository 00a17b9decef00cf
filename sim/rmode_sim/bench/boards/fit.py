"""Each design's size and timing on the smallest FPGA, as `rmode build` reports them."""

import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator

from rmode_host.errors import InputError
from rmode_sim.bench.figures import BenchOptions, Figure, Target

_BOARD = "ulx3s-25f"
_BOARD_LUTS = 24_288
_BAD_INPUT = 2


def measure(options: BenchOptions) -> Iterator[Figure]:
    yield from _fit("transmitter", "transmitter", most_luts=_BOARD_LUTS)
    yield from _fit("receiver", "receiver", most_luts=12_000)
    yield from _fit("ais", "AIS receiver", most_luts=_BOARD_LUTS)
    yield from _fit("vdes", "VDES receiver", most_luts=_BOARD_LUTS)
    yield from _fit("selftest", "self-test", most_luts=_BOARD_LUTS)
    yield from _fit("two-way", "two-way end", most_luts=_BOARD_LUTS)


def _fit(design: str, name: str, most_luts: int) -> Iterator[Figure]:
    with tempfile.TemporaryDirectory(prefix="rmode-fit-") as folder:
        command = ["build", design, "--board", _BOARD, "--out", folder]
        build = subprocess.run(
            [sys.executable, "-m", "rmode_host", *command], stdout=subprocess.PIPE, text=True
        )
    if build.returncode == _BAD_INPUT:
        raise InputError("the group `fit` needs `rmode build`, which could not run")
    # A build that misses timing fails and prints no figures, so both rows are then missed.
    case = f"{_BOARD}" + (", whose build failed" if build.returncode else "")
    luts = re.search(r"^LUT4 +(\d+) of", build.stdout, re.MULTILINE)
    yield Figure(
        f"{name}'s size", int(luts[1]) if luts else math.nan, "LUT4", Target(most=most_luts), case
    )
    clocks = re.findall(r"^Fmax +([\d.]+) MHz for the ([\d.]+) MHz", build.stdout, re.MULTILINE)
    margin = min((float(fmax) / float(needed) for fmax, needed in clocks), default=math.nan)
    case += "".join(f"; {fmax} MHz for {needed} MHz" for fmax, needed in clocks)
    yield Figure(f"{name}'s Fmax, slowest clock", margin, "x needed", Target(least=1), case)
