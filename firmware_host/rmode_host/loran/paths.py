"""Splits a station's mean pulse into a ground wave and sky waves.

    response(f) = standard pulse(f) · exp(tilt · u) · Σ amplitude · exp(-2πj f delay)

u runs from -1 to 1 over the band. The tilt stands for the antennas: it moves no lone pulse, but
left out it would pass for a close sky wave. A real pulse also differs from the standard, mostly
in its tail. That counts as noise, made of faint copies of the pulse, so the leading edge weighs
most and the ground wave's sigma allows for the shape.
"""

import math
from typing import NamedTuple

import numpy as np

from rmode_host.geodesy import Floats
from rmode_host.loran.pulse import Complexes, delayed, power, pulse_spectrum

_MAX_PATHS = 4
_CLOSEST_S = 25e-6
_CLOSE_S = 200e-6
_CANDIDATES_S = np.arange(-400e-6, 2300e-6, 10e-6)
_SPLITS_S = 1e-6 * np.array([(-30, 30), (-55, 55), (-100, 0), (0, 100)])
_UNSEEN_S = np.arange(35e-6, 150e-6, 5e-6)
_COPIES_S = np.arange(-60e-6, 2300e-6, 60e-6)
_COPY_SIZES = np.interp(_COPIES_S, [120e-6, 360e-6], [0.04, 0.02])
_TRUSTED_SCORE = 5000
"""No real pulse is known better than noise would leave it at this power over the noise's."""
_PAYS = 14.0
"""The misfit that another path must remove, as noise very seldom does."""
_MARGINAL = 7.0
_EXACT = 5e-5
"""The share of a standard pulse's energy that is lost with the ringing beyond its window."""
_FAINTEST_GROUND = 0.1
"""Against the strongest path, in amplitude. A fainter path before it is misfit."""
_MOST_TILT = 1.0
_ROUNDS = 25


class Response(NamedTuple):
    """Spectra of mean pulses. The last axis is frequency."""

    hertz: Floats
    values: Complexes
    weights: Floats
    """The inverse of each value's variance."""

    def mean(self) -> "Response":
        weights = self.weights.sum(0)
        return Response(self.hertz, (self.values * self.weights).sum(0) / weights, weights)


class Paths(NamedTuple):
    delays_s: Floats
    """In order, so the ground wave's is first."""
    amplitudes: Complexes
    tilt: float
    misfit: float
    """About 1 for each frequency, if only noise is left."""
    sigma_s: float
    """Of the ground wave's delay."""
    doubt_s: float = 0.0
    """What the choice of this account of the pulse, among those that fit, adds to its error."""
    wary_sigma_s: float = math.inf
    """What `sigma_s` would be if a sky wave too faint to show had to be allowed for."""

    def spectra(self, hertz: Floats) -> Complexes:
        """Of each path."""
        return self.amplitudes[:, None] * _pulses(hertz, self.delays_s, self.tilt)


def find_paths(response: Response, peak_s: float) -> Paths:
    """The fewest paths that explain a mean pulse which starts near `peak_s`.

    Standard pulses are believed where a few of them leave only noise.
    """
    start_s, fitter = np.array([peak_s]), _Fitter(response, peak_s)
    paths, rival = fitter.grow(fitter.fit(start_s))
    tilted = _Fitter(response, peak_s, tilts=True).fit(start_s)
    lead = _cost(tilted) + _MARGINAL - _cost(paths)
    close = np.count_nonzero(paths.delays_s < paths.delays_s[0] + _CLOSE_S)
    if fitter.is_exact(paths) and close <= 2 and lead > -_MARGINAL:
        rivals, doubt_s = [rival, tilted if lead < _MARGINAL and close > 1 else None], 0.0
    else:
        fitter = _Fitter(response, peak_s, tilts=True, copies=True)
        paths, rival = fitter.grow(fitter.fit(start_s))
        # The shape is held from second to second. A lone pulse's is part of the station's delay.
        rivals, doubt_s = [rival], paths.sigma_s * (len(paths.delays_s) > 1)
    apart_s = max((abs(each.delays_s[0] - paths.delays_s[0]) for each in rivals if each), default=0)
    return paths._replace(
        doubt_s=math.hypot(doubt_s, apart_s), wary_sigma_s=fitter.wary_sigma_s(paths)
    )


