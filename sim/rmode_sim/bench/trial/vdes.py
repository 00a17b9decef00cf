"""Xinghai Bay on VDES against its targets, for five seeds, with GNSS and with none."""

from collections.abc import Iterator

from rmode_sim.bench.figures import BenchOptions, Figure
from rmode_sim.bench.trial.outcomes import (
    Outcome,
    accuracy,
    budget,
    outcomes_of,
    run_seeds,
    validity,
)
from rmode_sim.trial import GnssOutage, PpsRecord, read_scenario
from rmode_sim.trial.chain import run_then_jammed

_SCENARIO = "xinghai-bay-vdes"
_SHIPS = "moored", "under way", "moored, no GNSS", "under way, no GNSS"


def measure(options: BenchOptions) -> Iterator[Figure]:
    ships = dict(zip(_SHIPS, run_seeds(_run, [_SCENARIO], options)[_SCENARIO], strict=True))
    for name, seeds in ships.items():
        yield from accuracy(name, seeds, most_m=3)
        yield from validity(name, seeds, least_pct=100)
    for name, seeds in ships.items():
        yield from budget(name, seeds)


def _run(name: str, seed: int, options: BenchOptions, record: PpsRecord | None) -> list[Outcome]:
    scenario = read_scenario(name)
    outage = GnssOutage(from_s=scenario.settle_s)
    trials = run_then_jammed(scenario, outage, seed, record)
    return [outcome for trial in trials for outcome in outcomes_of(trial)]
