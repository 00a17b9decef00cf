"""The first path's targets over many seconds, from the quick model of the channel frame."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

import numpy as np

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.echoes.cases import (
    FILTERS,
    HARD,
    QuickReceiver,
    Scores,
    allowed_m,
    bound_m,
    resolvable,
)
from rmode_sim.bench.receiver.runs import Trial
from rmode_sim.channel import Echo
from rmode_sim.progress import progress

_CASE_SECONDS = 30
_HARD_SECONDS = 5
_CORNERS = [
    *((Echo(ns, db, turn),) for ns, db, turn in product((3e3, 1e5), (-6, -40), (0, 0.25, 0.5))),
    *(
        (Echo(3e3, first_db, turn), Echo(6e3, second_db, 2 * turn))
        for first_db, second_db, turn in product((-6, -40), (-6, -40), (0, 0.25, 0.5))
    ),
]


def measure(options: BenchOptions) -> Iterator[Figure]:
    for name, if_filter in FILTERS.items():
        trial = Trial(10 * options.seconds, options.seed, cn0_dbhz=85, if_filter=if_filter)
        receiver, rng = QuickReceiver(trial), np.random.default_rng(options.seed)
        yield from _clear(name, receiver, trial)
        yield _corner(name, receiver, trial)
        yield _sudden(name, receiver, trial, options.seconds)
        cases = [*_CORNERS, *(resolvable(rng) for _ in range(options.seconds // 2))]
        yield from _resolved(name, receiver, trial, cases)
        for kind, add in HARD.items():
            seeds = (options.seed * 10**6 + n for n in range(7 * options.seconds // 2))
            trials = [add(replace(trial, seconds=_HARD_SECONDS, seed=seed), rng) for seed in seeds]
            scores = Scores.joined(_scores(f"{kind}, {name}", receiver, trials))
            case = f"{name}; {len(scores)} s, {scores.valid_percent:.1f} % valid"
            yield Figure(
                f"within 5 sigma or not valid: {kind}", scores.safe_percent, "%", Target(99.9), case
            )


def _clear(name: str, receiver: QuickReceiver, trial: Trial) -> Iterator[Figure]:
    scores, case = receiver.score(trial), f"{name}; {trial.seconds} s"
    scatter_m = float(np.nanstd(scores.errors_m))
    yield Figure("no echo: scatter", scatter_m / bound_m(trial), "x bound", Target(most=1.1), case)
    yield Figure("no echo: one reported", scores.echo_percent, "%", Target(most=1), case)
    sigma, noise = np.nanmedian([scores.sigmas_m, scores.noises_m], axis=1) / scatter_m
    yield Figure("no echo: median sigma", float(sigma), "x scatter", None, case)
    yield Figure("no echo: median noise_ns", float(noise), "x scatter", Target(0.75, 1.25), case)


def _corner(name: str, receiver: QuickReceiver, trial: Trial) -> Figure:
    """The echo that pulls hardest for what shows of it, for long enough that sigma settles."""
    scores = receiver.score(replace(trial, echoes=(Echo(1000, -40),)))
    case = f"{name}; {len(scores)} s, {scores.valid_percent:.1f} % valid, rms {scores.rms_m:.1f} m"
    title = "within 5 sigma or not valid: 1 us, -40 dB, in phase"
    return Figure(title, scores.safe_percent, "%", Target(99.9), case)


def _sudden(name: str, receiver: QuickReceiver, trial: Trial, count: int) -> Figure:
    """Such an echo when sigma has already settled on a clear path."""
    seeds = range(trial.seed * 10**6, trial.seed * 10**6 + count)
    trials = (replace(trial, seconds=_HARD_SECONDS, seed=seed) for seed in seeds)
    add, rng = HARD["a faint echo 1 us late"], np.random.default_rng(trial.seed)
    scores = Scores.joined(receiver.score(add(each, rng), _CASE_SECONDS) for each in trials)
    case = f"{name}; {len(scores)} s, {scores.valid_percent:.1f} % valid"
    title = "within 5 sigma or not valid: a faint echo 1 us late that appears suddenly"
    return Figure(title, scores.safe_percent, "%", Target(99.9), case)


def _resolved(
    name: str, receiver: QuickReceiver, trial: Trial, cases: list[tuple[Echo, ...]]
) -> Iterator[Figure]:
    trials = [
        replace(trial, seconds=_CASE_SECONDS, seed=trial.seed * 10**6 + n, echoes=echoes)
        for n, echoes in enumerate(cases)
    ]
    scores = _scores(f"one or two echoes, {name}", receiver, trials)
    shares = np.array(
        [each.rms_m / allowed_m(case) for each, case in zip(scores, trials, strict=True)]
    )
    worst = int(shares.argmax())
    case = f"{name}; worst of {len(trials)}: {trials[worst]}"
    yield Figure("one or two echoes: rms", float(shares[worst]), "x allowed", Target(most=1), case)
    valid = Scores.joined(scores).valid_percent
    yield Figure(
        "one or two echoes: valid",
        valid,
        "%",
        Target(99.9),
        f"{name}; {_CASE_SECONDS * len(trials)} s",
    )


def _scores(title: str, receiver: QuickReceiver, trials: list[Trial]) -> list[Scores]:
    scores = []
    with progress(title, sum(trial.seconds for trial in trials)) as advance:
        for trial in trials:
            scores.append(receiver.score(trial))
            advance(trial.seconds)
    return scores
