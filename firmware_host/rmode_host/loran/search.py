"""Finds stations by their phase codes.

A chain repeats every two GRIs, so its spectrum is a comb of lines. Picking that comb from one
long FFT, weighting it by a code's spectrum and transforming back correlates the whole window
with the code at every delay, for the price of one short FFT.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from rmode_gateware import loran_plan as plan
from rmode_host.geodesy import Floats
from rmode_host.loran.baseband import Decimator
from rmode_host.loran.pulse import Complexes, delayed, power, pulse_spectrum

_LEAST_RATE_HZ = 12_000
_HALF_BAND_HZ = 4000
_LINES = np.arange(-600, 600)
_DELAYS = 2048
_PADDING = 3
_TABLE_STEP_HZ = 2
_BATCH = 100
_LIMIT = 3
"""Times the usual power."""
_RINGING = 0.1
_SHORTLIST = 12
_LAGS = 6


class Sighting(NamedTuple):
    gri: int
    master: bool
    start_s: float
    """Of a group with code A, from the window's first sample."""
    score: float = 0.0
    """The correlation's power over the noise's. Noise exceeds s with a chance of exp(-s)."""


def gri_s(gri: int) -> float:
    return gri * plan.GRI_UNIT_NS * 1e-9


def limited(samples: Complexes, rate_hz: float) -> tuple[Complexes, float]:
    """The middle of the band and its rate, with crashes and strong pulses cut down to the rest."""
    factor = max(int(rate_hz // _LEAST_RATE_HZ), 1)
    samples = Decimator(factor).push(samples)
    local = uniform_filter1d(power(samples), 3)
    heard = local[samples != 0][::7]
    limit = _LIMIT * np.median(heard) if len(heard) else 0
    # A strong pulse's ringing is cut down with it, or the two would look alike.
    local = np.maximum(local, _RINGING * maximum_filter1d(local, round(2e-3 * rate_hz / factor)))
    return samples / np.sqrt(np.maximum(local, limit + 1e-30)), rate_hz / factor


class Comb:
    """The spectrum of a window of `limited` samples."""

    def __init__(self, samples: Complexes, rate_hz: float) -> None:
        # Powers of two only, since the FFT keeps a table for each size that it has seen.
        size, middle = 1 << (_PADDING * len(samples)).bit_length(), len(samples) // 2
        # With time zero in the middle, the nearest bin is good enough for a line.
        padded = np.zeros(size, np.complex64)
        padded[: len(samples) - middle], padded[size - middle :] = np.split(samples, [middle])[::-1]
        self._spectrum = fft.fft(padded, overwrite_x=True)
        self._rate_hz, self._middle_s = rate_hz, middle / rate_hz

    def likeliest(self, gris: Sequence[int]) -> list[int]:
        """The few of many GRIs that correlate best."""
        batches = np.array_split(np.array(gris), math.ceil(len(gris) / _BATCH))
        peaks = np.concatenate([self._profiles(each, 0).max(axis=(0, 2)) for each in batches])
        return [gris[index] for index in np.argsort(-peaks / gris)[:_SHORTLIST]]

    def repeating(self) -> list[int]:
        """The few GRIs at which the samples repeat best, whatever the carrier's offset."""
        likeness = power(fft.ifft(power(self._spectrum), 4 * len(self._spectrum)))
        lags_s = np.outer(2 * gri_s(1) * np.array(plan.GRIS), np.arange(1, _LAGS + 1))
        lags = np.rint(4 * self._rate_hz * lags_s).astype(int) % len(likeness)
        return [plan.GRIS[index] for index in np.argsort(-likeness[lags].sum(1))[:_SHORTLIST]]

    def offset_of(self, gris: Sequence[int], near_hz: float, within_hz: float) -> tuple[int, float]:
        """The GRI and the carrier's offset that correlate best."""
        step_hz = 1 / (4 * self._middle_s)
        steps = round(within_hz / step_hz)
        offsets_hz = near_hz + step_hz * np.arange(-steps, steps + 1)
        peaks = np.array([self._profiles(gri, offsets_hz).max(axis=(0, 2)) / gri for gri in gris])
        # Offsets 1/GRI apart differ by little more than noise, and the smaller is the likelier.
        best = int(np.argmax(peaks * (1 - 0.005 * np.abs(offsets_hz))))
        return gris[best // len(offsets_hz)], float(offsets_hz[best % len(offsets_hz)])

    def sightings(self, gri: int, least_score: float, offset_hz: float = 0) -> Iterator[Sighting]:
        """The peaks of both codes' correlations."""
        profiles = self._profiles(gri, offset_hz)[:, 0]
        scores = profiles * math.log(2) / (np.median(profiles) + 1e-30)
        peaks = (scores > least_score) & (scores > np.roll(scores, 1, 1))
        for code, delay in np.argwhere(peaks & (scores >= np.roll(scores, -1, 1))):
            start_s = self._middle_s + 2 * gri_s(gri) * delay / _DELAYS
            yield Sighting(gri, not code, float(start_s), float(scores[code, delay]))

    def _profiles(self, gris: ArrayLike, offsets_hz: ArrayLike) -> Floats:
        """Correlation power by code (master first), hypothesis and delay."""
        hertz = _LINES / (2 * gri_s(1) * np.reshape(gris, (-1, 1)))
        bins = (hertz + np.reshape(offsets_hz, (-1, 1))) * (len(self._spectrum) / self._rate_hz)
        lines = self._spectrum.take(np.rint(bins).astype(np.intp), mode="wrap")
        table = _matched_filters()
        rows = table.shape[1] // 2
        places = np.clip((hertz / _TABLE_STEP_HZ + rows / 2).astype(np.intp), 0, rows - 1)
        filters = table.take(places + rows * (_LINES % 2), axis=1)
        return power(fft.ifft(lines * filters, _DELAYS))


@cache
def _matched_filters() -> Complexes:
    """For each code, by frequency: the even lines' weights, then the odd lines'."""
    steps = _HALF_BAND_HZ // _TABLE_STEP_HZ + 1
    hertz = np.asarray(_TABLE_STEP_HZ * np.arange(0.5 - steps, steps), float)
    codes = np.array([plan.MASTER_CODES, plan.SECONDARY_CODES])[..., : plan.PULSES]
    groups = codes @ delayed(hertz, plan.PULSE_SPACING_S * np.arange(plan.PULSES))
    groups = groups * pulse_spectrum(hertz) / plan.PEAK_S * (np.abs(hertz) < _HALF_BAND_HZ)
    a, b = groups[:, 0], groups[:, 1]
    return np.hstack([a + b, a - b]).conj().astype(np.complex64)
