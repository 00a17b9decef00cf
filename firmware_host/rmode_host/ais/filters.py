"""The stages that bring a recording down to the working rate, in blocks of any size.

Every filter is symmetric about the instant that it computes, so none has any delay. Samples pass
between them as interleaved I and Q.
"""

import itertools
import math
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rmode_host.ais.compiled import compiled
from rmode_host.ais.loops import TAP_MULTIPLE, Floats, mix, scratch
from rmode_host.recordings.samples import zero_of

_HALF_BAND_RIPPLE = 3e-5
"""So whatever would alias into the pass band is 90 dB down."""
LEAST_OVERSAMPLING = 2.75
"""A halved rate against the highest frequency that it spares. Less would need long filters."""
_PAIRS_A_PASS = 3
_MOST_PAIRS = 15
_TILE = 2048
"""Samples that go through all the halvings together, while they are in the nearest cache."""
_ROOM = _TILE + 8 * _MOST_PAIRS + 8

_STOP_DB = 90
_PHASES = 192
"""At most radios' rates every output falls on one of these, and none needs interpolating."""
_RESAMPLER_TAPS = 64
"""Enough for any rate that is left after halving. A fixed length makes a much quicker sum."""


class Tuner:
    """Moves `offset_hz` to zero, and halves the rate so many times.

    Each halving spares `pass_hz` on each side, or as much as `LEAST_OVERSAMPLING` allows.
    """

    def __init__(self, rate_hz: float, offset_hz: float, pass_hz: float, halvings: int) -> None:
        self._cycles_per_sample = -Fraction(offset_hz) / Fraction(rate_hz)
        self._count = 0
        self._taps = np.zeros((halvings, _MOST_PAIRS), np.float32)
        for stage, row in enumerate(self._taps):
            taps = _half_band(min(pass_hz * 2**stage / rate_hz, 0.5 / LEAST_OVERSAMPLING))
            row[: len(taps)] = taps
        self._pairs = np.count_nonzero(self._taps, axis=1)
        self._held = np.zeros((halvings + 1, 2, _ROOM), np.float32)
        self._filled = np.append(2 * self._pairs - 1, 0)
        self._reach = int(self._filled @ 2 ** np.arange(halvings + 1))

    def feed(self, pairs: NDArray[np.number], last: bool) -> Floats:
        """The output that `pairs` complete; with `last`, all that remains."""
        output = np.empty(2 * ((len(pairs) // 2 >> len(self._taps)) + 1), np.float32)
        step, turn = self._cycles_per_sample.as_integer_ratio()
        mixer = zero_of(pairs.dtype), self._count * step % turn / turn, step / turn
        count = _tune(pairs, *mixer, self._taps, self._pairs, self._held, self._filled, output)
        self._count += len(pairs) // 2
        if last:
            return np.append(
                output[: 2 * count], self.feed(np.zeros(2 * self._reach, np.float32), False)
            )
        return output[: 2 * count]


class Resampler:
    """A polyphase filter whose place in the input is kept as an exact fraction."""

    def __init__(self, in_hz: float, out_hz: int, pass_hz: float, stop_hz: float) -> None:
        self._step = Fraction(in_hz) / out_hz
        self._taps = _phases(in_hz, pass_hz, stop_hz)
        self._held = np.zeros(_RESAMPLER_TAPS - 2, np.float32)
        self._place = Fraction(0)

    def feed(self, pairs: Floats, last: bool) -> Floats:
        # One sample spare, so that rounding cannot carry the last output past the end.
        tail = np.zeros((_RESAMPLER_TAPS + 2) * last, np.float32)
        held = np.concatenate([self._held, pairs, tail])
        count = max(math.ceil((len(held) // 2 - _RESAMPLER_TAPS - self._place) / self._step), 0)
        output = np.empty(2 * count, np.float32)
        place, step = float(self._place * _PHASES), float(self._step * _PHASES)
        _resample(held, self._taps, place, step, output)
        used, self._place = divmod(self._place + count * self._step, 1)
        self._held = held[2 * used :].copy()
        return output


def low_pass(
    rate_hz: float, pass_hz: float, stop_hz: float, stop_db: float, phases: int = 1
) -> Floats:
    """Kaiser's design. Row p is centred p / `phases` of a sample after the first half's end."""
    half_width = (stop_db - 8) / (2.285 * math.tau * (stop_hz - pass_hz) / rate_hz) / 2
    reach = math.ceil(2 * half_width / TAP_MULTIPLE) * TAP_MULTIPLE // 2
    lags = np.arange(1 - reach, reach + 1) - np.arange(phases + 1)[:, None] / phases
    beta = 0.1102 * (stop_db - 8.7)
    # The window is lowered to end at zero, or the taps would not be symmetric.
    window = (np.i0(beta * np.sqrt(1 - (lags / reach) ** 2)) - 1) / (np.i0(beta) - 1)
    band = (pass_hz + stop_hz) / rate_hz
    return np.asarray(band * np.sinc(band * lags) * window, np.float32)


@lru_cache(maxsize=16)
def _phases(rate_hz: float, pass_hz: float, stop_hz: float) -> Floats:
    taps = low_pass(rate_hz, pass_hz, stop_hz, _STOP_DB, _PHASES)
    return np.pad(taps, [(0, 0), ((_RESAMPLER_TAPS - taps.shape[1]) // 2,) * 2])


@lru_cache(maxsize=64)
def _half_band(pass_cycles: float) -> Floats:
    """The taps at lags 1, 3, 5 and so on. That at lag 0 is a half, and the rest are zero."""
    # Chebyshev's nodes make least squares all but equiripple. A narrower band would be ill-posed.
    angles = math.tau * max(pass_cycles, 0.03) * np.cos(np.linspace(0, math.pi / 2, 64))
    for pairs in itertools.count(_PAIRS_A_PASS, _PAIRS_A_PASS):
        gains = 2 * np.cos(np.outer(angles, 2 * np.arange(pairs) + 1))
        taps = np.linalg.lstsq(gains, np.full(len(angles), 0.5))[0]
        if np.abs(gains @ taps - 0.5).max() < _HALF_BAND_RIPPLE:
            break
    return np.asarray(taps, np.float32)


@compiled
def _tune(
    values: NDArray[np.number],
    zero: float,
    cycles: float,
    step: float,
    taps: Floats,
    pairs: NDArray[np.intp],
    held: Floats,
    filled: NDArray[np.intp],
    output: Floats,
) -> int:
    """Each stage has I and Q in `held`, up to `filled`. Returns the count of outputs."""
    done = 0
    for start in range(0, len(values) // 2, _TILE):
        tile = values[2 * start : 2 * (start + _TILE)]
        i, q = held[0, 0, filled[0] :], held[0, 1, filled[0] :]
        mix(tile, zero, cycles + start * step, step, i, q)
        filled[0] += len(tile) // 2
        for stage in range(len(taps)):
            count = max((filled[stage] + 3) // 2 - 2 * pairs[stage], 0)
            for plane in range(2):
                sums = held[stage + 1, plane, filled[stage + 1] :]
                _halve(
                    held[stage, plane, : filled[stage]], taps[stage, : pairs[stage]], sums, count
                )
            filled[stage] -= 2 * count
            filled[stage + 1] += count
        i, q, free = held[len(taps), 0], held[len(taps), 1], output[2 * done :]
        for at in range(filled[-1]):
            free[2 * at], free[2 * at + 1] = i[at], q[at]
        done += filled[-1]
        filled[-1] = 0
    return done


def _halve(values: Floats, taps: Floats, sums: Floats, count: int) -> None:
    """Makes `count` sums, and moves the values that are still needed to the front."""
    even = scratch((_ROOM // 2,), np.float32)
    odd = scratch((_ROOM // 2,), np.float32)
    for at in range(len(values) // 2):
        even[at], odd[at] = values[2 * at], np.float32(0.5) * values[2 * at + 1]
    if len(values) % 2:
        even[len(values) // 2] = values[len(values) - 1]
    total = odd[len(taps) - 1 :]
    for pair in range(0, len(taps), _PAIRS_A_PASS):
        near, middle, far = taps[pair], taps[pair + 1], taps[pair + 2]
        early, late = even[len(taps) - pair - _PAIRS_A_PASS :], even[len(taps) + pair :]
        for at in range(count):
            value = (
                total[at]
                + near * (early[at + 2] + late[at])
                + middle * (early[at + 1] + late[at + 1])
                + far * (early[at] + late[at + 2])
            )
            if pair + _PAIRS_A_PASS < len(taps):
                total[at] = value
            else:
                sums[at] = value
    rest = values[2 * count :]
    for at in range(len(rest)):
        values[at] = rest[at]


@compiled
def _resample(pairs: Floats, taps: Floats, place: float, step: float, output: Floats) -> None:
    """`place` and `step` are in phases."""
    planes = scratch((2, _TILE), np.float32)
    blend = scratch((_RESAMPLER_TAPS,), np.float32)
    origin = -_TILE
    for index in range(len(output) // 2):
        at = place + index * step
        first, phase = divmod(int(at), _PHASES)
        if first + _RESAMPLER_TAPS > origin + _TILE:
            origin = first
            mix(pairs[2 * origin : 2 * (origin + _TILE)], 0.0, 0.0, 0.0, planes[0], planes[1])
        weights, between = taps[phase], np.float32(at - int(at))
        if between:
            for lag in range(_RESAMPLER_TAPS):
                blend[lag] = weights[lag] + between * (taps[phase + 1, lag] - weights[lag])
            weights = blend
        i, q = planes[0, first - origin :], planes[1, first - origin :]
        real = imaginary = np.float32(0)
        for lag in range(_RESAMPLER_TAPS):
            real += weights[lag] * i[lag]
            imaginary += weights[lag] * q[lag]
        output[2 * index], output[2 * index + 1] = real, imaginary