def inverse(normal: Floats) -> Floats:
    """Of normal matrices. What they leave undetermined gets a huge variance."""
    least = 1e-14 * np.trace(normal, axis1=-2, axis2=-1)[..., None, None] + 1e-30
    return np.asarray(np.linalg.inv(normal + least * np.eye(normal.shape[-1])), float)


class _Fitter:
    """Least squares on one response, with the amplitudes projected out."""

    def __init__(
        self, response: Response, peak_s: float, *, tilts: bool = False, copies: bool = False
    ) -> None:
        self._hertz, self._roots = response.hertz, np.sqrt(response.weights)
        self._peak_s, self._tilts = peak_s, tilts
        self._ways: Complexes = np.zeros((0, len(self._hertz)), complex)
        self._distrust: Floats = np.zeros(0)
        if copies:
            energy = power(response.values) @ response.weights
            self._roots = self._roots / math.sqrt(1 + energy / _TRUSTED_SCORE)
            errors = self._roots * _pulses(self._hertz, peak_s + _COPIES_S, 0)
            size = np.linalg.norm(self._roots * response.values) / np.linalg.norm(errors[0])
            _, sizes, self._ways = np.linalg.svd(size * _COPY_SIZES[:, None] * errors, False)
            self._distrust = 1 - 1 / np.hypot(1, sizes)
        self._values = self._whitened(response.values)

    def is_exact(self, paths: Paths) -> bool:
        count, energy = len(self._hertz), float(power(self._values).sum())
        return paths.misfit < 1.2 * count + 4 * math.sqrt(count) + 4 * _EXACT * energy

    def fit(self, delays_s: Floats, tilt: float = 0.0) -> Paths:
        count = len(delays_s)
        best, step = self._try(delays_s, tilt)
        for _ in range(_ROUNDS):
            step /= max(1.0, np.abs(step[:count]).max() / 25)
            tilt = min(max(best.tilt + step[count:].sum(), -_MOST_TILT), _MOST_TILT)
            trial, next_step = self._try(_apart(best.delays_s + 1e-6 * step[:count]), tilt)
            gain = best.misfit - trial.misfit
            best, step = (trial, next_step) if gain > 0 else (best, step / 4)
            if abs(gain) < 1e-4 * best.misfit:
                break
        return best

    def grow(self, paths: Paths) -> tuple[Paths, Paths | None]:
        """Adds paths while they pay. Also gives the next, if it nearly did."""
        candidates = self._whitened(_pulses(self._hertz, self._peak_s + _CANDIDATES_S, paths.tilt))
        least = 0 if len(self._ways) else _EXACT * float(power(self._values).sum())
        while len(paths.delays_s) < _MAX_PATHS:
            trials = [self.fit(each, paths.tilt) for each in self._starts(paths, candidates, least)]
            best = min(filter(_is_plausible, trials), key=lambda each: each.misfit, default=None)
            gain = paths.misfit - best.misfit - least if best else 0
            if not best or gain < _PAYS * max(1, best.misfit / len(self._hertz) - 0.5):
                return paths, best if gain > _MARGINAL else None
            paths = best
        return paths, None

    def wary_sigma_s(self, paths: Paths) -> float:
        delays_s = paths.delays_s[0] + _UNSEEN_S
        delays_s = delays_s[np.abs(delays_s[:, None] - paths.delays_s).min(1) > _CLOSEST_S]
        basis, slopes = self._columns(paths)
        slopes = _outside(basis, slopes)
        skies = _outside(basis, self._whitened(_pulses(self._hertz, delays_s, paths.tilt)))
        shared = slopes.conj() @ skies.T / np.sqrt(power(skies).sum(1))
        normals = slopes.conj() @ slopes.T - np.einsum("ik,jk->kij", shared, shared.conj())
        variance = inverse(2 * normals.real)[:, 0, 0].max(initial=0)
        return max(math.sqrt(variance) * 1e-6, paths.sigma_s)

    def _starts(self, paths: Paths, candidates: Complexes, least: float) -> list[Floats]:
        """With one more path where it would help most, and with a lone one split in two."""
        basis, slopes = self._columns(paths)
        # The others' slopes may take up a new path's share, or may be what hides it.
        gains = np.maximum(
            *(self._gains(each, candidates) for each in (basis, np.vstack([basis, slopes])))
        )
        delays_s = self._peak_s + _CANDIDATES_S
        gains[np.abs(delays_s[:, None] - paths.delays_s).min(1) < 1.2 * _CLOSEST_S] = 0
        if gains.max() < (_MARGINAL + least) / 2:
            return []
        added_s = _apart(np.sort(np.append(paths.delays_s, delays_s[gains.argmax()])))
        return [added_s, *(paths.delays_s + _SPLITS_S if len(basis) == 1 else ())]

    def _gains(self, spanned: Complexes, candidates: Complexes) -> Floats:
        new = _outside(spanned, candidates)
        return np.asarray(power(new.conj() @ self._values) / (power(new).sum(1) + 1e-30))

    def _whitened(self, spectra: Complexes) -> Complexes:
        spectra = spectra * self._roots
        if not len(self._ways):
            return spectra
        return np.asarray(spectra - (spectra @ self._ways.conj().T * self._distrust) @ self._ways)

    def _columns(self, paths: Paths) -> tuple[Complexes, Complexes]:
        pulses = _pulses(self._hertz, paths.delays_s, paths.tilt)
        return self._whitened(pulses), self._slopes(pulses, paths.amplitudes)

    def _slopes(self, pulses: Complexes, amplitudes: Complexes) -> Complexes:
        """Of the model, by each delay in microseconds and then by the tilt."""
        slopes = pulses * amplitudes[:, None] * (-1e-6j * math.tau * self._hertz)
        by_tilt = [amplitudes @ pulses * _across(self._hertz)] * self._tilts
        return self._whitened(np.vstack([slopes, *by_tilt]))

    def _try(self, delays_s: Floats, tilt: float) -> tuple[Paths, Floats]:
        """The fit at these values, and Gauss and Newton's step from them."""
        pulses = _pulses(self._hertz, delays_s, tilt)
        basis = self._whitened(pulses)
        solver = np.linalg.solve(basis.conj() @ basis.T, basis.conj())
        amplitudes = solver @ self._values
        left = self._values - amplitudes @ basis
        slopes = self._slopes(pulses, amplitudes)
        slopes = slopes - (slopes @ solver.T) @ basis
        covariance = inverse(2 * (slopes.conj() @ slopes.T).real)
        sigma_s = 1e-6 * math.sqrt(covariance[0, 0])
        paths = Paths(delays_s, amplitudes, tilt, float(power(left).sum()), sigma_s)
        return paths, covariance @ (2 * (slopes.conj() @ left).real)


