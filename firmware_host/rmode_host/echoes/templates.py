"""What a path and a tone look like to one receiver, once its noise is made white."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import toeplitz
from scipy.ndimage import maximum_filter1d

from rmode_gateware.channel_frames import SWEEP_EDGES, TAPS, TAPS_PER_CHIP
from rmode_gateware.plan import CHIP_HZ
from rmode_host.echoes.response import LAGS_NS, Response
from rmode_host.link.channel import CHIP_NS, TAP_NS
from rmode_host.multipath import Complexes, Family, Search

_Floats = NDArray[np.float64]

_TAP_HZ = CHIP_HZ * TAPS_PER_CHIP
_GRID_HZ = np.fft.fftfreq(4 * TAPS, 1 / _TAP_HZ)
_FLOOR = 0.1
"""The filter's skirts are raised by 10 dB at most: beyond that, drift and the ADC's noise rule."""
_SHARP_CHIPS = (-0.4, 1.25)
"""Outside these lags a copy may need more of the response than was measured."""
_RINGING = 1e4
"""So there, against the noise, this much is allowed for ringing at the band's edges."""
_PATH_TAPS = range(-5 * TAPS_PER_CHIP // 4, 9 * TAPS_PER_CHIP // 4)
_TONE_STEP_HZ = CHIP_HZ / 12
_SMOOTHING_NS2 = TAP_NS**2 / 6
"""The variance of the blur that a tap, and a slope between taps, add."""


class Templates:
    """`whitener @ taps` has noise of power 1 / (C/N0) in each sample. Paths are placed in ns."""

    def __init__(self, response: Response) -> None:
        power = _filter_power(response.taps)
        # The filter is known only every chip rate, so its edges are taken at their widest.
        widest = maximum_filter1d(power, len(power) // TAPS_PER_CHIP + 1, mode="wrap")
        passed_hz = _GRID_HZ[widest > _FLOOR / 4]
        self.bandwidth_hz = float(power.sum() ** 2 / (power**2).sum() * _GRID_HZ[1])
        self.whitener = _whitener(widest, self.bandwidth_hz)

        self._taps = response.taps
        tones_hz = np.arange(passed_hz.min(), passed_hz.max(), _TONE_STEP_HZ)
        waves = np.exp(2e-9j * np.pi * np.outer(tones_hz, LAGS_NS))
        self._tones = Family(tones_hz, waves @ self.whitener.T, _TONE_STEP_HZ / 2, stride=2)

        noise = self.whitener @ _edge_noise(power) @ self.whitener.conj().T
        self._freedom = float(noise.trace().real)

    def search(self, shift_hz: float = 0) -> Search:
        """For paths and then tones, with the carrier so much higher in the filter than it was."""
        shifts = np.array(_PATH_TAPS)
        padded = np.pad(_retuned(self._taps, shift_hz), TAPS)
        copies = padded[TAPS + np.arange(TAPS) - shifts[:, None]]
        paths = Family(shifts * TAP_NS, copies @ self.whitener.T, closest=TAP_NS / 4)
        return Search((paths, self._tones), self._freedom)


def _retuned(taps: Complexes, shift_hz: float) -> Complexes:
    """The taps' slope is 2 h(t) - h(t - T) - h(t + T), and the shift turns h by 2 pi shift t."""
    slopes = np.diff(taps, prepend=0).reshape(3, -1)
    neighbours = toeplitz([2, -1, 0])
    radians_per_ns = -2e-9 * np.pi * shift_hz
    turns = np.exp(1j * radians_per_ns * (LAGS_NS - TAP_NS / 2)).reshape(3, -1)
    turned = (neighbours @ (np.linalg.solve(neighbours, slopes) * turns)).cumsum()
    # The taps' own smoothing follows the carrier, so its share of the turn is taken back.
    return np.asarray(turned + 1j * radians_per_ns * _SMOOTHING_NS2 * np.gradient(turned, TAP_NS))


def _filter_power(taps: Complexes) -> _Floats:
    """|H|^2 on `_GRID_HZ`. The taps' slope holds H (2 - 2 cos wT), so read it at that's crests."""
    crests_hz = (np.arange(TAPS_PER_CHIP) - (TAPS_PER_CHIP - 1) / 2) * CHIP_HZ
    slopes = np.diff(taps) @ np.exp(-2e-9j * np.pi * np.outer(LAGS_NS[1:], crests_hz))
    gains = np.abs(slopes) / 4 / np.sinc(crests_hz / _TAP_HZ)
    return np.asarray(np.interp(_GRID_HZ, crests_hz, gains**2))


def _covariance(spectrum: _Floats) -> Complexes:
    """Of the taps, for noise with this density at 0 dB-Hz."""
    return np.asarray(toeplitz(np.fft.ifft(spectrum)[:TAPS]) * _TAP_HZ / SWEEP_EDGES)


def _edge_noise(power: _Floats) -> Complexes:
    """Taps a chip apart share half their noise, since half of all edges have a neighbour."""
    return _covariance(power * (1 - np.cos(2 * np.pi * _GRID_HZ / CHIP_HZ)))


def _whitener(power: _Floats, bandwidth_hz: float) -> Complexes:
    first, last = (chips * CHIP_NS for chips in _SHARP_CHIPS)
    blurred = (first > LAGS_NS) | (last < LAGS_NS)
    ringing = _covariance(_RINGING * (np.abs(_GRID_HZ) > 0.3 * bandwidth_hz))
    noise = _edge_noise(np.maximum(power, _FLOOR)) + np.outer(blurred, blurred) * ringing
    whitener = np.linalg.inv(np.linalg.cholesky(noise))
    # Keep only what the filter lets through.
    shares, directions = np.linalg.eigh(whitener @ _edge_noise(power) @ whitener.conj().T)
    return np.asarray(directions[:, shares > 0.1].conj().T @ whitener)
