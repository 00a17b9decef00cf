"""Takes the stations in a window apart.

Each station's groups are modelled as one pulse of free shape, learnt from the window, times the
phase code, Eurofix's shifts and a gain. The models are taken out of the samples. Blanking works
on what is left, so it removes crashes and other chains without biting into a station's own pulse.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import uniform_filter1d

from rmode_gateware import loran_plan as plan
from rmode_host.geodesy import Floats
from rmode_host.loran.paths import Response
from rmode_host.loran.pulse import Complexes, delayed, power, pulse_spectrum
from rmode_host.loran.search import Sighting, gri_s

_BEFORE_S, _SPAN_S = 3e-3, 16e-3
_PULSES_S = np.append(plan.PULSE_SPACING_S * np.arange(plan.PULSES), plan.NINTH_PULSE_S)
_DATA = slice(plan.STEADY_PULSES, plan.PULSES)
_SHIFTS_S = plan.SHIFT_S * np.array(plan.PATTERNS)
_TURNS = np.exp(-1j * math.tau * plan.CARRIER_HZ * _SHIFTS_S)
_PULL_IN_S = np.arange(-600e-6, 600e-6, 10e-6)
_SMOOTH_S = 400e-6
_BLANK = 5
"""A sample is blanked where the power about it is this many times the noise's."""
_OWN_MISFIT = 0.05
_LEAK = 0.01
"""The share of another station's power that its model is not trusted to remove."""
_SPELLS = 10
_EVEN = 0.55
_CLEANEST = 1e-4
"""Noise is never taken as less than this share of the samples' power."""


class Symbols(NamedTuple):
    values: NDArray[np.intp]
    doubts: Floats


class Scene:
    """A window's samples, less the stations modelled so far. `rate_hz` is by the chains' time."""

    def __init__(self, samples: Complexes, rate_hz: float, band_hz: tuple[float, float]) -> None:
        self.rate_hz, self.band_hz, self.seconds = rate_hz, band_hz, len(samples) / rate_hz
        self.margin = math.ceil(2 * _SPAN_S * rate_hz)
        self.residual = np.pad(samples.astype(np.complex64), self.margin)
        self.present = self.residual != 0
        self.modelled = np.zeros(len(self.residual), np.float32)
        """The power of the models."""
        self.least_noise = _CLEANEST * float(power(samples).mean()) + 1e-30

    def add(self, sighting: Sighting) -> "Track":
        track = Track(self, sighting)
        track.refine()
        return track

    def remove(self, track: "Track") -> None:
        track.replace_model(np.zeros_like(track.model))

    def unexplained(self) -> Complexes:
        """The residual, blanked where a station is too strong to have been taken out whole."""
        noise = max(float(np.median(power(self.residual[self.present][::7]))), self.least_noise)
        quiet = _LEAK * uniform_filter1d(self.modelled, _width(self.rate_hz)) < noise / 4
        return (self.residual * quiet)[self.margin : -self.margin]


