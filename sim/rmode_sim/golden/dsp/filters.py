"""Decimating filters, exact to the bit."""

import numpy as np
from numpy.typing import NDArray

from rmode_sim.golden.dsp.integers import Integers


class DecimatorModel:
    """A filter whose output m ends with input `ratio` (m + 1) - 1 - `lag`.

    It works in floating point, which is exact here as no sum needs over 53 bits.
    """

    def __init__(self, taps: NDArray[np.float64], ratio: int, lag: int = 0) -> None:
        blocks = -(-(len(taps) + lag) // ratio)
        padded = np.pad(taps, ((lag, blocks * ratio - lag - len(taps)), (0, 0)))
        self._taps = padded[::-1].reshape(blocks, ratio, -1).transpose(1, 0, 2).reshape(ratio, -1)
        self._ratio, self._blocks = ratio, blocks
        self._pending: NDArray[np.float64] = np.zeros((2, (blocks - 1) * ratio))

    def feed(self, values: Integers) -> Integers:
        """Takes [I, Q], and gives [I, Q][output][set of taps]."""
        joined = np.concatenate([self._pending, values.astype(np.float64)], axis=1)
        whole = joined.shape[1] // self._ratio
        count = whole - self._blocks + 1
        self._pending = joined[:, count * self._ratio :]
        parts = joined[:, : whole * self._ratio].reshape(2, whole, self._ratio) @ self._taps
        parts = parts.reshape(2, whole, self._blocks, -1)
        sums = np.sum([parts[:, n : n + count, n] for n in range(self._blocks)], axis=0)
        return np.asarray(sums, np.int64)
