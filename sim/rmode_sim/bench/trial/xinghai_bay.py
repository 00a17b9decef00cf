"""The Xinghai Bay trial against its targets, for five seeds."""

from collections.abc import Iterator, Sequence
from enum import StrEnum
from pathlib import Path

import numpy as np

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.trial.outcomes import (
    Outcome,
    accuracy,
    beyond_bound,
    budget,
    outcomes_of,
    run_seeds,
    validity,
)
from rmode_sim.trial import (
    ALERT_LIMIT_M,
    GnssOutage,
    Jump,
    Mode,
    PpsRecord,
    Scenario,
    Trial,
    plots,
    read_scenario,
    run_trial,
)

_HOUR_S = 3600
_JUMPS, _JUMP_M = 5, 40
_BETWEEN_JUMPS_S = 131
"""So that they fall in every second of a round of bursts."""


class _Case(StrEnum):
    PLAIN = "plain"
    OUTAGE = "GNSS lost"
    THREE = "three stations"
    FIVE = "five stations"


def measure(options: BenchOptions) -> Iterator[Figure]:
    outcomes = run_seeds(_run, list(_Case), options)
    (moored, under_way), (alone,) = outcomes[_Case.PLAIN], outcomes[_Case.OUTAGE]
    for name, seeds, most_m, last_s in (
        ("at the mooring", moored, 5, np.inf),
        ("under way", under_way, 10, np.inf),
        ("at the mooring, in an hour with no GNSS", alone, 10, _HOUR_S),
    ):
        yield from accuracy(name, seeds, most_m, last_s)
        yield from validity(name, seeds, least_pct=100)
    for case in _Case.THREE, _Case.FIVE:
        yield from _jumps(case, [seed for ship in outcomes[case] for seed in ship])
    for name, seeds in ("moored", moored), ("under way", under_way), ("no GNSS", alone):
        yield from budget(name, seeds)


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


def _run(case: _Case, seed: int, options: BenchOptions, record: PpsRecord | None) -> list[Outcome]:
    modes = list(Mode) if case == _Case.PLAIN else [Mode.FILTERED]
    trial = run_trial(_scenario(case, seed), seed, record=record, modes=modes, quiet=True)
    outcomes = outcomes_of(trial)
    if options.plots and (case, seed) == (_Case.PLAIN, options.seed):
        _save_plots(trial, outcomes, options.plots)
    return outcomes


def _save_plots(trial: Trial, outcomes: Sequence[Outcome], folder: Path) -> None:
    scores = [outcome.scores for outcome in outcomes]
    plots.track_figure(trial.world, scores).savefig(folder / "trial-tracks.png", dpi=90)
    plots.scatter_figure(scores[0]).savefig(folder / "trial-mooring.png", dpi=90)


def _jumps(case: _Case, ships: Sequence[Outcome]) -> Iterator[Figure]:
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
    # The bound of three stations makes no promise while one is faulty.
    yield beyond_bound(case, scores, promised=case == _Case.FIVE)
