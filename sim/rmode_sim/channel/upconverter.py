"""From a slow complex envelope to real samples of a carrier."""

from fractions import Fraction

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

# BLAS does products this small on one thread, and leaves the other cores to other receivers.
_ROWS_PER_PRODUCT = 125


class Upconverter:
    """Interpolates blocks of an envelope by `ratio` and puts them on a carrier, with no seam.

    Output sample n is Re(envelope(n / ratio) * exp(2 pi j n `cycles_per_sample`)), to about
    -90 dB for an envelope within a fifth of its sample rate of zero. The filter's delay is taken
    out by asking for the envelope `LEAD` samples early: `history` holds those from -`LEAD` + 1
    to `LEAD` - 1, and the first block starts at `LEAD`.
    """

    LEAD = 6

    def __init__(
        self, ratio: int, cycles_per_sample: Fraction, block: int, history: NDArray[np.complex128]
    ) -> None:
        if block % _ROWS_PER_PRODUCT:
            raise ValueError(f"a block must be a multiple of {_ROWS_PER_PRODUCT}, not {block}")
        # From each envelope sample of a window to each output sample that the window gives.
        lags = np.arange(ratio) - ratio * np.arange(1 - self.LEAD, self.LEAD + 1)[:, None]
        taper = np.i0(10 * np.sqrt(1 - (lags / (ratio * self.LEAD)) ** 2)) / np.i0(10)
        taps = np.sinc(lags / ratio) * taper * np.exp(2j * np.pi * float(cycles_per_sample) * lags)
        self._taps = np.stack([taps.real, -taps.imag], axis=1).reshape(-1, ratio).astype(np.float32)

        step = cycles_per_sample * ratio % 1
        places = np.arange(1 - self.LEAD, self.LEAD + block)
        self._carrier = np.exp(2j * np.pi * float(step) * places)
        self._cycles, self._cycles_per_block = Fraction(0), step * block
        self._history = history

    def convert(self, envelope: NDArray[np.complex128]) -> NDArray[np.float32]:
        """The next `block` * `ratio` samples."""
        joined = np.concatenate([self._history, envelope])
        self._history = joined[len(envelope) :]
        turned = joined * self._carrier * np.exp(2j * np.pi * float(self._cycles))
        self._cycles = (self._cycles + self._cycles_per_block) % 1
        parts = turned.astype(np.complex64).view(np.float32)
        windows = np.ascontiguousarray(sliding_window_view(parts, len(self._taps))[::2])
        samples = windows.reshape(-1, _ROWS_PER_PRODUCT, len(self._taps)) @ self._taps
        return np.asarray(samples.reshape(-1))
