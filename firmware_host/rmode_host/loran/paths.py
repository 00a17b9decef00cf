"""Splits a station's mean pulse into a ground wave and sky waves.

    response(f) = standard pulse(f) · exp(tilt·u + droop·u²) · Σ amplitude · exp(-2πj f delay)

u runs from -1 to 1 over the band. Tilt and droop stand for the antennas and the receiver. They
have no phase, so they move no lone pulse, but left out they would pass for a close sky wave.
"""

import math
from typing import NamedTuple

import numpy as np

from rmode_host.geodesy import Floats
from rmode_host.loran.pulse import Complexes, delayed, power, pulse_spectrum

__all__ = ["Paths", "Response", "find_paths", "inverse"]

_MAX_PATHS = 6
_CLOSEST_S = 25e-6
_CANDIDATES_S = np.arange(-400e-6, 2300e-6, 10e-6)
_UNSEEN_S = np.arange(35e-6, 150e-6, 5e-6)
_PAYS = 16.0
"""The misfit that another path must remove. Noise does so in about one fit of 30,000."""
_MARGINAL = 8.0
_UNSURE_SHAPE = 0.004
"""The share of a real pulse's energy that tilt and droop leave unexplained."""
_EXACT = 5e-5
"""The same for a standard pulse, whose ringing a window cuts off."""
_FAINTEST_GROUND = 0.1
"""Against the strongest path, in amplitude. A fainter path before it is misfit."""
_TAIL_S, _TAIL = 200e-6, 0.2
_MOST_SHAPE = 1.0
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
    shape: Floats
    """Tilt and droop, or empty."""
    misfit: float
    """About 1 for each frequency, if only noise is left."""
    sigma_s: float
    """Of the ground wave's delay."""
    doubt_s: float = 0.0
    """How far from it another account, which fits nearly as well, puts the ground wave."""
    wary_sigma_s: float = math.inf
    """What `sigma_s` would be if a sky wave too faint to show had to be allowed for."""

    def spectra(self, hertz: Floats) -> Complexes:
        """Of each path."""
        return self.amplitudes[:, None] * _pulses(hertz, self.delays_s, self.shape)


def find_paths(response: Response, peak_s: float) -> Paths:
    """The fewest paths that explain a mean pulse which starts near `peak_s`."""
    fitter = _Fitter(response, peak_s)
    lone = fitter.fit(np.array([peak_s]), np.zeros(0))
    plain, rival = fitter.grow(lone, _EXACT)
    chosen, rivals = plain, [rival]
    if plain is not lone or not fitter.is_exact(plain):
        shaped, _ = fitter.grow(fitter.fit(lone.delays_s, np.zeros(2)), _UNSURE_SHAPE)
        if not fitter.is_exact(plain):
            chosen, rivals = shaped, []
        elif abs(lead := _cost(shaped) - _cost(plain)) < _MARGINAL:
            rivals.append(shaped if len(shaped.delays_s) < len(plain.delays_s) else None)
        elif lead < 0:
            chosen, rivals = shaped, []
    doubt_s = max(
        (abs(each.delays_s[0] - chosen.delays_s[0]) for each in rivals if each), default=0
    )
    if len(chosen.shape) and len(chosen.delays_s) > 1:
        # The shape is held from second to second, so its error is in no second's own sigma.
        doubt_s = math.hypot(
            doubt_s, chosen.sigma_s * math.sqrt(chosen.misfit / len(response.hertz))
        )
    return chosen._replace(doubt_s=float(doubt_s), wary_sigma_s=fitter.wary_sigma_s(chosen))


