"""Finds training sequences, at any tuning error.

The training sequence puts nine tenths of its power into three lines: the carrier, and one each
side at the deviation. A running spectrum looks for those, which gives the frequency.
"""

import math
from collections.abc import Iterator

import numpy as np

from rmode_gateware.ais_plan import (
    CARRIER_TOLERANCE_HZ,
    DEVIATION_HZ,
    TRAINING_BITS,
)
from rmode_host.ais.baseband import (
    BASEBAND_HZ,
    MAX_TUNING_ERROR_HZ,
    SAMPLES_PER_BIT,
    Samples,
    excerpt,
)
from rmode_host.ais.compiled import compiled
from rmode_host.ais.loops import Constant, Floats, scratch
from rmode_host.ais.preamble import vertex

_Bin = np.complex64

HOP = 8 * SAMPLES_PER_BIT
"""Samples from one spectrum to the next."""
_WINDOW = TRAINING_BITS * SAMPLES_PER_BIT
_BINS = 256
_BIN_HZ = BASEBAND_HZ / _BINS
_LINE_BINS = round(DEVIATION_HZ / _BIN_HZ)
_SEARCH_BINS = math.ceil((MAX_TUNING_ERROR_HZ + CARRIER_TOLERANCE_HZ) / _BIN_HZ)
_BAND_BINS = round(6000 / _BIN_HZ)
_LANES = 32
"""Spectra that are computed side by side, which is what lets the compiler vectorise them."""
_LEAST_LINE_SHARE = 0.36
"""Of the power within the band. A plain carrier scores a third, and clean training 0.9."""
_REACH_BINS = _SEARCH_BINS + 1 + _BAND_BINS
_PLANE = _BINS * _LANES
"""From a real part to its imaginary one."""
_QUARTER, _SIXTEENTH, _SIXTY_FOURTH = _PLANE // 4, _PLANE // 16, _PLANE // 64


def _reversed_bits(count: int) -> list[int]:
    return [int(f"{each:0{count.bit_length() - 1}b}"[::-1], 2) for each in range(count)]


