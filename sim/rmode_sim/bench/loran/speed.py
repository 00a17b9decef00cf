"""The CPU time and peak memory of the whole `rmode loran` command."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.usage import RMODE, usage_of
from rmode_sim.loran import Air, Wave, frame_symbols, kiwi_name, kiwi_wav
from rmode_sim.loran.scenes import heard_at

_LONGER = 10


def measure(options: BenchOptions) -> Iterator[Figure]:
    """The long run less the short one leaves out the start and the first search."""
    sky, symbols = [Wave(103e-6, 0)], frame_symbols(0x123456789ABCD2)
    heard = [replace(each, sky=sky, symbols=symbols) for each in heard_at((35, 130), 25)]
    air, short_s, runs = Air(heard), max(options.seconds // 5, 20), []
    with TemporaryDirectory() as folder:
        path = Path(folder, kiwi_name(air))
        for seconds in short_s, _LONGER * short_s:
            with path.open("wb") as file:
                file.writelines(kiwi_wav(air, seconds, np.random.default_rng(options.seed)))
            runs.append(usage_of([*RMODE, "loran", path]))
    short, long = runs
    speed = (_LONGER - 1) * short_s / (long.cpu_s - short.cpu_s)
    case = f"12 kS/s, 4 stations with sky waves and data, {len(long.lines) - 1} rows"
    yield Figure("simulated: loran against real time", speed, "x", Target(least=50), case)
    yield Figure(
        "simulated: start and search", short.cpu_s - short_s / speed, "s", None, "CPU time"
    )
    case = f"{_LONGER * short_s} s against {short_s}; {long.peak_mb:.0f} MB"
    growth = long.peak_mb / short.peak_mb
    yield Figure("simulated: growth of loran's memory", growth, "x", Target(most=1.05), case)
