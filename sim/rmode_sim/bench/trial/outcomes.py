"""What the trials' benches share: runs on every core, and the figures of their seeds."""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat
from multiprocessing import get_context
from typing import NamedTuple, TypeVar

import numpy as np

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.clock.pps_record import read_pps_record
from rmode_sim.progress import progress
from rmode_sim.trial import (
    GOOD_HDOP,
    Mode,
    PpsRecord,
    Response,
    Score,
    Term,
    Trial,
    error_budget,
    response_to,
    score,
)

_SEEDS = 5
_Case = TypeVar("_Case")


class Outcome(NamedTuple):
    """Of one ship, in one run."""

    scores: dict[Mode, Score]
    budget: list[Term]
    responses: list[Response]


def run_seeds(
    run: Callable[[_Case, int, BenchOptions, PpsRecord | None], list[Outcome]],
    cases: Sequence[_Case],
    options: BenchOptions,
) -> dict[_Case, list[list[Outcome]]]:
    """By case, ship and seed."""
    path = options.pps_record
    record = PpsRecord(path.name, read_pps_record(path)) if path else None
    runs = list(product(cases, range(options.seed, options.seed + _SEEDS)))
    by_seed: dict[_Case, list[list[Outcome]]] = {case: [] for case in cases}
    # Most of a trial holds the interpreter's lock, so threads would gain little.
    pool = ProcessPoolExecutor(mp_context=get_context("spawn"))
    try:
        with progress("Trials", len(runs), "runs") as advance:
            done = pool.map(run, *zip(*runs, strict=True), repeat(options), repeat(record))
            for (case, _), ships in zip(runs, done, strict=True):
                by_seed[case].append(ships)
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    return {case: list(map(list, zip(*seeds, strict=True))) for case, seeds in by_seed.items()}


def outcomes_of(trial: Trial) -> list[Outcome]:
    outcomes = []
    for log in trial.ships:
        scores = {mode: score(trial.world, log, mode) for mode in log.fixes}
        filtered = scores[Mode.FILTERED]
        responses = [response_to(jump, log, filtered) for jump in trial.world.scenario.jumps]
        outcomes.append(Outcome(scores, error_budget(trial.world, log, filtered), responses))
    return outcomes


def accuracy(
    name: str, seeds: Sequence[Outcome], most_m: float | None, last_s: float = math.inf
) -> Iterator[Figure]:
    """Where HDOP is under 2."""
    for mode in seeds[0].scores:
        found = [
            each.accuracy((each.hdop < GOOD_HDOP) & (each.times_s > each.times_s[-1] - last_s))
            for each in (seed.scores[mode] for seed in seeds)
        ]
        p95_m, two_drms_m = np.array(
            [(each.p95_m, each.two_drms_m) if each else (np.nan, np.nan) for each in found]
        ).T
        target = Target(most=most_m) if most_m and mode == Mode.FILTERED else None
        listed = ", ".join(f"{each:.1f}" for each in p95_m)
        yield Figure(f"{name}, 95 %", p95_m.max(), "m", target, f"{mode}; the worst of {listed}")
        yield Figure(f"{name}, 2DRMS", two_drms_m.max(), "m", None, f"{mode}; the worst seed")


def validity(name: str, seeds: Sequence[Outcome], least_pct: float | None) -> Iterator[Figure]:
    """Of the filtered fixes, at any HDOP. With no `least_pct`, neither figure has a target."""
    scores = [seed.scores[Mode.FILTERED] for seed in seeds]
    valid_pct = min(each.availability_pct for each in scores)
    target, due = Target(least=least_pct) if least_pct else None, f"of {scores[0].due}"
    yield Figure(f"{name}, valid fixes", valid_pct, "%", target, f"{due}; the worst seed")
    yield beyond_bound(name, scores, promised=bool(least_pct))


def beyond_bound(name: str, scores: Sequence[Score], *, promised: bool) -> Figure:
    count, valid = sum(each.misleading for each in scores), sum(each.valid.sum() for each in scores)
    target = Target(0, 0) if promised else None
    return Figure(f"{name}, fixes beyond their bound", count, "", target, f"of {valid}")


def budget(name: str, seeds: Sequence[Outcome]) -> Iterator[Figure]:
    for terms in zip(*(seed.budget for seed in seeds), strict=True):
        sizes_m = np.array([term.position_m for term in terms])
        case = f"{terms[0].cause}: {', '.join(f'{each:.1f}' for each in sizes_m)}"
        yield Figure(f"budget, {name}", math.sqrt(np.mean(sizes_m**2)), "m rms", None, case)
