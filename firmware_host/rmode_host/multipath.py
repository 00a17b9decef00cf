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
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline, make_interp_spline

Complexes = NDArray[np.complex128]
_Floats = NDArray[np.float64]

_MOST_STEPS = 25
_SETTLED = 0.02
"""A step that would gain less, in units of the noise, moves no place by a fifth of its sigma."""
_DAMPINGS = (1e-9, 1e-5, 1e-3, 0.1, 10)
_LONGEST_STEP = 1.5
"""In steps of the search."""
_MOST_CHANGE = 0.05
"""Of an amplitude, before the variances are worked out again."""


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


class Hint(NamedTuple):
    """What shows of a copy that is not in a fit."""

    gain: float
    """How far it would lower the misfit."""
    pull: float
    """How far it has moved the first copy, if it is there."""
    pull_variance: float


class _Form(NamedTuple):
    """A quadratic form in the real and imaginary parts of a number, for each row of a table."""

    even: _Floats
    odd: Complexes

    def of(self, z: Complexes) -> _Floats:
        return np.asarray(((self.even * z.conj() + self.odd * z) * z).real)


class _Tangent:
    """The model made linear about some copies, with the amplitudes that suit one signal."""

    def __init__(self, signal: Complexes, copies: Sequence[Copy]) -> None:
        self.copies = copies
        self.shapes = _shapes(copies)
        conjugates = self.shapes.conj()
        self.inverse = np.linalg.inv(conjugates @ self.shapes.T)
        self.solver = self.inverse @ conjugates
        self.amplitudes: Complexes = self.solver @ signal
        slopes = _shapes(copies, 1) * self.amplitudes[:, None]
        self.absorbed = self.solver @ slopes.T  # How the amplitudes would make up for a move.
        self.moves = slopes - self.absorbed.T @ self.shapes
        self.curvature = (self.moves.conj() @ self.moves.T).real
        self._searches: dict[Family, _Form] = {}
        self._neighbours: dict[float, tuple[Complexes, _Form, Complexes]] = {}

    def damped(self, damping: float) -> _Floats:
        return np.asarray(self.curvature + np.diag(damping * self.curvature.diagonal() + 1e-100))

    @cached_property
    def covariance(self) -> _Floats:
        return np.asarray(np.linalg.inv(self.damped(1e-12)) / 2, np.float64)

    @cached_property
    def amplitude_variances(self) -> _Floats:
        from_places = ((self.absorbed @ self.covariance) * self.absorbed.conj()).sum(axis=1)
        return np.asarray((self.inverse.diagonal() + from_places).real)

    @cached_property
    def stepper(self) -> Complexes:
        """The real part of its product with a residual is how far each copy should move."""
        return np.asarray(2 * self.covariance @ self.moves.conj())

    @cached_property
    def bases(self) -> Complexes:
        """Orthonormal ones of the copies, and then of their moves; conjugated."""
        shapes = np.linalg.cholesky(self.inverse).conj().T @ self.shapes.conj()
        moves = np.linalg.solve(np.linalg.cholesky(self.damped(1e-9)), self.moves.conj())
        return np.concatenate([shapes, moves])

    def form(self, table: Complexes, energies: _Floats) -> _Form:
        """Turns each row's product with the conjugate of a residual into that row's gain.

        With amplitude b, what the copies cannot mimic of a row has the energy A |b|^2 - Re(B b^2).
        """
        products = self.bases @ table.T
        shared, moved = products[: len(self.copies)], products[len(self.copies) :]
        a = energies - _energy(shared.T) - _energy(moved.T) / 2
        b = (moved * moved).sum(axis=0) / 2
        determinant = np.maximum(a * a - np.abs(b) ** 2, (1e-7 * energies) ** 2)
        return _Form(a / determinant, b.conj() / determinant)

    def search(self, family: Family) -> _Form:
        """That of a family's table, with nothing to gain where a copy already lies."""
        if family not in self._searches:
            form = self._searches[family] = self.form(family.table, family.energies)
            for copy in self.copies:
                if copy.family is family:
                    taken = np.abs(family.places - copy.place) < family.step / 2
                    form.even[taken] = form.odd[taken] = 0
        return self._searches[family]

    def neighbour(self, gap: float) -> tuple[Complexes, _Form, Complexes]:
        """A copy so far after the first, its form, and its pull for each unit of amplitude."""
        if gap not in self._neighbours:
            row = self.copies[0].family.at([self.copies[0].place + gap])
            self._neighbours[gap] = row, self.form(row, _energy(row)), row @ self.stepper[0]
        return self._neighbours[gap]


