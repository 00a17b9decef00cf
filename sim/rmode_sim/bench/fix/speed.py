"""The speed of fixes against SciPy's, and how the command's time grows with a log, in CPU time."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
from scipy.optimize import least_squares

from rmode_host.cli import main
from rmode_host.geodesy import Floats, earth_centred
from rmode_host.navigation import NS_PER_S, Fix, Status, snapshot_fixes
from rmode_host.utc import SECONDS_PER_DAY, format_utc
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.fix.scenes import (
    BAY,
    MOORING,
    START_NS,
    epochs_of,
    places_round,
    true_distances_m,
    true_errors_m,
)
from rmode_sim.progress import progress

_STATIONS = BAY[:4]
_SIGMA_M = 2.7
_TURNS, _OUR_FIXES, _SCIPY_FIXES = 5, 10_000, 200
_LINEAR = Target(most=1.25)
_SEMI_MAJOR_M, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.69437999014e-3
_M_PER_DEGREE = 1e5
"""Roughly, so that SciPy's three unknowns are of one scale."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    random = np.random.default_rng(options.seed)
    yield from _against_scipy(random)
    cases = (
        ("a day's log at 1 Hz", SECONDS_PER_DAY, 1, ()),
        ("an hour's log at 0.2 Hz, filtered", 3600, 5, ("--filter",)),
    )
    with progress("Long logs", 22, "logs' worth") as advance:
        for name, seconds, period_s, flags in cases:
            costs_s = []
            for times in (1, 10):
                costs_s.append(_command_s(range(0, times * seconds, period_s), flags, random))
                advance(times)
            per_row_us = 1e6 * costs_s[1] / (10 * seconds / period_s * 3)
            case = f"ten times {name}: {costs_s[1]:.0f} s, {per_row_us:.0f} µs a row"
            yield Figure("growth of time per row", costs_s[1] / costs_s[0] / 10, "x", _LINEAR, case)


def _against_scipy(random: np.random.Generator) -> Iterator[Figure]:
    places = places_round(MOORING, *random.uniform(0, (360, 2000), (_OUR_FIXES, 2)).T)
    ranges_m = true_distances_m(_STATIONS, *places) + random.uniform(-300, 300, (_OUR_FIXES, 1))
    ranges_m += random.normal(0, _SIGMA_M, ranges_m.shape)
    ranges = [item for epoch in epochs_of(_STATIONS, ranges_m, _SIGMA_M) for item in epoch]
    ours: list[Fix] = []
    theirs: list[Fix] = []

    def run_ours() -> None:
        ours[:] = snapshot_fixes(_STATIONS, ranges)

    def run_scipy() -> None:
        theirs[:] = _scipy_fixes(ranges_m[:_SCIPY_FIXES])

    turns = [
        (_cpu_s(run_ours) / _OUR_FIXES, _cpu_s(run_scipy) / _SCIPY_FIXES) for _ in range(_TURNS)
    ]
    ours_us, theirs_us = (1e6 * median(costs) for costs in zip(*turns, strict=True))
    case = f"4 stations, with integrity: {ours_us:.0f} µs a fix against {theirs_us:.0f}"
    ratio = median(scipy_s / our_s for our_s, scipy_s in turns)
    yield Figure("fixes against scipy.optimize.least_squares", ratio, "x", Target(least=50), case)
    lat, lon = np.array([(fix.lat, fix.lon) for fix in theirs]).T
    gap_m = np.hypot(*true_errors_m(ours[:_SCIPY_FIXES], lat, lon).T).max()
    yield Figure("distance from SciPy's fixes", 100 * gap_m, "cm", Target(most=1), "the largest")


def _scipy_fixes(ranges_m: Floats) -> Iterator[Fix]:
    """The plain way, with a lean residual and a first guess within 2 km. It checks nothing."""
    antennas = np.array([earth_centred(each.lat, each.lon, each.height_m) for each in _STATIONS])

    def place(unknowns: Floats) -> tuple[float, float]:
        return MOORING[0] + unknowns[0] / _M_PER_DEGREE, MOORING[1] + unknowns[1] / _M_PER_DEGREE

    def residuals(unknowns: Floats, measured_m: Floats) -> Floats:
        lat, lon = map(math.radians, place(unknowns))
        radius_m = _SEMI_MAJOR_M / math.sqrt(1 - _ECCENTRICITY_SQUARED * math.sin(lat) ** 2)
        ring_m, z_m = (
            radius_m * math.cos(lat),
            radius_m * math.sin(lat) * (1 - _ECCENTRICITY_SQUARED),
        )
        ship = ring_m * math.cos(lon), ring_m * math.sin(lon), z_m
        return np.asarray(np.linalg.norm(antennas - ship, axis=1) + unknowns[2] - measured_m)

    for measured_m in ranges_m:
        found = least_squares(
            residuals, np.full(3, 1000.0), diff_step=[1e-4] * 3, args=(measured_m,)
        )
        yield Fix(0, Status.OK, len(measured_m), *place(found.x))


def _command_s(seconds: range, flags: tuple[str, ...], random: np.random.Generator) -> float:
    """`rmode fix` from file to file, on three stations."""
    stations = BAY[:3]
    distances_m = true_distances_m(stations, *MOORING)[0]
    with TemporaryDirectory() as folder:
        listed, log, out = (Path(folder, name) for name in ("stations.csv", "log.csv", "out.csv"))
        rows = "".join(f"{each.name},{each.lat},{each.lon},{each.height_m}\n" for each in stations)
        listed.write_text("station,lat,lon,height_m\n" + rows)
        with log.open("w") as file:
            file.write("utc,station,pseudorange_m,sigma_m\n")
            for second in seconds:
                utc = format_utc(START_NS // NS_PER_S + second)
                for station, metres in zip(
                    stations, random.normal(distances_m, _SIGMA_M), strict=True
                ):
                    file.write(f"{utc},{station.name},{metres:.3f},{_SIGMA_M}\n")
        with out.open("w") as file, redirect_stdout(file), redirect_stderr(StringIO()):
            cost_s = _cpu_s(lambda: main(["fix", str(listed), str(log), *flags]))
        with out.open() as file:
            return cost_s if sum(1 for _ in file) == 1 + len(seconds) else math.nan


def _cpu_s(work: Callable[[], object]) -> float:
    start_s = time.process_time()
    work()
    return time.process_time() - start_s
