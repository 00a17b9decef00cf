"""The bias under way."""

import itertools
import math
from collections.abc import Iterator
from statistics import fmean

from rmode_gateware.plan import Discriminator
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.runs import BANDS_HZ, Outcome, Trial, run_trials

_SPEED_M_S = 15.0
_SECONDS = 8


def measure(options: BenchOptions) -> Iterator[Figure]:
    cases = list(itertools.product(Discriminator, BANDS_HZ, (_SPEED_M_S, -_SPEED_M_S)))
    trials = [
        Trial(
            _SECONDS,
            options.seed * len(cases) + number,
            bandwidth_hz=bandwidth_hz,
            speed_m_s=speed_m_s,
            discriminator=discriminator,
        )
        for number, (discriminator, bandwidth_hz, speed_m_s) in enumerate(cases)
    ]
    worst = max(run_trials("Under way", trials, options), key=_bias_m)
    yield Figure(
        f"bias at {_SPEED_M_S:g} m/s",
        _bias_m(worst),
        "m",
        Target(most=0.3),
        f"worst of {len(trials)}: {worst.trial}",
    )


def _bias_m(outcome: Outcome) -> float:
    return abs(fmean(outcome.errors_m.values() or [math.inf]))
