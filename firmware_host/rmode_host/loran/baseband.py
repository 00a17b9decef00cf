"""Brings 100 kHz to zero and the rate down, and finds the band that a recording really holds."""

import math

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from rmode_host.geodesy import Floats
from rmode_host.loran.pulse import Complexes, power

_LEAST_WORKING_HZ = 62_500
_HALF_BAND_HZ = 25_000
"""Beyond it lies a fiftieth of what a pulse tells of its envelope."""
_FLAT_SHARE = 0.41
"""Of the rate, each side of the tuning. A KiwiSDR's passband ends just beyond."""
_TAPS_PER_OUTPUT = 24
_EDGE_STEP_HZ = 50
_EDGE_FALL = 0.02
_LEVEL_SPAN_HZ = 1000
_TONE_STEP_HZ = 10
_TONE_RISE = 8
_NOTCH_HZ = 3


def working_factor(rate_hz: float) -> int:
    return max(int(rate_hz // _LEAST_WORKING_HZ), 1)


def flat_band_hz(rate_hz: float, carrier_at_hz: float) -> tuple[float, float]:
    """About the carrier, where a receiver's filter can be taken as flat."""
    half_hz = _FLAT_SHARE * rate_hz
    return max(-half_hz - carrier_at_hz, -_HALF_BAND_HZ), min(
        half_hz - carrier_at_hz, _HALF_BAND_HZ
    )


class Decimator:
    """Output n is centred on input n · factor, so it adds no delay to a sample's time."""

    def __init__(self, factor: int) -> None:
        self.factor, half = factor, factor * _TAPS_PER_OUTPUT // 2
        taps = np.sinc(np.arange(-half, half + 1) / factor) * np.kaiser(2 * half + 1, 7.5)
        self._taps = (taps[:-1] / taps.sum()).reshape(-1, factor).astype(np.complex64)
        self._held: Complexes = np.zeros(half, np.complex64)

    def push(self, samples: Complexes) -> Complexes:
        if self.factor == 1:
            return samples
        held = np.concatenate([self._held, samples], dtype=np.complex64)
        count = max(len(held) // self.factor - _TAPS_PER_OUTPUT + 1, 0)
        self._held = held[count * self.factor :]
        sums = (
            self._taps @ held[: len(held) // self.factor * self.factor].reshape(-1, self.factor).T
        )
        return np.asarray(sum(row[lag : lag + count] for lag, row in enumerate(sums)))


def held_band_hz(
    samples: Complexes, rate_hz: float, flat_hz: tuple[float, float]
) -> tuple[float, float]:
    """The flat band, or less where the floor of the spectrum shows a narrower filter."""
    size = fft.next_fast_len(round(rate_hz / _EDGE_STEP_HZ))
    floor = uniform_filter1d(np.median(_spectra(samples, size), axis=0), 3, mode="wrap")
    low_hz, high_hz = (
        side * _flat_bins(floor[side * np.arange(size // 2)]) * rate_hz / size for side in (-1, 1)
    )
    return max(low_hz, flat_hz[0]), min(high_hz, flat_hz[1])


def _flat_bins(outwards: Floats) -> float:
    """A filter's fall begins about as far before its shoulder as its 6 dB point lies after."""
    span = round(_LEVEL_SPAN_HZ / _EDGE_STEP_HZ)
    passed = np.flatnonzero(outwards > _EDGE_FALL * np.median(outwards[: 3 * span]))
    if len(passed) < 2 * span or passed[-1] == len(outwards) - 1:
        return math.inf
    levels = outwards[: passed[-1] + 1]
    levels = levels / np.median(levels[-2 * span :])
    shoulder, halved = (np.flatnonzero(levels >= share)[-1] for share in (0.85, 0.25))
    return float(max(2 * shoulder - halved, span))


def without_tones(samples: Complexes, rate_hz: float) -> Complexes:
    """Notches out steady carriers. Samples that are zero, and so missing, stay so."""
    size = fft.next_fast_len(round(rate_hz / _TONE_STEP_HZ))
    if len(samples) < 4 * size:
        return samples
    spectrum = np.median(_spectra(samples, size), axis=0)
    tones = spectrum > _TONE_RISE * median_filter(spectrum, 101, mode="wrap")
    if not tones.any():
        return samples
    whole = fft.fft(samples, 1 << (len(samples) + 4 * size).bit_length())
    near = np.flatnonzero(tones[np.rint(fft.fftfreq(len(whole)) * size).astype(int)])
    strengths, bins_per_hz = power(whole[near]), len(whole) / rate_hz
    peaks = near[strengths == maximum_filter1d(strengths, round(2 * _TONE_STEP_HZ * bins_per_hz))]
    half = math.ceil(_NOTCH_HZ / 2 * bins_per_hz)
    whole[(peaks[:, None] + np.arange(-half, half + 1)) % len(whole)] = 0
    return np.asarray(fft.ifft(whole)[: len(samples)] * (samples != 0))


def _spectra(samples: Complexes, size: int) -> Floats:
    pieces = samples[: len(samples) // size * size].reshape(-1, size)
    return power(fft.fft(pieces * np.hanning(size).astype(np.float32)))
