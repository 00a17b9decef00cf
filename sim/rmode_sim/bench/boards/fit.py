"""Each design's size and timing on the smallest FPGA, as `rmode build` reports them."""

import math
import re
from collections.abc import Iterator

from rmode_sim.bench.boards.builds import BOARD, build_of
from rmode_sim.bench.figures import BenchOptions, Figure, Target

_BOARD_LUTS = 24_288


def measure(options: BenchOptions) -> Iterator[Figure]:
    yield from _fit("transmitter", "transmitter", most_luts=_BOARD_LUTS)
    yield from _fit("receiver", "receiver", most_luts=12_000)
    yield from _fit("ais", "AIS receiver", most_luts=_BOARD_LUTS)
    yield from _fit("vdes", "VDES receiver", most_luts=_BOARD_LUTS)
    yield from _fit("selftest", "self-test", most_luts=_BOARD_LUTS)
    yield from _fit("two-way", "two-way end", most_luts=_BOARD_LUTS)
    yield from _fit("beacon", "beacon", most_luts=_BOARD_LUTS)


def _fit(design: str, name: str, most_luts: int) -> Iterator[Figure]:
    build = build_of(design)
    # A build that misses timing fails and prints no figures, so both rows are then missed.
    case = BOARD + (", whose build failed" if build.failed else "")
    luts = re.search(r"^LUT4 +(\d+) of", build.printed, re.MULTILINE)
    yield Figure(
        f"{name}'s size", int(luts[1]) if luts else math.nan, "LUT4", Target(most=most_luts), case
    )
    clocks = re.findall(r"^Fmax +([\d.]+) MHz for the ([\d.]+) MHz", build.printed, re.MULTILINE)
    margin = min((float(fmax) / float(needed) for fmax, needed in clocks), default=math.nan)
    case += "".join(f"; {fmax} MHz for {needed} MHz" for fmax, needed in clocks)
    yield Figure(f"{name}'s Fmax, slowest clock", margin, "x needed", Target(least=1), case)
