"""Explains a signal as a few delayed copies of a known response, by least squares.

    signal = sum over k of amplitude[k] copy(place[k]) + white noise

A copy comes from a `Family`, and its place is a real number: a path's delay, or a tone's frequency.
Amplitudes are complex, and are solved for exactly at every step (variable projection, with
Kaufman's Jacobian). Copies are added while one pays, and dropped when one no longer does.
Nothing here knows the waveform or the units.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline, make_interp_spline

__all__ = ["Complexes", "Copy", "Family", "Fit", "Search"]

Complexes = NDArray[np.complex128]
_Floats = NDArray[np.float64]

_MOST_STEPS = 25
_SETTLED = 0.02
"""A step that would gain less, in units of the noise, moves no place by a fifth of its sigma."""
_DAMPINGS = (1e-9, 1e-5, 1e-3, 0.1, 10)
_LONGEST_STEP = 1.5
"""In steps of the search."""


class Family:
    """The copy at any place, from a `table` with a row for each of the evenly spaced `places`.

    They must be close enough for a spline of degree 5: three to a cycle of the highest frequency.
    The search tries every `stride`th. Two copies are kept `closest` apart.
    """

    def __init__(self, places: _Floats, table: Complexes, closest: float, stride: int = 1) -> None:
        spline = make_interp_spline(places, np.ascontiguousarray(table).view(np.float64), k=5)
        self._spline = BSpline.construct_fast(spline.t, np.ascontiguousarray(spline.c), spline.k)
        self.closest = closest
        self.places, self.table = places[::stride], np.ascontiguousarray(table[::stride])
        self.step = float(self.places[1] - self.places[0])
        self.energies = _energy(self.table)

    def at(self, places: Sequence[float], derivative: int = 0) -> Complexes:
        return np.asarray(self._spline(places, derivative)).view(np.complex128)


class Copy(NamedTuple):
    family: Family
    place: float


class Fit:
    """The best amplitudes for these copies. Variances are for noise of unit power in a sample."""

    def __init__(self, signal: Complexes, copies: Sequence[Copy]) -> None:
        self.signal = signal
        groups = {
            family: _spread(family, sorted(each.place for each in copies if each.family is family))
            for family in dict.fromkeys(each.family for each in copies)
        }
        self.copies = [Copy(family, place) for family in groups for place in groups[family]]
        """Those of one family lie together, in order of place."""
        shapes = np.concatenate([family.at(places) for family, places in groups.items()])
        slopes = np.concatenate([family.at(places, 1) for family, places in groups.items()])
        self._shapes, conjugates = shapes, shapes.conj()
        self._inverse = np.linalg.inv(conjugates @ shapes.T)
        solver = self._inverse @ conjugates
        self.amplitudes: Complexes = solver @ signal
        self._residual = signal - self.amplitudes @ shapes
        self.misfit = float(np.vdot(self._residual, self._residual).real)
        slopes *= self.amplitudes[:, None]
        self._absorbed = solver @ slopes.T  # How the amplitudes would make up for a move.
        self._moves = slopes - self._absorbed.T @ shapes
        self._curvature = (self._moves.conj() @ self._moves.T).real

    @cached_property
    def covariance(self) -> _Floats:
        """Of the places, with all the others and the amplitudes unknown."""
        return np.asarray(np.linalg.inv(self._damped(1e-12)) / 2, np.float64)

    @cached_property
    def significances(self) -> _Floats:
        """Each amplitude's square over its variance."""
        from_places = ((self._absorbed @ self.covariance) * self._absorbed.conj()).sum(axis=1)
        variances = (self._inverse.diagonal() + from_places).real
        return np.asarray(np.abs(self.amplitudes) ** 2 / variances)

    def gains(self, table: Complexes, energies: _Floats | None = None) -> _Floats:
        """How far each row would lower the misfit as one more copy, if the others moved to suit.

        With amplitude b, what the others cannot mimic has the energy A |b|^2 - Re(B b^2).
        """
        energies = _energy(table) if energies is None else energies
        products, count = self._probes @ table.T, len(self.copies)
        score, shared, moved = products[0].conj(), products[1 : 1 + count], products[1 + count :]
        a = energies - _energy(shared.T) - _energy(moved.T) / 2
        b = (moved * moved).sum(axis=0) / 2
        gains = a * np.abs(score) ** 2 + (b * score * score).real
        return np.asarray(gains / np.maximum(a * a - np.abs(b) ** 2, (1e-7 * energies) ** 2))

    def refined(self, tolerance: float) -> "Fit":
        """With the places moved until the misfit falls by less than `tolerance`."""
        fit = self
        for _ in range(_MOST_STEPS):
            before, fit = fit, fit._stepped(tolerance)
            if before.misfit - fit.misfit < tolerance:
                break
        return fit

    def _stepped(self, tolerance: float) -> "Fit":
        gradient = (self._moves.conj() @ self._residual).real
        longest = np.array([_LONGEST_STEP * copy.family.step for copy in self.copies])
        for damping in _DAMPINGS:
            steps = np.linalg.solve(self._damped(damping), gradient)
            if steps @ gradient < tolerance:
                break
            steps /= max(1, np.abs(steps / longest).max())
            moves = zip(self.copies, steps.tolist(), strict=True)
            moved = Fit(self.signal, [Copy(each.family, each.place + by) for each, by in moves])
            if moved.misfit < self.misfit:
                return moved
        return self

    def _damped(self, damping: float) -> _Floats:
        return np.asarray(self._curvature + np.diag(damping * self._curvature.diagonal() + 1e-100))

    @cached_property
    def _probes(self) -> Complexes:
        """The residual, then orthonormal bases of the copies and of their moves; conjugated."""
        shapes = np.linalg.cholesky(self._inverse).conj().T @ self._shapes.conj()
        moves = np.linalg.solve(np.linalg.cholesky(self._damped(1e-9)), self._moves.conj())
        # What one more step would take out must not be put down to a new copy.
        residual = self._residual.conj() - (moves @ self._residual).real @ moves
        return np.concatenate([[residual], shapes, moves])