class Track:
    """One station in one window. Arrays are by group, then by sample, frequency or pulse."""

    def __init__(self, scene: Scene, sighting: Sighting) -> None:
        self._scene, self.gri, self.master = scene, sighting.gri, sighting.master
        period_s, rate_hz = gri_s(self.gri), scene.rate_hz
        numbers = np.arange(
            math.ceil((-plan.NINTH_PULSE_S - sighting.start_s) / period_s),
            math.floor((scene.seconds - sighting.start_s) / period_s) + 1,
        )
        self.start_s = sighting.start_s
        self.starts_s = sighting.start_s + period_s * numbers
        """Of each group, as sighted. Delays count from these."""
        size = fft.next_fast_len(round(_SPAN_S * rate_hz))
        firsts = np.floor((self.starts_s - _BEFORE_S) * rate_hz).astype(int)
        self._places = scene.margin + firsts[:, None] + np.arange(size)
        self._hertz = np.asarray(fft.fftfreq(size, 1 / rate_hz), float)
        self._inside = (scene.band_hz[0] <= self._hertz) & (self._hertz <= scene.band_hz[1])
        self._leads_s = self.starts_s - firsts / rate_hz
        self._ramps = delayed(self._hertz, self._leads_s)
        self._comb = delayed(self._hertz, _PULSES_S)
        self._pull_in = delayed(self._hertz, -_PULL_IN_S)
        self._standard = pulse_spectrum(self._hertz) * rate_hz * self._inside
        self._codes = np.array(plan.MASTER_CODES if self.master else plan.SECONDARY_CODES)
        self._codes, self._is_b = self._codes[numbers % 2], numbers % 2 == 1

        self.model = np.zeros(self._places.shape, np.complex64)
        self.symbols: Symbols | None = None
        """None if the station sends no data."""
        self.peak_s = 0.0
        self._pulse: Complexes = np.zeros(size, np.complex64)
        self._gains: Complexes = np.ones(len(numbers), np.complex64)
        self._turns: Complexes = np.ones(self._codes.shape, np.complex64)
        """What each pulse is multiplied by, beside its code and its group's gain."""
        self._turns[:, plan.PULSES] = 0
        self._groups: Complexes = (self._codes * self._turns) @ self._comb
        self._listen(blank=False)
        self._learn_pulse()
        # A pulse of free shape would take in half of a ninth, so that is judged on the samples.
        sizes = self._weights @ (self._codes * self._project(self._spectra))
        self._turns[:, -1] = (sizes[-1] * sizes[:-1].mean().conj()).real > abs(
            sizes[:-1].mean()
        ) ** 2 / 2
        self._groups = (self._codes * self._turns) @ self._comb
        self._pulse = np.zeros(size, np.complex64)
        self._fit()

    def refine(self) -> None:
        """One more round of the fit, against the other stations' latest models."""
        self._listen(blank=True)
        self._fit()

    def _fit(self) -> None:
        self._whole = self._spectra + self._pulse * self._gains[:, None] * self._groups
        self._learn_pulse()
        self._demodulate(self._whole - self._pulse * self._groups)
        spectra = self._pulse * self._gains[:, None] * self._groups
        self.replace_model(fft.ifft(spectra * self._ramps))

    def _learn_pulse(self) -> None:
        self._pulse = self._average(np.ones((1, len(self._gains))))[0][0].astype(np.complex64)
        profile = self._pull_in @ (self._pulse * self._standard.conj())
        self.peak_s = float(_PULL_IN_S[np.abs(profile).argmax()])
        self._template = (self._standard * delayed(self._hertz, self.peak_s)).conj()

    def _project(self, spectra: Complexes) -> Complexes:
        """The matched filter's output at each pulse."""
        return np.asarray(spectra @ (self._comb.conj() * self._template).T)

    def replace_model(self, model: Complexes) -> None:
        model = model * self._scene.present[self._places]
        self._scene.residual[self._places] += self.model - model
        self._scene.modelled[self._places] += power(model) - power(self.model)
        self.model = model

    def responses(self, edges_s: Floats, blank: bool = True) -> tuple[Response, Floats]:
        """The mean pulse between each pair of edges, and how many pulses each rests on."""
        self._listen(blank)
        parts = (edges_s[:-1, None] <= self.starts_s) & (self.starts_s < edges_s[1:, None])
        pulses, weights = self._average(parts.astype(np.float32))
        inside = self._inside
        response = Response(
            self._hertz[inside],
            pulses[:, inside] / self._scene.rate_hz,
            weights[:, inside] * self._scene.rate_hz**2,
        )
        return response, parts @ self._kept[:, : plan.PULSES].sum(1)

    def follows_code(self) -> bool:
        """Whether each pulse, and each stretch of time, has its share, as a ghost's would not."""
        weights = (self._kept / self._noises[:, None])[:, : plan.PULSES]
        seen = (self._codes * self._project(self._whole))[:, : plan.PULSES] * weights
        codes = np.array([self._is_b, ~self._is_b])
        times = np.arange(len(seen)) * _SPELLS // len(seen) == np.arange(_SPELLS)[:, None]
        shares = (codes @ seen, codes @ weights), (times @ seen.sum(1), times @ weights.sum(1))
        return all(
            abs(sums.sum()) ** 2 > _EVEN * totals.sum() * (power(sums) / (totals + 1e-30)).sum()
            for sums, totals in shares
        )

    def _listen(self, blank: bool) -> None:
        """Takes the residual's spectra, and each group's noise and kept pulses."""
        scene, width = self._scene, _width(self._scene.rate_hz)
        residual, keep = scene.residual[self._places], scene.present[self._places]
        left, own = power(residual), power(self.model)
        if blank and keep.any():
            noise = max(float(np.median(left[keep][::5])) / math.log(2), scene.least_noise)
            excess = left + _LEAK * (scene.modelled[self._places] - own) - _OWN_MISFIT * own
            keep &= uniform_filter1d(excess, width) < _BLANK * noise
        peaks_s = self._leads_s[:, None] + _PULSES_S + self.peak_s + plan.PEAK_S
        peaks = np.clip(np.rint(peaks_s * scene.rate_hz).astype(int), 0, keep.shape[1] - 1)
        self._kept = np.take_along_axis(keep, peaks, 1)
        self._spectra = fft.fft(residual * keep) * self._ramps.conj()
        # In a bin. A group is believed when it is noisier than most, but not when it is quieter.
        noises = power(self._spectra[:, self._inside]).mean(1) / (keep.mean(1) + 1e-3)
        usual = float(np.median(noises[noises > 0])) if noises.any() else 0.0
        usual = max(usual, scene.least_noise * keep.shape[1])
        self._noises = np.where(noises > 1.3 * usual, noises, usual)
        shares = self._kept[:, : plan.PULSES].mean(1) + 1e-9
        # Were its pulses blanked far more than the rest, each round would overshoot elsewhere.
        self._weights = shares * max(1, keep.mean() / shares.mean() / 1.5) / self._noises

    def _average(self, parts: Floats) -> tuple[Complexes, Floats]:
        """The least-squares pulse of each set of groups, and the inverse of its variance."""
        energies = self._weights[:, None] * power(self._groups)
        weights = parts @ energies + 1e-30
        modelled = self._pulse * ((parts * self._gains) @ energies)
        left = (parts / self._noises) @ (self._spectra * self._groups.conj())
        return (modelled + left) / weights, weights

    def _demodulate(self, left: Complexes) -> None:
        """Finds the shifts and the gains in what the mean pulse leaves of each group."""
        unit = complex(self._pulse @ self._template) or 1e-15
        variances = self._noises * power(self._template).sum() / abs(unit) ** 2
        precisions = self._kept / variances[:, None]
        self.score = float(precisions[:, : plan.PULSES].sum())
        evidence = precisions * (self._turns + self._codes * self._project(left) / unit)

        slopes = self._decide(evidence * self._gains.conj()[:, None])
        # The gains follow the groups only as far as they vary by more than their noise.
        known = (precisions * power(self._turns))[:, :-1].sum(1) + 1e-9
        errors = (evidence * self._turns.conj())[:, :-1].sum(1) / known - 1
        excess = float(np.mean(known * power(errors))) - 1 - 4 / math.sqrt(len(known))
        spread = max(excess, 0) / known.mean()
        self._gains = (1 + errors * spread * known / (1 + spread * known)).astype(np.complex64)
        groups = (self._codes * self._turns) @ self._comb
        groups -= (
            1j * math.tau * self._hertz * ((self._codes[:, _DATA] * slopes) @ self._comb[_DATA])
        )
        self._groups = groups.astype(np.complex64)

    def _decide(self, evidence: Complexes) -> Complexes:
        """Sets each turn to its mean over Eurofix's symbols. Returns that of turn times shift."""
        fits = 2 * (evidence[:, _DATA] @ (_TURNS.conj() - 1).T).real
        best = fits.max(1)
        chances = np.exp(np.maximum(fits - best[:, None], -50))
        # A crash can make one group sure of anything, so each one's say is limited.
        if np.clip(best + np.log(chances.mean(1)), -10, 10).sum() <= 0:
            self.symbols, self._turns[:, _DATA] = None, 1
            return np.zeros_like(self._turns[:, _DATA])
        chances /= chances.sum(1, keepdims=True)
        self.symbols = Symbols(chances.argmax(1), 1 - chances.max(1))
        self._turns[:, _DATA] = chances @ _TURNS
        return np.asarray(chances @ (_TURNS * _SHIFTS_S))


def _width(rate_hz: float) -> int:
    return round(_SMOOTH_S * rate_hz) | 1
