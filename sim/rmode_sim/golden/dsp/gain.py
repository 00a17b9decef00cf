"""From a channel's wide samples to the floating point of a snapshot."""

import numpy as np

from rmode_gateware.dsp import design
from rmode_sim.golden.dsp.integers import Integers


def gain_controlled(samples: Integers) -> Integers:
    """[I, Q, exponent] for each of [I, Q]."""
    _, bits = np.frexp(np.maximum(samples, ~samples).max(axis=0))
    exponent = np.maximum(bits - (design.MANTISSA_BITS - 1), 0)
    return np.vstack([samples >> exponent, exponent])
