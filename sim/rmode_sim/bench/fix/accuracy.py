"""Position fixes against the truth: accuracy, integrity, paper 5's Table 4, and the filter."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure as Picture

from rmode_host.geodesy import Floats
from rmode_host.navigation import Fix, FixSettings, Signal, Solver, Station, Status, filtered_fixes
from rmode_host.navigation.scatter import draw_scatter
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.fix import paper
from rmode_sim.bench.fix.scenes import (
    BAY,
    LAOPIAN,
    MOORING,
    Jump,
    Voyage,
    epochs_of,
    places_round,
    seconds_of,
    true_distances_m,
    true_errors_m,
)
from rmode_sim.progress import progress

_SIGMA_M = 2.7
_FAULT_FREE_FIXES = 100_000
_JUMP_M = 40
_NONE = Target(0, 0)


class _Scene(NamedTuple):
    name: str
    stations: Sequence[Station]
    centre: tuple[float, float]
    radius_m: float
    signal: Signal = Signal.VHF

    def run(
        self, count: int, sigma_m: float, random: np.random.Generator, fault_m: Floats | float = 0.0
    ) -> tuple[list[Fix], Floats]:
        """Fixes at random places with random clocks, and their errors."""
        radii_m = self.radius_m * np.sqrt(random.random(count))
        lat, lon = places_round(self.centre, random.uniform(0, 360, count), radii_m)
        ranges_m = true_distances_m(self.stations, lat, lon, self.signal) + fault_m
        ranges_m += random.uniform(-1e6, 1e6, (count, 1))
        ranges_m += random.normal(0, sigma_m, ranges_m.shape)
        near = None if self.radius_m else self.centre
        solver = Solver(self.stations, FixSettings(signal=self.signal, near=near))
        fixes = solver.solve(epochs_of(self.stations, ranges_m, sigma_m or None))
        return fixes, np.hypot(*true_errors_m(fixes, lat, lon).T)


def measure(options: BenchOptions) -> Iterator[Figure]:
    parts = (_noise_free, _against_dop, _protection, _faults, _table_4, _filtered, _jumps)
    with progress("Fixes", len(parts), "parts") as advance:
        for part in parts:
            yield from part(options, np.random.default_rng(options.seed))
            advance(1)
    if options.plots:
        _plot_table_4(options.plots / "loran-fixes.png", options.seed)


def _ring(name: str, centre: tuple[float, float]) -> _Scene:
    places = zip(*places_round(centre, [10, 95, 200, 290], [30e3, 45e3, 25e3, 60e3]), strict=True)
    stations = [Station(str(n), lat, lon, 40 * n) for n, (lat, lon) in enumerate(places)]
    return _Scene(name, stations, centre, 50e3)


def _noise_free(options: BenchOptions, random: np.random.Generator) -> Iterator[Figure]:
    scenes = [
        *(_Scene(f"the bay, {n} stations", BAY[:n], MOORING, 10e3) for n in (3, 4, 5)),
        *(
            _Scene(f"Loran, {n}", paper.STATIONS[:n], (30, 127), 800e3, Signal.LORAN)
            for n in (3, 4)
        ),
        _ring("the date line", (-17, 180)),
        _ring("the North Pole", (90, 0)),
    ]
    worst_m, name = max((np.nanmax(s.run(5000, 0, random)[1]), s.name) for s in scenes)
    yield Figure("error without noise", 100 * worst_m, "cm", Target(most=1), name)


def _against_dop(options: BenchOptions, random: np.random.Generator) -> Iterator[Figure]:
    scenes = [
        _Scene("the mooring", BAY[:3], MOORING, 0),
        _Scene("Laopian Island", BAY[:3], LAOPIAN, 0),
        _Scene("the mooring, 5 stations", BAY, MOORING, 0),
        *(
            _Scene(f"Loran site {name}, {n} stations", paper.STATIONS[:n], site, 0, Signal.LORAN)
            for name, site in paper.SITES.items()
            for n in (3, 4)
        ),
    ]
    ratios = {}
    for scene in scenes:
        sigma_m = _SIGMA_M if scene.signal == Signal.VHF else paper.NOISE_M
        fixes, errors_m = scene.run(10_000, sigma_m, random)
        ratios[scene.name] = np.sqrt(np.mean(errors_m**2)) / (
            sigma_m * _column(fixes, "hdop").mean()
        )
    name = max(ratios, key=lambda name: abs(ratios[name] - 1))
    yield Figure("rms error against HDOP x sigma", ratios[name], "x", Target(0.95, 1.05), name)


def _protection(options: BenchOptions, random: np.random.Generator) -> Iterator[Figure]:
    for count in (4, 5):
        scene = _Scene(f"the bay, {count} stations", BAY[:count], (38.83, 121.57), 3e3)
        fixes, errors_m = scene.run(_FAULT_FREE_FIXES, _SIGMA_M, random)
        levels_m = _column(fixes, "protection_m")
        case = f"{scene.name}: {np.isfinite(levels_m).sum()} of {len(fixes)} fixes have one"
        beyond = (errors_m > levels_m).sum()
        alarms = sum(fix.status in (Status.FAULT, Status.EXCLUDED) for fix in fixes)
        yield Figure("protection level exceeded, no fault", beyond, "fixes", _NONE, case)
        yield Figure("median protection level", np.nanmedian(levels_m), "m", None, scene.name)
        yield Figure("false alarms", alarms, "fixes", None, scene.name)


def _faults(options: BenchOptions, random: np.random.Generator) -> Iterator[Figure]:
    count = 20_000
    for size in (4, 5):
        scene = _Scene(f"the bay, {size} stations", BAY[:size], (38.83, 121.57), 3e3)
        culprit = random.integers(size, size=count)
        struck = random.choice([-1, 1], (count, 1)) * (culprit[:, None] == np.arange(size))
        any_size_m = 10 ** random.uniform(0, 3, (count, 1))
        fixes, errors_m = scene.run(count, _SIGMA_M, random, struck * any_size_m)
        beyond = (errors_m > _column(fixes, "protection_m")).sum()
        case = f"{scene.name}: {count} faults of 1 m to 1 km"
        yield Figure("protection level exceeded, one fault", beyond, "fixes", _NONE, case)
        fixes, _ = scene.run(count, _SIGMA_M, random, struck * float(_JUMP_M))
        caught = np.mean([fix.status in (Status.FAULT, Status.EXCLUDED) for fix in fixes])
        yield Figure(f"{_JUMP_M} m faults detected", 100 * caught, "%", None, scene.name)
        if size == 5:
            right = [f.excluded == (BAY[n].name,) for f, n in zip(fixes, culprit, strict=True)]
            yield Figure(
                "of which the right one excluded", 100 * np.mean(right) / caught, "%", None
            )


def _table_4(options: BenchOptions, random: np.random.Generator) -> Iterator[Figure]:
    gaps = {}
    for case, printed in paper.TABLE_4.items():
        errors_m = paper.simulated_errors_m(case, 10_000, options.seed)
        gaps[case] = paper.disagreement(case, errors_m)
        ours = paper.as_printed(case, errors_m)
        name = "Table 4: {} % corrected, {} stations, site {}".format(*case)
        told = "north {:.0f} ± {:.0f}, east {:.0f} ± {:.0f}".format
        detail = f"on the paper's scale {told(*ours)}; printed {told(*printed)}"
        yield Figure(name, math.hypot(*errors_m.mean(0)), "m", None, detail)
    worst = max(gaps, key=lambda case: gaps[case])
    detail = "{} % corrected, {} stations, site {}".format(*worst)
    yield Figure("Table 4 against ours", gaps[worst], "standard errors", Target(most=4), detail)


def _filtered(options: BenchOptions, random: np.random.Generator) -> Iterator[Figure]:
    for count in (3, 4, 5):
        voyage = Voyage(BAY[:count], seconds=5400, seed=options.seed)
        fixes = list(filtered_fixes(voyage.stations, voyage.ranges(), interval_s=2))
        errors_m, case = voyage.errors_m(fixes), f"{count} stations, under way"
        bound = "protection_m" if count > 3 else "fault_free_m"
        alarms = sum(fix.status == Status.FAULT or bool(fix.excluded) for fix in fixes)
        beyond = (errors_m > _column(fixes, bound)).sum()
        yield Figure("filter: 95 % error", np.nanpercentile(errors_m, 95), "m", None, case)
        yield Figure(f"filter: {bound} exceeded", beyond, "fixes", _NONE, case)
        yield Figure("filter: false alarms", alarms, "fixes", None, f"{case}, of {len(fixes)}")


def _jumps(options: BenchOptions, random: np.random.Generator) -> Iterator[Figure]:
    trials = 60
    for count in (3, 4, 5):
        warned = beyond = 0
        for trial in range(trials):
            jump = Jump(trial % count, random.choice([-_JUMP_M, _JUMP_M]), random.uniform(40, 220))
            voyage = Voyage(BAY[:count], jump.from_s + 20, jump=jump, seed=options.seed + trial)
            fixes = list(filtered_fixes(voyage.stations, voyage.ranges(), interval_s=2))
            warned += any(
                0 <= second - jump.from_s <= 10
                and (fix.status == Status.FAULT or bool(fix.excluded))
                for fix, second in zip(fixes, seconds_of(fixes), strict=True)
            )
            beyond += (voyage.errors_m(fixes) > _column(fixes, "protection_m")).sum()
        case = f"{count} stations, under way, {trials} jumps"
        name = f"filter: {_JUMP_M} m jumps caught within 10 s"
        yield Figure(name, 100 * warned / trials, "%", None, case)
        if count > 3:
            yield Figure("filter: protection_m exceeded in a jump", beyond, "fixes", _NONE, case)


def _column(fixes: Sequence[Fix], name: str) -> Floats:
    return np.array([getattr(fix, name) for fix in fixes], dtype=float)


def _plot_table_4(path: Path, seed: int) -> None:
    picture = Picture(figsize=(10, 6.6), layout="constrained")
    picture.suptitle("Loran fixes from four stations with 50 ns of noise, simulated")
    for corrected_pct, row in zip((0, 100), picture.subplots(2, 3), strict=True):
        for site, axes in zip(paper.SITES, row, strict=True):
            case = paper.Case(corrected_pct, 4, site)
            draw_scatter(axes, paper.simulated_errors_m(case, paper.PRINTED_FIXES, seed))
            axes.set_title(f"Site {site}, {corrected_pct} % corrected", fontsize="medium")
            axes.locator_params(nbins=4)
            circles = axes.patches[:]
            axes.legend(handles=circles, loc="lower left", fontsize="small", framealpha=0.9)
    path.parent.mkdir(parents=True, exist_ok=True)
    picture.savefig(path, dpi=80)