def _pulses(hertz: Floats, delays_s: Floats, tilt: float) -> Complexes:
    return np.asarray(
        pulse_spectrum(hertz) * np.exp(tilt * _across(hertz)) * delayed(hertz, delays_s)
    )


def _across(hertz: Floats) -> Floats:
    return np.asarray(hertz / np.abs(hertz).max())


def _outside(basis: Complexes, rows: Complexes) -> Complexes:
    _, sizes, spanned = np.linalg.svd(
        basis / np.linalg.norm(basis, axis=1, keepdims=True), full_matrices=False
    )
    spanned = spanned[sizes > 1e-8]
    return np.asarray(rows - (rows @ spanned.conj().T) @ spanned)


def _apart(delays_s: Floats) -> Floats:
    steps_s = _CLOSEST_S * np.arange(len(delays_s))
    return np.asarray(np.maximum.accumulate(delays_s - steps_s) + steps_s)


def _is_plausible(paths: Paths) -> bool:
    """Two paths that close up stand for a change of shape, and not for a sky wave."""
    sizes = np.abs(paths.amplitudes)
    parted = np.diff(paths.delays_s).min() > 1.02 * _CLOSEST_S
    return bool(parted and sizes[0] > _FAINTEST_GROUND * sizes.max())


def _cost(paths: Paths) -> float:
    return paths.misfit + _MARGINAL * len(paths.delays_s)
