"""From a recording at any rate to each channel at the working rate, with no delay.

Output sample n is the signal exactly n / `BASEBAND_HZ` after the first input sample.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_gateware.ais_plan import BIT_HZ, MAX_BURST_BITS
from rmode_host.ais.compiled import compiled
from rmode_host.ais.filters import LEAST_OVERSAMPLING, Resampler, Tuner, low_pass
from rmode_host.ais.loops import Floats, correlate, mix, scratch

Samples = NDArray[np.complex64]

MIN_RATE_HZ = 25_000
MAX_RATE_HZ = 10_000_000
MAX_TUNING_ERROR_HZ = 10_000
SAMPLES_PER_BIT = 5
BASEBAND_HZ = SAMPLES_PER_BIT * BIT_HZ
LONGEST_BURST = MAX_BURST_BITS * SAMPLES_PER_BIT

MAIN_LOBE = low_pass(BASEBAND_HZ, 3000, 12_000, 40)[0]
"""Taps that cut away the noise beside a burst."""
WHOLE_BURST = low_pass(BASEBAND_HZ, 10_000, 18_000, 75)[0]
"""Taps that spare its skirts too, and cut only other channels."""

_PASS_HZ = MAX_TUNING_ERROR_HZ + 7000
_STOP_HZ = BASEBAND_HZ - _PASS_HZ
_CLEAN_HZ = 26_000
"""Either side of a channel, which halving keeps free of aliases until the last filter."""
_NEIGHBOUR_HZ = 50_000
_MIXED_ROOM = LONGEST_BURST + 128


class Downconverter:
    """Moves `offset_hz` to zero and resamples, in blocks of any size.

    A slow IQ recording keeps the images of its spectrum: they lie a channel or more from the
    burst, and make whole a burst that has wrapped round the band's edge. Audio does not.
    """

    def __init__(self, rate_hz: float, offset_hz: float = 0.0, *, audio: bool = False) -> None:
        halvings = _halvings(rate_hz, _CLEAN_HZ)
        halvings += rate_hz / 2**halvings == 2 * BASEBAND_HZ
        slow_hz = rate_hz / 2**halvings
        self._tuner = Tuner(rate_hz, offset_hz, _CLEAN_HZ, halvings)
        self._resampler = None
        if slow_hz == BASEBAND_HZ:
            return
        pass_hz, stop_hz = float(_PASS_HZ), float(_STOP_HZ)
        if slow_hz < BASEBAND_HZ and audio:
            pass_hz, stop_hz = pass_hz * rate_hz / BASEBAND_HZ, stop_hz * rate_hz / BASEBAND_HZ
        elif slow_hz < BASEBAND_HZ:
            stop_hz = BASEBAND_HZ / 2  # An image that aliased could land on the burst.
        self._resampler = Resampler(slow_hz, BASEBAND_HZ, pass_hz, stop_hz)

    def feed(self, pairs: NDArray[np.number], last: bool = False) -> Samples:
        """The output that this interleaved I and Q completes; with `last`, all that remains."""
        tuned = self._tuner.feed(pairs, last)
        return (self._resampler.feed(tuned, last) if self._resampler else tuned).view(np.complex64)


class Channels:
    """Several channels of one IQ recording. Neighbours share the work at the high rates."""

    def __init__(self, rate_hz: float, offsets_hz: Iterable[float]) -> None:
        self._groups: list[tuple[Tuner | None, dict[float, Downconverter]]] = []
        left = sorted(set(offsets_hz))
        while left:
            group = [each for each in left if each - left[0] <= _NEIGHBOUR_HZ]
            left = left[len(group) :]
            middle_hz = (group[0] + group[-1]) / 2
            pass_hz = group[-1] - middle_hz + _CLEAN_HZ
            halvings = _halvings(rate_hz, pass_hz)
            shared = Tuner(rate_hz, middle_hz, pass_hz, halvings) if halvings else None
            moved_hz = middle_hz if shared else 0.0
            own = {each: Downconverter(rate_hz / 2**halvings, each - moved_hz) for each in group}
            self._groups.append((shared, own))

    def keep_only(self, offsets_hz: set[float]) -> None:
        self._groups = [
            (shared, {each: own[each] for each in own if each in offsets_hz})
            for shared, own in self._groups
            if offsets_hz & own.keys()
        ]

    def feed(self, pairs: NDArray[np.number], last: bool = False) -> dict[float, Samples]:
        """As a `Downconverter` does, for each offset."""
        fresh: dict[float, Samples] = {}
        for shared, own in self._groups:
            slow = shared.feed(pairs, last) if shared else pairs
            fresh |= {offset_hz: each.feed(slow, last) for offset_hz, each in own.items()}
        return fresh


def _halvings(rate_hz: float, pass_hz: float) -> int:
    return max(int(rate_hz / (LEAST_OVERSAMPLING * pass_hz)).bit_length() - 1, 0)


def to_baseband(samples: ArrayLike, rate_hz: float) -> Samples:
    """A whole snapshot at the working rate."""
    whole = np.ascontiguousarray(samples, np.complex64)
    if rate_hz == BASEBAND_HZ:
        return whole
    return Downconverter(rate_hz).feed(whole.view(np.float32), last=True)


def excerpt(samples: Samples, start: int, stop: int) -> Samples:
    """`samples[start:stop]`, with zeros for what lies outside."""
    if start >= 0 and stop <= len(samples):
        return samples[start:stop]
    padded = np.zeros(stop - start, samples.dtype)
    inside = samples[max(start, 0) : max(stop, 0)]
    padded[max(-start, 0) :][: len(inside)] = inside
    return padded


def surroundings(samples: Samples, start: int, stop: int, taps: Floats) -> Floats:
    """The interleaved I and Q that `isolate` needs to give `samples[start:stop]`."""
    reach = len(taps) // 2
    return excerpt(samples, start - reach + 1, stop + reach).view(np.float32)


@compiled
def isolate(pairs: Floats, offset_hz: float, taps: Floats, i: Floats, q: Floats) -> None:
    """The burst at `offset_hz` alone, from its `surroundings`, up to about `LONGEST_BURST`."""
    mixed = scratch((2, _MIXED_ROOM), np.float32)
    count = min(len(pairs) // 2, _MIXED_ROOM)
    mix(pairs[: 2 * count], 0.0, 0.0, -offset_hz / BASEBAND_HZ, mixed[0], mixed[1])
    correlate(mixed[0], taps, i[: count - len(taps) + 1])
    correlate(mixed[1], taps, q[: count - len(taps) + 1])