class _Fitter:
    """Least squares on one response, with the amplitudes projected out."""

    def __init__(self, response: Response, peak_s: float) -> None:
        self._hertz, self._roots = response.hertz, np.sqrt(response.weights)
        self._values = response.values * self._roots
        self._energy = float(power(self._values).sum())
        self._slope = -1e-6j * math.tau * self._hertz
        self._candidates_s = peak_s + _CANDIDATES_S
        self._candidates = delayed(self._hertz, self._candidates_s)

    def is_exact(self, paths: Paths) -> bool:
        count = len(self._hertz)
        return paths.misfit < 1.2 * count + 4 * math.sqrt(count) + 4 * _EXACT * self._energy

    def fit(self, delays_s: Floats, shape: Floats) -> Paths:
        best, step = self._try(delays_s, shape)
        for _ in range(_ROUNDS):
            count = len(delays_s)
            step /= max(1.0, np.abs(step[:count]).max() / 25)
            moved_s = best.delays_s + 1e-6 * step[:count]
            bent = np.clip(best.shape + step[count:], -_MOST_SHAPE, _MOST_SHAPE)
            trial, next_step = self._try(_apart(moved_s), bent)
            gain = best.misfit - trial.misfit
            best, step = (trial, next_step) if gain > 0 else (best, step / 4)
            if abs(gain) < 0.02 + 1e-4 * best.misfit:
                break
        return best

    def grow(self, paths: Paths, unsure: float) -> tuple[Paths, Paths | None]:
        """Adds paths while they pay. Also gives the next, if it nearly did."""
        while len(paths.delays_s) < _MAX_PATHS:
            floor = unsure * self._energy
            trials = [self.fit(each, paths.shape) for each in self._starts(paths, floor)]
            trials = [each for each in trials if _is_plausible(each)]
            if not trials:
                break
            best = min(trials, key=lambda each: each.misfit)
            gain = (paths.misfit - best.misfit - floor) / max(1, best.misfit / len(self._hertz))
            if gain < _PAYS:
                return paths, best if gain > _MARGINAL else None
            paths = best
        return paths, None

    def wary_sigma_s(self, paths: Paths) -> float:
        basis, slopes = self._columns(paths.delays_s, paths.shape, paths.amplitudes)
        skies = self._roots * _pulses(self._hertz, paths.delays_s[0] + _UNSEEN_S, paths.shape)
        apart = np.abs(paths.delays_s[0] + _UNSEEN_S[:, None] - paths.delays_s).min(1) > _CLOSEST_S
        slopes, skies = _outside(basis, slopes), _outside(basis, skies[apart])
        shared = slopes.conj() @ skies.T / np.sqrt(power(skies).sum(1))
        normals = slopes.conj() @ slopes.T - np.einsum("ik,jk->kij", shared, shared.conj())
        variance = inverse(2 * normals.real)[:, 0, 0].max(initial=0)
        scale = max(1, paths.misfit / len(self._hertz))
        return max(math.sqrt(variance * scale) * 1e-6, paths.sigma_s)

    def _starts(self, paths: Paths, floor: float) -> list[Floats]:
        """With one more path where it would help most, and with the strongest split in two."""
        basis, slopes = self._columns(paths.delays_s, paths.shape, paths.amplitudes)
        left = self._values - paths.amplitudes @ basis
        pulse = self._roots * _pulses(self._hertz, np.zeros(1), paths.shape)[0]
        spanned = np.linalg.qr(np.vstack([basis, slopes[: len(basis)]]).T)[0]
        energy = power(pulse).sum()
        room = energy - power(self._candidates @ (pulse[:, None] * spanned.conj())).sum(1)
        # A path's slope is free only in phase, so what it spans is judged without that.
        own = np.linalg.qr(basis.T)[0]
        wide = energy - power(self._candidates @ (pulse[:, None] * own.conj())).sum(1)
        outside = left - spanned @ (spanned.conj().T @ left)
        gains = np.maximum(
            power(self._candidates @ (pulse * left.conj())) / (wide + 1e-6 * energy),
            power(self._candidates @ (pulse * outside.conj())) / (room + 1e-6 * energy),
        )
        gains[np.abs(self._candidates_s[:, None] - paths.delays_s).min(1) < 1.2 * _CLOSEST_S] = 0
        if gains.max() < (_MARGINAL + floor) / 2:
            return []
        starts = [np.sort(np.append(paths.delays_s, self._candidates_s[gains.argmax()]))]
        if len(paths.delays_s) < 3:
            strongest = np.abs(paths.amplitudes).argmax()
            halves_s = paths.delays_s[strongest] + np.array([-30e-6, 30e-6])
            starts.append(np.sort(np.append(np.delete(paths.delays_s, strongest), halves_s)))
        return [_apart(each) for each in starts]

    def _columns(
        self, delays_s: Floats, shape: Floats, amplitudes: Complexes
    ) -> tuple[Complexes, Complexes]:
        basis = self._roots * _pulses(self._hertz, delays_s, shape)
        return basis, self._slopes(basis, amplitudes, len(shape))

    def _slopes(self, basis: Complexes, amplitudes: Complexes, shapes: int) -> Complexes:
        """Of the model, by each delay in microseconds and then by the shape."""
        by_shape = _powers(self._hertz)[:shapes] * (amplitudes @ basis)
        return np.vstack([basis * amplitudes[:, None] * self._slope, by_shape])

    def _try(self, delays_s: Floats, shape: Floats) -> tuple[Paths, Floats]:
        """The fit at these values, and Gauss and Newton's step from them."""
        basis = self._roots * _pulses(self._hertz, delays_s, shape)
        solver = np.linalg.solve(basis.conj() @ basis.T, basis.conj())
        amplitudes = solver @ self._values
        left = self._values - amplitudes @ basis
        slopes = self._slopes(basis, amplitudes, len(shape))
        slopes = slopes - (slopes @ solver.T) @ basis
        covariance = inverse(2 * (slopes.conj() @ slopes.T).real)
        sigma_s = 1e-6 * math.sqrt(covariance[0, 0])
        paths = Paths(delays_s, amplitudes, shape, float(power(left).sum()), sigma_s)
        return paths, covariance @ (2 * (slopes.conj() @ left).real)


