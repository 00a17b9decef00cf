"""The first path through the whole chain from samples, and the quick model against that."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
from scipy.interpolate import make_interp_spline

from rmode_host.echoes import CableRun, PathFinder, Response
from rmode_host.echoes.response import LAGS_NS
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.echoes.cases import FILTERS, HARD, Scores, allowed_m, resolvable
from rmode_sim.bench.receiver.runs import Outcome, Trial, run_trials
from rmode_sim.channel import Echo
from rmode_sim.channel.quick import quick_seconds

_LOCKING_S = 2
_CABLE_S = 4
_CASE_S = 6
_HARD_S = 2
_MODELLED = (Echo(3e3, -6, 0.3), Echo(4e4, -20, 0.8, speed_m_s=1), Echo(1e5, -12))


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, count = np.random.default_rng(options.seed), max(1, options.seconds // 100)
    for name, if_filter in FILTERS.items():
        plain = Trial(0, options.seed, cn0_dbhz=85, if_filter=if_filter)
        if options.generator and plain.needs_channel:
            continue

        def run(seconds: int, *trials: Trial, title: str = name) -> list[Outcome]:
            timed = (
                replace(
                    trial,
                    seconds=_LOCKING_S + seconds,
                    seed=int(rng.integers(2**31)),
                    offset_hz=round(rng.uniform(-400, 400)),
                )
                for trial in trials
            )
            return run_trials(f"From samples, {title}", timed, options)

        (cable,) = run(_CABLE_S, replace(plain, cn0_dbhz=100))
        response, true_ns = _response(cable)
        (clear,) = run(max(options.seconds // 4, 4), plain)
        yield from _clear(name, _scores(clear, response, true_ns))
        outcomes = run(_CASE_S, *(replace(plain, echoes=resolvable(rng)) for _ in range(count)))
        scores = [_scores(outcome, response, true_ns) for outcome in outcomes]
        shares = [s.rms_m / allowed_m(o.trial) for s, o in zip(scores, outcomes, strict=True)]
        case = f"{name}; {Scores.joined(scores).valid_percent:.0f} % of {_CASE_S * count} s valid"
        yield Figure(
            "one or two echoes: rms", float(np.max(shares)), "x allowed", Target(most=1), case
        )
        outcomes = run(_HARD_S, *(add(plain, rng) for add in HARD.values() for _ in range(count)))
        hard = Scores.joined(_scores(outcome, response, true_ns) for outcome in outcomes)
        case = f"{name}; {len(hard)} s, {hard.valid_percent:.0f} % valid"
        yield Figure(
            "hard cases within 5 sigma or not valid", hard.safe_percent, "%", Target(99.9), case
        )
        yield _noise_against_the_model(name, clear)
        for outcome in run(1, replace(plain, cn0_dbhz=120, echoes=_MODELLED)):
            yield _shape_against_the_model(name, outcome)


def _response(cable: Outcome) -> tuple[Response, float]:
    """And the delay that the tracker saw, which holds the filter's."""
    run = CableRun()
    for reading in cable.readings:
        run.add(reading)
    return run.response(), float(np.mean([s.delay_ns for s in cable.seconds if s.delay_ns]))


def _scores(outcome: Outcome, response: Response, true_ns: float) -> Scores:
    readings = map(PathFinder(response).check, outcome.readings[_LOCKING_S:])
    return Scores.of((each.measurement for each in readings if each.measurement), true_ns)


def _clear(name: str, scores: Scores) -> Iterator[Figure]:
    ratio = float(np.nanstd(scores.errors_m) / np.nanstd(scores.tracked_m))
    case = f"{name}; {len(scores)} s"
    yield Figure("no echo: scatter", ratio, "x tracked", Target(most=1.1), case)
    yield Figure("no echo: one reported", scores.echo_percent, "%", Target(most=1), case)


def _both(outcome: Outcome) -> tuple[np.ndarray, np.ndarray]:
    """The taps of the chain and of the quick model, the chain's moved to the model's centre."""
    modelled = islice(quick_seconds(outcome.trial.channel()), len(outcome.readings))
    pairs = [
        (
            make_interp_spline(LAGS_NS, seen.taps, 5)(LAGS_NS + quick.centre_ns - seen.centre_ns),
            quick.taps,
        )
        for reading, (_, quick) in zip(outcome.readings, modelled, strict=True)
        if (seen := reading.channel)
    ]
    chain, model = np.array(pairs).transpose(1, 0, 2)
    return chain, model


def _noise_against_the_model(name: str, outcome: Outcome) -> Figure:
    chain, model = (np.sqrt(taps.var(axis=0).mean()) for taps in _both(outcome))
    return Figure("quick model: noise", float(model / chain), "x chain's", Target(0.9, 1.1), name)


def _shape_against_the_model(name: str, outcome: Outcome) -> Figure:
    chain, model = _both(outcome)
    model *= np.vdot(model, chain) / np.vdot(model, model)  # No fit depends on the scale.
    gap = float(np.sqrt(np.mean(np.abs(chain - model) ** 2)))
    case = f"{name}; three echoes, one moving"
    return Figure(
        "quick model: rms error of a tap", 100 * gap / 2, "% of an edge", Target(most=0.1), case
    )
