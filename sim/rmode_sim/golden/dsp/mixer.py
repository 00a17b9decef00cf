"""From the ADC's real IF to complex baseband."""

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.dsp import design
from rmode_gateware.plan import ADC_BITS, IF_FRACTION_BITS, OFFSET_FRACTION_BITS
from rmode_sim.golden.dsp.integers import Integers

_LO = np.array(design.LO_TABLE, np.int32).T.copy()
_CHUNK = 16_384  # Keeps the mixer's intermediate arrays in the processor's cache.
_RAMP = np.arange(_CHUNK, dtype=np.uint64)


def samples_at_a_rail(samples: NDArray[np.int16]) -> int:
    rail = 1 << ADC_BITS - 1
    return int(np.count_nonzero((samples == -rail) | (samples == rail - 1)))


class MixerModel:
    def __init__(self) -> None:
        self.if_word = 0
        self.offset = 0
        self.offset_phase = 0
        self._phase = 0  # A 64-bit fraction of a cycle, so that uint64 wraps it for free.

    def mix(self, samples: NDArray[np.int16], out: Integers) -> None:
        """Writes the products to `out`, as [I, Q]."""
        step = (self.if_word << 64 - IF_FRACTION_BITS) + (self.offset << 64 - OFFSET_FRACTION_BITS)
        ramp = _RAMP[: len(samples)] * np.uint64(step % 2**64)
        for start in range(0, len(samples), _CHUNK):
            chunk = samples[start : start + _CHUNK].astype(np.int32)
            phase = ramp[: len(chunk)] + np.uint64(self._phase)
            phase >>= np.uint64(64 - design.LO_INDEX_BITS)
            for table, arm in zip(_LO, out, strict=True):
                product = table.take(phase.view(np.int64)) * chunk
                np.right_shift(product, design.PRODUCT_SHIFT, out=arm[start : start + len(chunk)])
            self._phase = (self._phase + step * len(chunk)) % 2**64
        self.offset_phase += self.offset * len(samples)
