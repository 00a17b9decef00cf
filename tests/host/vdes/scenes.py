"""Bursts made in the time domain, as another maker's transmitter would, and sequences for them."""

import numpy as np
from scipy.signal import upfirdn

from rmode_gateware import vdes_plan as plan

C = 299_792_458
SEQUENCES = {name: plan.default_sequence(name) for name in "123"}


def sequence(rng, alternating):
    """Random bits, but for the symbols that `alternating` picks."""
    pairs = rng.integers(0, 2, (plan.DATA_SYMBOLS, 2))
    pairs[alternating] = (np.arange(plan.DATA_SYMBOLS) % 2)[alternating, None]
    return tuple(pairs.ravel().tolist())


def other_makers_burst(bits, ramp, span):
    """At 307.2 kHz, with the first sync symbol on sample 4 (32 + span)."""
    known = plan.burst_symbols(bits)[32:-32]
    taps = [plan.pulse(n / 4) for n in range(-4 * span, 4 * span + 1)]
    return upfirdn(taps, np.concatenate([ramp, known, ramp[::-1]]), 4)
