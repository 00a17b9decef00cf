"""Seeded noise, with a stream of its own for each thing that is random."""

import math
import zlib

import numpy as np

from rmode_host.geodesy import Floats


def stream(seed: int, *names: str) -> np.random.Generator:
    """So that adding a ship or a fault leaves the rest of a trial as it was."""
    return np.random.default_rng([seed, *(zlib.crc32(name.encode()) for name in names)])


def wander(rng: np.random.Generator, seconds: int, time_constant_s: float) -> Floats:
    """A first-order process of unit rms, one value a second."""
    decay = math.exp(-1 / time_constant_s)
    values = (rng.standard_normal(seconds) * math.sqrt(1 - decay**2)).tolist()
    values[0] /= math.sqrt(1 - decay**2)
    for second in range(1, seconds):
        values[second] += decay * values[second - 1]
    return np.array(values)