@dataclass(frozen=True)
class Search:
    """Which copies to try, and when one pays: by how many times the noise it lowers the misfit."""

    families: Sequence[Family]
    freedom: float
    """How many samples' worth of noise the signal holds."""
    most: int = 8
    to_add: float = 15.0
    """Noise alone passes x with a chance of exp(-x) at each place that can be told apart."""
    to_keep: float = 9.0

    def noise(self, fit: Fit) -> float:
        """A sample's noise power, if the misfit is nothing else."""
        return fit.misfit / max(self.freedom - 1.5 * len(fit.copies), 1)

    def explain(
        self, signal: Complexes, start: Sequence[Copy], least_noise: float, most_noise: float
    ) -> Fit | None:
        """A fit to which no copy would pay, and which leaves only noise, if `most` copies give one.

        The noise is taken from the misfit, within the limits given.
        """
        try:
            return self._explain(signal, start, least_noise, most_noise)
        except np.linalg.LinAlgError:  # The copies have crowded until they cannot be told apart.
            return None

    def _explain(
        self, signal: Complexes, start: Sequence[Copy], least_noise: float, most_noise: float
    ) -> Fit | None:
        def noise(fit: Fit) -> float:
            return min(max(self.noise(fit), least_noise), most_noise)

        def settled(copies: Sequence[Copy]) -> Fit:
            fit = Fit(signal, copies).refined(_SETTLED * most_noise)
            return fit.refined(_SETTLED * noise(fit)) if 10 * noise(fit) < most_noise else fit

        def pruned(fit: Fit) -> Fit:
            for index in np.argsort(fit.significances)[: len(fit.copies) - 1]:
                if fit.significances[index] < self.to_keep * noise(fit):
                    fewer = settled(fit.copies[:index] + fit.copies[index + 1 :])
                    if fewer.misfit - fit.misfit < self.to_keep * noise(fit):
                        return pruned(fewer)
            return fit

        fit = pruned(settled(start))
        for _ in range(2 * self.most):
            gain, copy = self._best(fit)
            # A copy can gain more once it has moved off the search's grid.
            more = settled([*fit.copies, copy]) if gain > 0.6 * self.to_add * noise(fit) else fit
            if fit.misfit - more.misfit < self.to_add * noise(more):
                return fit if self.noise(fit) <= most_noise else None
            fit = pruned(more)
            if len(fit.copies) > self.most:
                break
        return None

    def _best(self, fit: Fit) -> tuple[float, Copy]:
        found = []
        for family in self.families:
            gains = fit.gains(family.table, family.energies)
            for copy in fit.copies:
                if copy.family is family:
                    gains[np.abs(family.places - copy.place) < family.step / 2] = 0
            best = gains.argmax()
            found.append((float(gains[best]), Copy(family, float(family.places[best]))))
        return max(found, key=lambda each: each[0])


def _energy(rows: Complexes) -> _Floats:
    return np.asarray((rows.real**2 + rows.imag**2).sum(axis=-1))


def _spread(family: Family, places: list[float]) -> list[float]:
    """Sorted places, kept within the table and apart."""
    spread: list[float] = []
    for place in places:
        place = min(max(place, family.places[0]), family.places[-1])
        spread.append(max(place, spread[-1] + family.closest) if spread else place)
    return spread
