"""From any sample rate and tuning to the channel alone, at two samples a symbol."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from rmode_gateware.vdes_plan import CHANNEL_WIDTH_HZ, ROLL_OFF, SYMBOL_HZ

Samples = NDArray[np.complexfloating[Any, Any]]
Gain = Callable[[NDArray[np.float64]], NDArray[Any]]
"""A filter's complex gain at each of some frequencies, in hertz from the channel's centre."""

BASEBAND_HZ = 2 * SYMBOL_HZ
MIN_RATE_HZ = CHANNEL_WIDTH_HZ
MAX_RATE_HZ = 25_000_000
_EDGE_HZ = CHANNEL_WIDTH_HZ / 2 + 500


def pulse_gain(hertz: NDArray[np.float64]) -> NDArray[np.float64]:
    """The root raised cosine."""
    into_skirt = (np.abs(hertz) / SYMBOL_HZ - 0.5) / ROLL_OFF + 0.5
    return np.asarray(np.cos(math.pi / 2 * np.clip(into_skirt, 0, 1)))


def to_baseband(
    samples: Samples, rate_hz: float, center_hz: float, gain: Gain | None = None
) -> tuple[Samples, float]:
    """The channel that lies at `center_hz`, through `gain`, and the frequency that became zero.

    That is within a transform's bin of `center_hz`. Sample 0 keeps its time, and the ends wrap.
    """
    size, inverse = _transforms(len(samples), rate_hz)
    bin_hz = rate_hz / size
    middle, reach = round(center_hz / bin_hz), _reach(size, rate_hz)
    bins = np.arange(-reach, reach + 1)
    lines = fft.fft(samples, size, norm="forward").take(middle + bins, mode="wrap")
    if gain:
        lines *= gain(bins * np.float64(bin_hz))
    return inverse(lines)[: math.ceil(len(samples) * BASEBAND_HZ / rate_hz)], middle * bin_hz


def _reach(size: int, rate_hz: float) -> int:
    return min(int(_EDGE_HZ / rate_hz * size), (size - 1) // 2)


@lru_cache(maxsize=16)
def _transforms(count: int, rate_hz: float) -> tuple[int, Callable[[Samples], Samples]]:
    """The size of the forward transform, and what takes its middle lines back to time."""
    outputs, inputs = (BASEBAND_HZ / Fraction(rate_hz)).as_integer_ratio()
    if inputs <= count:
        cycles = fft.next_fast_len(-(-count // inputs))

        def by_fft(lines: Samples) -> Samples:
            spectrum, reach = np.zeros(cycles * outputs, lines.dtype), len(lines) // 2
            spectrum[: reach + 1], spectrum[len(spectrum) - reach :] = lines[reach:], lines[:reach]
            return np.asarray(fft.ifft(spectrum, norm="forward", overwrite_x=True))

        return cycles * inputs, by_fft

    from scipy.signal import CZT

    size = fft.next_fast_len(count)
    reach, step_rad = _reach(size, rate_hz), math.tau * rate_hz / size / BASEBAND_HZ
    times = np.arange(math.ceil(count * BASEBAND_HZ / rate_hz))
    chirp_z = CZT(2 * reach + 1, len(times), np.exp(1j * step_rad))
    lowest_line = np.exp(-1j * step_rad * reach * times)
    return size, lambda lines: chirp_z(lines) * lowest_line