_PLACES = _LANES * np.array(_reversed_bits(_BINS))[np.arange(-_REACH_BINS, _REACH_BINS + 1)]
"""Where the transform leaves each bin that is wanted."""
_TWIDDLES = np.exp(-1j * math.tau / _BINS * np.outer(_reversed_bits(_BINS // 4), [1, 2, 3])).astype(
    np.complex64
)


def find_training(samples: Samples, start: int, stop: int) -> Iterator[tuple[int, float]]:
    """The rough start and the frequency of each likely training sequence in the range."""
    count = math.ceil((stop - start) / HOP)
    windows = math.ceil((count + 2) / _LANES) * _LANES
    span = excerpt(samples, start - HOP, start + (windows - 2) * HOP + _WINDOW)
    shares, bins = np.zeros((2, windows), np.float32)
    _best_lines(span, shares, bins)
    share = shares[1 : count + 1]
    peaks = np.flatnonzero((share > shares[:count]) & (share >= shares[2 : count + 2]))
    for index, carrier in zip(peaks.tolist(), bins[peaks + 1].tolist(), strict=True):
        yield start + index * HOP, carrier * _BIN_HZ


@compiled
def _best_lines(span: Samples, shares: Floats, bins: Floats) -> None:
    """For each window, the three lines' greatest share of their band, and the carrier's bin.

    A window with too small a share is left as it is.
    """
    spectra = scratch((2 * _PLANE,), np.float32)
    size = scratch((2 * _REACH_BINS + 1, _LANES), np.float32)
    below = scratch((2 * _REACH_BINS + 2, _LANES), np.float32)
    greatest, best = scratch((_LANES,), np.float32), scratch((_LANES,), np.int32)
    for first in range(0, len(shares), _LANES):
        _transform(span[first * HOP :], spectra)
        for lane in range(_LANES):
            below[0, lane] = greatest[lane] = best[lane] = 0
        for at in range(len(size)):
            spectrum = spectra[_PLACES[at] :]
            for lane in range(_LANES):
                i, q = spectrum[lane], spectrum[_PLANE + lane]
                power = i * i + q * q
                size[at, lane], below[at + 1, lane] = np.sqrt(power), below[at, lane] + power
        for at in range(_BAND_BINS + 1, len(size) - _BAND_BINS - 1):
            low, middle, high = size[at - _LINE_BINS], size[at], size[at + _LINE_BINS]
            less, more, total = below[at - _BAND_BINS], below[at + _BAND_BINS + 1], below[-1]
            for lane in range(_LANES):
                # The floor keeps an empty band from scoring on the sums' rounding errors.
                band = more[lane] - less[lane] + np.float32(1e-5) * total[lane]
                lines = low[lane] + middle[lane] + high[lane]
                share = lines * lines / band
                best[lane] = np.int32(at) if share > greatest[lane] else best[lane]
                greatest[lane] = share if share > greatest[lane] else greatest[lane]

        for lane in range(_LANES):
            lines_share = greatest[lane] * _BINS / _WINDOW / 3
            if lines_share > _LEAST_LINE_SHARE:
                before = peak = after = 0.0
                for at in range(best[lane] - _LINE_BINS, best[lane] + _LINE_BINS + 1, _LINE_BINS):
                    before += size[at - 1, lane]
                    peak += size[at, lane]
                    after += size[at + 1, lane]
                nudge = min(max(vertex(before, peak, after), -1.0), 1.0)
                shares[first + lane] = lines_share
                bins[first + lane] = best[lane] - _REACH_BINS + nudge


def _transform(span: Samples, spectra: Floats) -> None:
    """A radix-4 FFT of each lane's window. numpy's takes many times as long at this size."""
    hops = scratch((HOP, 2, _LANES + _WINDOW // HOP - 1), np.float32)
    for hop in range(hops.shape[2]):
        for at in range(HOP):
            sample = span[hop * HOP + at]
            hops[at, 0, hop], hops[at, 1, hop] = sample.real, sample.imag
    for at in range(_BINS // 4):
        # The first butterflies have no twiddle factors, and half of their inputs are padding.
        on = at + _BINS // 4
        i, q = hops[at % HOP, 0, at // HOP :], hops[at % HOP, 1, at // HOP :]
        later_i, later_q = hops[on % HOP, 0, on // HOP :], hops[on % HOP, 1, on // HOP :]
        row, padding = spectra[at * _LANES :], _Bin(0)
        for lane in range(_LANES):
            a = _Bin(complex(i[lane], q[lane]))
            b = _Bin(complex(later_i[lane], later_q[lane])) if on < _WINDOW else padding
            _butterfly(row, lane, _QUARTER, a, b, padding, padding)
    for quarter in range(4):
        _split(spectra, quarter, _SIXTEENTH)
        for block in range(4 * quarter, 4 * quarter + 4):
            _split(spectra, block, _SIXTY_FOURTH)
        for block in range(16 * quarter, 16 * quarter + 16):
            _split(spectra, block, _LANES)


def _split(spectra: Floats, block: int, step: Constant) -> None:
    """The butterflies that part one block into four of `step`. All share their twiddle factors."""
    values = spectra[4 * step * block :]
    one, two, three = _TWIDDLES[block, 0], _TWIDDLES[block, 1], _TWIDDLES[block, 2]
    for at in range(step):
        a = _get(values, at)
        b = _get(values, at + step) * one
        c = _get(values, at + 2 * step) * two
        d = _get(values, at + 3 * step) * three
        _butterfly(values, at, step, a, b, c, d)


def _butterfly(values: Floats, at: int, step: int, a: _Bin, b: _Bin, c: _Bin, d: _Bin) -> None:
    across = _Bin(complex((b - d).imag, (d - b).real))
    _put(values, at, (a + c) + (b + d))
    _put(values, at + step, (a + c) - (b + d))
    _put(values, at + 2 * step, (a - c) + across)
    _put(values, at + 3 * step, (a - c) - across)


def _get(values: Floats, at: int) -> _Bin:
    return _Bin(complex(values[at], values[_PLANE + at]))


def _put(values: Floats, at: int, value: _Bin) -> None:
    values[at], values[_PLANE + at] = value.real, value.imag