class Fit:
    """The best amplitudes for these copies. Variances are for noise of unit power in a sample."""

    def __init__(self, signal: Complexes, copies: Sequence[Copy]) -> None:
        spread = [
            Copy(family, place)
            for family in dict.fromkeys(each.family for each in copies)
            for place in _spread(family, sorted(c.place for c in copies if c.family is family))
        ]
        self._tangent = tangent = _Tangent(signal, spread)
        self._hold(signal, spread, tangent.amplitudes, signal - tangent.amplitudes @ tangent.shapes)

    def _hold(
        self, signal: Complexes, copies: list[Copy], amplitudes: Complexes, residual: Complexes
    ) -> None:
        self.signal, self.amplitudes, self._residual = signal, amplitudes, residual
        self.copies = copies
        """Those of one family lie together, in order of place."""
        self.misfit = float(np.vdot(residual, residual).real)

    @property
    def covariance(self) -> _Floats:
        """Of the places, with all the others and the amplitudes unknown."""
        return self._tangent.covariance

    @property
    def significances(self) -> _Floats:
        """Each amplitude's square over its variance."""
        return np.asarray(np.abs(self.amplitudes) ** 2 / self._tangent.amplitude_variances)

    def gains(self, table: Complexes, energies: _Floats | None = None) -> _Floats:
        """How far each row would lower the misfit as one more copy, if the others moved to suit."""
        form = self._tangent.form(table, _energy(table) if energies is None else energies)
        return form.of(table @ self._probe)

    def best_of(self, family: Family) -> tuple[float, Copy]:
        """The greatest gain in its table, and the copy that gives it."""
        gains = self._tangent.search(family).of(family.table @ self._probe)
        best = gains.argmax()
        return float(gains[best]), Copy(family, float(family.places[best]))

    def hint(self, gap: float) -> Hint:
        """Of one more copy, so far after the first and of its family."""
        row, form, pull = self._tangent.neighbour(gap)
        even, odd, score, lever = (z.item() for z in (*form, row @ self._probe, pull))
        amplitude = even * score.conjugate() + odd * score
        variance = ((even * lever.conjugate() + odd * lever) * lever).real / 2
        return Hint((amplitude * score).real, (amplitude * lever).real, variance)

    def followed(self, signal: Complexes, tolerance: float) -> "Fit | None":
        """The fit of a signal much like this one's, in one step and with no matrix to invert.

        None if the copies have changed so much that the step misses by `tolerance`.
        """
        tangent = self._tangent
        amplitudes = tangent.solver @ signal
        residual = signal - amplitudes @ tangent.shapes
        steps = (tangent.stepper @ residual).real
        amplitudes -= tangent.absorbed @ steps
        if not np.abs(amplitudes / tangent.amplitudes - 1).max() < _MOST_CHANGE:
            return None
        residual -= steps @ tangent.moves
        copies = _moved(tangent.copies, steps)
        missed = signal - residual - amplitudes @ _shapes(copies)
        if not np.vdot(missed, missed).real < tolerance:
            return None
        fit = object.__new__(Fit)
        fit._tangent, fit._probe = tangent, residual.conj()
        fit._hold(signal, copies, amplitudes, residual)
        return fit

    def refined(self, tolerance: float) -> "Fit":
        """With the places moved until the misfit falls by less than `tolerance`."""
        fit = self
        for _ in range(_MOST_STEPS):
            before, fit = fit, fit._stepped(tolerance)
            if before.misfit - fit.misfit < tolerance:
                break
        return fit

    def _stepped(self, tolerance: float) -> "Fit":
        gradient = (self._tangent.moves.conj() @ self._residual).real
        longest = np.array([_LONGEST_STEP * copy.family.step for copy in self.copies])
        for damping in _DAMPINGS:
            steps = np.linalg.solve(self._tangent.damped(damping), gradient)
            if steps @ gradient < tolerance:
                break
            steps /= max(1, np.abs(steps / longest).max())
            moved = Fit(self.signal, _moved(self.copies, steps))
            if moved.misfit < self.misfit:
                return moved
        return self

    @cached_property
    def _probe(self) -> Complexes:
        """The residual's conjugate, less what one more step would take out with no new copy."""
        moves = self._tangent.bases[len(self.copies) :]
        return np.asarray(self._residual.conj() - (moves @ self._residual).real @ moves)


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
        self, signal: Complexes, start: Fit | Sequence[Copy], least_noise: float, most_noise: float
    ) -> Fit | None:
        """A fit to which no copy would pay, and which leaves only noise, if `most` copies give one.

        The noise is taken from the misfit, within the limits given. The fit of an earlier signal
        is the quickest start.
        """
        try:
            return self._explain(signal, start, least_noise, most_noise)
        except np.linalg.LinAlgError:  # The copies have crowded until they cannot be told apart.
            return None

    def _explain(
        self, signal: Complexes, start: Fit | Sequence[Copy], least_noise: float, most_noise: float
    ) -> Fit | None:
        def noise(fit: Fit) -> float:
            return min(max(self.noise(fit), least_noise), most_noise)

        def settled(copies: Sequence[Copy]) -> Fit:
            fit = Fit(signal, copies).refined(_SETTLED * most_noise)
            return fit.refined(_SETTLED * noise(fit)) if 10 * noise(fit) < most_noise else fit

        def pruned(fit: Fit) -> Fit:
            significances = fit.significances
            for index in significances.argsort()[:-1].tolist():
                if significances[index] < self.to_keep * noise(fit):
                    fewer = settled(fit.copies[:index] + fit.copies[index + 1 :])
                    if fewer.misfit - fit.misfit < self.to_keep * noise(fit):
                        return pruned(fewer)
            return fit

        if isinstance(start, Fit):
            fit = pruned(start.followed(signal, _SETTLED * noise(start)) or settled(start.copies))
        else:
            fit = pruned(settled(start))
        for _ in range(2 * self.most):
            gain, copy = max(map(fit.best_of, self.families), key=itemgetter(0))
            # A copy can gain more once it has moved off the search's grid.
            more = settled([*fit.copies, copy]) if gain > 0.6 * self.to_add * noise(fit) else fit
            if fit.misfit - more.misfit < self.to_add * noise(more):
                return fit if self.noise(fit) <= most_noise else None
            fit = pruned(more)
            if len(fit.copies) > self.most:
                break
        return None


def _shapes(copies: Sequence[Copy], derivative: int = 0) -> Complexes:
    groups = groupby(copies, attrgetter("family"))
    return np.concatenate([of.at([c.place for c in group], derivative) for of, group in groups])


def _moved(copies: Sequence[Copy], steps: NDArray[np.floating]) -> list[Copy]:
    moves = zip(copies, steps.tolist(), strict=True)
    return [Copy(each.family, each.place + by) for each, by in moves]


def _energy(rows: Complexes) -> _Floats:
    return np.asarray((rows.real**2 + rows.imag**2).sum(axis=-1))


def _spread(family: Family, places: list[float]) -> list[float]:
    """Sorted places, kept within the table and apart."""
    spread: list[float] = []
    for place in places:
        place = min(max(place, family.places[0]), family.places[-1])
        spread.append(max(place, spread[-1] + family.closest) if spread else place)
    return spread