def _pulses(hertz: Floats, delays_s: Floats, shape: Floats) -> Complexes:
    pulses = pulse_spectrum(hertz) * delayed(hertz, delays_s)
    return pulses * np.exp(shape @ _powers(hertz)) if len(shape) else pulses


def _powers(hertz: Floats) -> Floats:
    across = hertz / np.abs(hertz).max()
    return np.array([across, across**2])


def _outside(basis: Complexes, rows: Complexes) -> Complexes:
    spanned = np.linalg.qr(basis.T)[0]
    return np.asarray(rows - (rows @ spanned.conj()) @ spanned.T)


def inverse(normal: Floats) -> Floats:
    """Of normal matrices. What they leave undetermined gets a huge variance."""
    scale = np.trace(normal, axis1=-2, axis2=-1)[..., None, None]
    return np.asarray(
        np.linalg.inv(normal + (1e-14 * scale + 1e-30) * np.eye(normal.shape[-1])), float
    )


def _apart(delays_s: Floats) -> Floats:
    steps_s = _CLOSEST_S * np.arange(len(delays_s))
    return np.asarray(np.maximum.accumulate(delays_s - steps_s) + steps_s)


def _is_plausible(paths: Paths) -> bool:
    """Two paths that close up stand for a change of shape, and not for a sky wave."""
    sizes = np.abs(paths.amplitudes)
    parted = np.diff(paths.delays_s).min() > 1.02 * _CLOSEST_S
    # A real pulse's tail is not the standard's, and looks like a faint sky wave close behind.
    tail = (paths.delays_s - paths.delays_s[0] < _TAIL_S) & (sizes < _TAIL * sizes[0])
    ground = sizes[0] > _FAINTEST_GROUND * sizes.max()
    return bool(parted and ground and not (len(paths.shape) and tail.any()))


def _cost(paths: Paths) -> float:
    return paths.misfit + _MARGINAL * (len(paths.delays_s) + bool(len(paths.shape)))
