"""The Xinghai Bay trial against its targets, for five seeds."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from enum import StrEnum
from itertools import product, repeat
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.clock.pps_record import read_pps_record
from rmode_sim.progress import progress
from rmode_sim.trial import (
    ALERT_LIMIT_M,
    GOOD_HDOP,
    GnssOutage,
    Jump,
    Mode,
    PpsRecord,
    Response,
    Scenario,
    Score,
    Term,
    Trial,
    error_budget,
    plots,
    read_scenario,
    response_to,
    run_trial,
    score,
)

_SEEDS = 5
_HOUR_S = 3600
_JUMPS, _JUMP_M = 5, 40
_BETWEEN_JUMPS_S = 131
"""So that they fall in every second of a round of bursts."""


class _Case(StrEnum):
    PLAIN = "plain"
    OUTAGE = "GNSS lost"
    THREE = "three stations"
    FIVE = "five stations"


class _Outcome(NamedTuple):
    """Of one ship, in one run."""

    scores: dict[Mode, Score]
    budget: list[Term]
    responses: list[Response]


def measure(options: BenchOptions) -> Iterator[Figure]:
    path = options.pps_record
    record = PpsRecord(path.name, read_pps_record(path)) if path else None
    runs = list(product(_Case, range(options.seed, options.seed + _SEEDS)))
    outcomes: dict[_Case, list[list[_Outcome]]] = {case: [] for case in _Case}
    # Most of a trial holds the interpreter's lock, so threads would gain little.
    pool = ProcessPoolExecutor(mp_context=get_context("spawn"))
    try:
        with progress("Trials", len(runs), "runs") as advance:
            done = pool.map(_run, runs, repeat(options), repeat(record))
            for (case, _), ships in zip(runs, done, strict=True):
                outcomes[case].append(ships)
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)

    moored, under_way = zip(*outcomes[_Case.PLAIN], strict=True)
    yield from _accuracy("at the mooring", moored, most_m=5)
    yield from _accuracy("under way", under_way, most_m=10)
    (alone,) = zip(*outcomes[_Case.OUTAGE], strict=True)
    yield from _accuracy("at the mooring, in an hour with no GNSS", alone, 10, last_s=_HOUR_S)
    for case in _Case.THREE, _Case.FIVE:
        yield from _jumps(case, [ship for ships in outcomes[case] for ship in ships])
    for name, seeds in ("moored", moored), ("under way", under_way), ("no GNSS", alone):
        for terms in zip(*(ship.budget for ship in seeds), strict=True):
            rms_m = math.sqrt(np.mean([term.position_m**2 for term in terms]))
            yield Figure(f"budget, {name}", rms_m, "m rms", None, terms[0].cause)


def _scenario(case: _Case, seed: int) -> Scenario:
    bay = read_scenario("five-stations" if case == _Case.FIVE else "xinghai-bay")
    if case == _Case.PLAIN:
        return bay
    if case == _Case.OUTAGE:
        outage = GnssOutage(from_s=bay.end_s - _HOUR_S)
        return bay.model_copy(update={"fault": (outage,), "ship": bay.ship[:1]})
    jumps = tuple(
        Jump(
            station=bay.station[(number + seed) % len(bay.station)].name,
            size_m=_JUMP_M * (-1) ** number,
            from_s=bay.settle_s + (number + 1) * _BETWEEN_JUMPS_S,
        )
        for number in range(_JUMPS)
    )
    return bay.model_copy(update={"fault": jumps, "duration_s": (_JUMPS + 1) * _BETWEEN_JUMPS_S})


def _run(run: tuple[_Case, int], options: BenchOptions, record: PpsRecord | None) -> list[_Outcome]:
    case, seed = run
    modes = list(Mode) if case == _Case.PLAIN else [Mode.FILTERED]
    trial = run_trial(_scenario(case, seed), seed, record=record, modes=modes, quiet=True)
    outcomes = []
    for log in trial.ships:
        scores = {mode: score(trial.world, log, mode) for mode in modes}
        filtered = scores[Mode.FILTERED]
        responses = [response_to(jump, log, filtered) for jump in trial.world.scenario.jumps]
        outcomes.append(_Outcome(scores, error_budget(trial.world, log, filtered), responses))
    if options.plots and run == (_Case.PLAIN, options.seed):
        _save_plots(trial, outcomes, options.plots)
    return outcomes


def _save_plots(trial: Trial, outcomes: Sequence[_Outcome], folder: Path) -> None:
    scores = [outcome.scores for outcome in outcomes]
    plots.track_figure(trial.world, scores).savefig(folder / "trial-tracks.png", dpi=90)
    plots.scatter_figure(scores[0]).savefig(folder / "trial-mooring.png", dpi=90)


def _accuracy(
    name: str, ships: Sequence[_Outcome], most_m: float, last_s: float = math.inf
) -> Iterator[Figure]:
    for mode in ships[0].scores:
        scores = [ship.scores[mode] for ship in ships]
        found = [
            each.accuracy((each.hdop < GOOD_HDOP) & (each.times_s > each.times_s[-1] - last_s))
            for each in scores
        ]
        p95_m, two_drms_m = np.array(
            [(each.p95_m, each.two_drms_m) if each else (np.nan, np.nan) for each in found]
        ).T
        target = Target(most=most_m) if mode == Mode.FILTERED else None
        seeds = ", ".join(f"{each:.1f}" for each in p95_m)
        yield Figure(f"{name}, 95 %", p95_m.max(), "m", target, f"{mode}; the worst of {seeds}")
        yield Figure(f"{name}, 2DRMS", two_drms_m.max(), "m", None, f"{mode}; the worst seed")
    scores = [ship.scores[Mode.FILTERED] for ship in ships]
    valid_pct = min(each.availability_pct for each in scores)
    yield Figure(f"{name}, valid fixes", valid_pct, "%", Target(least=100), "of one every 2 s")
    yield _beyond_bound(name, scores)


def _jumps(case: _Case, ships: Sequence[_Outcome]) -> Iterator[Figure]:
    responses = [response for ship in ships for response in ship.responses]
    worst = f"the worst of {len(responses)}: {_JUMP_M} m jumps, moored and under way"
    first_s, corrected_s, worst_m, misled_s = np.max(
        [(each.first_s, each.corrected_s, each.worst_m, each.misled_s) for each in responses],
        axis=0,
    )
    yield Figure(f"{case}, warned or corrected after", first_s, "s", Target(most=10), worst)
    yield Figure(f"{case}, corrected after", corrected_s, "s", None, worst)
    yield Figure(f"{case}, worst valid fix after a jump", worst_m, "m", None, worst)
    misled = f"{case}, last valid fix over {ALERT_LIMIT_M} m out after"
    yield Figure(misled, misled_s, "s", Target(most=10), worst)
    scores = [ship.scores[Mode.FILTERED] for ship in ships]
    lost = max(int((~each.valid).sum()) for each in scores) / _JUMPS
    yield Figure(f"{case}, fixes lost to a jump", lost, "", None, "the mean of the worst run")
    beyond = _beyond_bound(case, scores)
    # The bound of three stations makes no promise while one is faulty.
    yield beyond if case == _Case.FIVE else replace(beyond, target=None)


def _beyond_bound(name: str, scores: Sequence[Score]) -> Figure:
    count, valid = sum(each.misleading for each in scores), sum(each.valid.sum() for each in scores)
    return Figure(f"{name}, fixes beyond their bound", count, "", Target(0, 0), f"of {valid}")
