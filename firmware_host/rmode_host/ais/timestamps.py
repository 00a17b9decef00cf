"""The estimators of Zhang, Zhang and Wang, Sensors 17(5):1183, 2017.

Each change of level is a timestamp in the discriminator's output: a zero crossing, and a peak of
the derivative. A line through the timestamps (their equation 20) gives the arrival time.
"""

import math
from typing import NamedTuple

import numpy as np

from rmode_gateware.ais_plan import CHANNEL_WIDTH_HZ, PREFILTER_BT, TRAINING_BITS
from rmode_host.ais.baseband import (
    BASEBAND_HZ,
    MAIN_LOBE,
    SAMPLES_PER_BIT,
    Samples,
    isolate,
    surroundings,
)
from rmode_host.ais.demodulate import DecodedBurst
from rmode_host.ais.gmsk import Reals, spread_of
from rmode_host.ais.likelihood import LikelihoodFit, clean_bits

_FINE = 8
"""Points for each sample, at which the pre-filter is evaluated."""
_FINE_HZ = _FINE * BASEBAND_HZ
_WINDOW = np.arange(-_FINE * SAMPLES_PER_BIT // 2, _FINE * SAMPLES_PER_BIT // 2 + 1)
_MARGIN = 4 * SAMPLES_PER_BIT


class Timestamps(NamedTuple):
    bits: Reals
    """Counted from the start flag."""
    crossings_s: Reals
    peaks_s: Reals


def find_timestamps(samples: Samples, burst: DecodedBurst, fit: LikelihoodFit) -> Timestamps:
    """`fit` only tunes the discriminator, and says within half a bit where to look."""
    first, last = clean_bits(burst)
    edges = np.flatnonzero(np.diff(burst.levels)) + 1
    bits = edges[(edges > first) & (edges < last)] - TRAINING_BITS
    expected_s = fit.toa_s + bits * fit.bit_s
    start = math.floor(expected_s[0] * BASEBAND_HZ) - _MARGIN
    stop = math.ceil(expected_s[-1] * BASEBAND_HZ) + _MARGIN
    planes = np.zeros((2, stop - start), np.float32)
    isolate(surroundings(samples, start, stop, MAIN_LOBE), fit.offset_hz, MAIN_LOBE, *planes)
    i, q = planes.astype(float)
    deviation = _prefilter(np.angle((i + 1j * q)[1:] * (i - 1j * q)[:-1]))
    origin_s = (start + 0.5) / BASEBAND_HZ

    middles = np.round((expected_s - origin_s) * _FINE_HZ).astype(int)
    rising = deviation[middles[:, None] + _WINDOW] * burst.levels[bits + TRAINING_BITS, None]
    window_s = origin_s + (middles + _WINDOW[0]) / _FINE_HZ
    crossings = _zero_crossings(rising)
    peaks = _peaks(np.diff(rising)) + 0.5
    return Timestamps(
        bits.astype(float), window_s + crossings / _FINE_HZ, window_s + peaks / _FINE_HZ
    )


def fit_line(bits: Reals, times_s: Reals, bit_s: float | None) -> tuple[float, float]:
    """The time of bit 0 and its standard deviation. The slope is fitted unless it is given."""
    if bit_s is None:
        centred = bits - bits.mean()
        slope_weights = centred / (centred @ centred)
        bit_s = float(slope_weights @ times_s)
        weights = 1 / len(bits) - bits.mean() * slope_weights
    else:
        weights = np.full(len(bits), 1 / len(bits))
    origins_s = times_s - bits * bit_s
    toa_s = float(weights @ origins_s)
    # Timestamps a bit apart push each other away. That cancels within each chain of them, so
    # the scatter that matters is between the chains.
    chains = np.flatnonzero(np.diff(bits, prepend=-math.inf) > 1)
    pulls_s = np.add.reduceat(weights * (origins_s - toa_s), chains)
    return toa_s, math.sqrt(pulls_s @ pulls_s * len(chains) / max(len(chains) - 2, 1))


def fusion_weight(cn0_dbhz: float) -> float:
    """The zero crossings' share: equation 22, with the SNR taken in the channel's width."""
    snr_db = cn0_dbhz - 10 * math.log10(CHANNEL_WIDTH_HZ)
    return 0.1195 * math.atan(0.1386 * snr_db - 2.7634) + 0.85


def _prefilter(deviation: Reals) -> Reals:
    """The Gaussian filter, which is also smooth enough to interpolate."""
    spread = spread_of(PREFILTER_BT) * SAMPLES_PER_BIT * _FINE
    lags = np.arange(-math.ceil(6 * spread), math.ceil(6 * spread) + 1)
    fine = np.zeros(_FINE * len(deviation))
    fine[::_FINE] = deviation
    return np.convolve(fine, np.exp(-((lags / spread) ** 2) / 2), "same")


def _zero_crossings(rising: Reals) -> Reals:
    """In each row, the upward crossing that best parts what is negative from what is positive."""
    rows = np.arange(len(rising))
    before = np.cumsum(rising, axis=1)[:, :-1].argmin(axis=1)
    low, high = rising[rows, before], rising[rows, before + 1]
    return np.asarray(before + np.clip(-low / np.maximum(high - low, 1e-12), 0, 1))


def _peaks(slopes: Reals) -> Reals:
    rows = np.arange(len(slopes))
    top = slopes[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (slopes[rows, top + shift] for shift in (-1, 0, 1))
    bend = np.maximum(2 * peak - before - after, 1e-12)
    return np.asarray(top + np.clip((after - before) / (2 * bend), -1, 1))
