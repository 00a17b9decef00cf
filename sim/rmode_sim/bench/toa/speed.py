"""The CPU time and peak memory of the whole `rmode toa` command, start-up included."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from rmode_sim.ais import every_second_slot
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.toa.programs import run_peer, run_toa, write_recording
from rmode_sim.progress import progress

_BURSTS = 1125
"""A minute's worth."""
_CN0_DBHZ = 60
_LONGER = 10
_TURNS = 3
_PEER = Target(most=2)


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    with TemporaryDirectory() as folder, progress("Speed of toa", 2 * _TURNS, "turns") as advance:
        short, long = Path(folder, "short.cs16"), Path(folder, "long.cs16")
        seconds = write_recording(short, every_second_slot(rng, _CN0_DBHZ, _BURSTS), rng)
        with long.open("wb") as file:
            for _ in range(_LONGER):
                with short.open("rb") as minute:
                    shutil.copyfileobj(minute, file)
        run_toa(short)  # Compiles the kernels, if they are not in the cache.

        peaks_mb = []
        for path, minutes in ((short, 1), (long, _LONGER)):
            ours, ratios = [], []
            # They take turns, so that a change in the machine's load falls on both.
            for _ in range(_TURNS):
                ours.append(run_toa(path))
                if options.peer:
                    ratios.append(ours[-1].cpu_s / run_peer(options.peer, path).cpu_s)
                advance(1)
            peaks_mb.append(max(run.peak_mb for run in ours))
            cpu_s = median(run.cpu_s for run in ours)
            case = f"{minutes} min, {len(ours[0].payloads)} of {minutes * _BURSTS} bursts"
            yield Figure("toa against real time", minutes * seconds / cpu_s, "x", None, case)
            if ratios:
                yield Figure("CPU time against AIS-catcher", median(ratios), "x", _PEER, case)
    yield Figure("peak memory of toa", peaks_mb[1], "MB", Target(most=400), f"{_LONGER} min")
    case = f"{_LONGER} min against 1"
    yield Figure("growth of toa's memory", peaks_mb[1] / peaks_mb[0], "x", Target(most=1.05), case)
