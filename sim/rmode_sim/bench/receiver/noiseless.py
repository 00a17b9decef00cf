"""The error without noise, over the range of delays and all carrier phases."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from rmode_gateware.plan import DEFAULT_IF_HZ, Discriminator
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.runs import BANDS_HZ, DELAY_RANGE_NS, Outcome, Trial, run_trials

_SECONDS = 5
_UNDERSAMPLED_IF_HZ = 10.7e6


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    trials = [
        Trial(
            _SECONDS,
            int(rng.integers(1 << 31)),
            delay_ns,
            bandwidth_hz=bandwidth_hz,
            if_hz=if_hz,
            discriminator=discriminator,
        )
        for discriminator, bandwidth_hz, if_hz in itertools.product(
            Discriminator, BANDS_HZ, (DEFAULT_IF_HZ, _UNDERSAMPLED_IF_HZ)
        )
        for delay_ns in (*DELAY_RANGE_NS, *rng.uniform(*DELAY_RANGE_NS, options.seconds // 50))
    ]
    outcomes = run_trials("Error without noise", trials, options)
    for discriminator in Discriminator:
        own = [outcome for outcome in outcomes if outcome.trial.discriminator == discriminator]
        worst = max(own, key=_largest_error_m)
        yield Figure(
            f"largest error without noise, {discriminator.name.lower()}",
            _largest_error_m(worst),
            "m",
            Target(most=0.1),
            f"worst of {len(own)}: {worst.trial}",
        )


def _largest_error_m(outcome: Outcome) -> float:
    return max(map(abs, outcome.errors_m.values()), default=math.inf)
