"""The CPU time and peak memory of the whole `rmode toa` command, start-up included."""

from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from rmode_sim.ais import every_second_slot
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.toa.programs import Raw, run_peer, run_toa, write_recording
from rmode_sim.progress import progress

_RATES_HZ = 1_536_000, 96_000
_BURSTS, _REPEATS = 223, 25
"""Twelve seconds' worth, and so five minutes in all."""
_CN0_DBHZ = 60
_TURNS = 5
_PEER = Target(most=0.9)


def measure(options: BenchOptions) -> Iterator[Figure]:
    for rate_hz in _RATES_HZ:
        with TemporaryDirectory() as folder:
            yield from _at_rate(rate_hz, Path(folder), options)


def _at_rate(rate_hz: int, folder: Path, options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    short, long = Raw(folder / "short.cu8", rate_hz), Raw(folder / "long.cu8", rate_hz)
    seconds = _REPEATS * write_recording(short, every_second_slot(rng, _CN0_DBHZ, _BURSTS), rng)
    with long.path.open("wb") as file:
        file.writelines([short.path.read_bytes()] * _REPEATS)
    run_toa(short)  # Compiles the kernels, if they are not in the cache.
    short_mb = run_toa(short).peak_mb

    ours, peers = [], []
    with progress("Speed of toa", _TURNS, "turns") as advance:
        # They take turns, so that a change in the machine's load falls on both.
        for _ in range(_TURNS):
            ours.append(run_toa(long))
            if options.peer:
                peers.append(run_peer(options.peer, long))
            advance(1)

    case, sent = f"{seconds:.0f} s of cu8 at {rate_hz / 1000:g} kS/s", _BURSTS * _REPEATS
    yield Figure("toa's messages", len(ours[0].payloads), "", Target(sent, sent), case)
    real_time = seconds / median(run.cpu_s for run in ours)
    yield Figure("toa against real time", real_time, "x", None, case)
    if peers:
        ratio = median(one.cpu_s / other.cpu_s for one, other in zip(ours, peers, strict=True))
        found = f"{case}; it finds {len(peers[0].payloads)} messages"
        yield Figure("CPU time against AIS-catcher", ratio, "x", _PEER, found)
    peak_mb = max(run.peak_mb for run in ours)
    yield Figure("peak memory of toa", peak_mb, "MB", Target(most=400), case)
    case += f", against {seconds / _REPEATS:.0f} s"
    yield Figure("growth of toa's memory", peak_mb / short_mb, "x", Target(most=1.05), case)
