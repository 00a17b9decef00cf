"""Chooses between one path, a few that can be told apart, and scatter. Delays are in symbols."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

import numpy as np

from rmode_host.multipath import Complexes, Copy, Fit, Search
from rmode_host.vdes.scatter import scatter_of
from rmode_host.vdes.template import EARLIEST, Template, View

_SEEN = 7.0
"""How far scatter must lower the cost. Noise alone does it about once in 2,000 bursts."""
_FAR_ECHO = 1e-4
"""Of the power. Any weaker, an echo counts only if it is near enough to move the time."""
_LOST_PATH = 1e-3
"""Of the power. So much, early and not fitted, may be the direct path."""
_STRONG = 10 ** (-18 / 10)
"""Under this, counting several echoes takes long and seldom finds them all."""
_CONVINCING = 8.0
"""By how much counted echoes must beat scatter, whose sigma is the safer."""
_MOST_PATHS = 6
_REACH_SIGMAS = 3
_OFF_GRID = 0.03
"""The share of an echo that the nearest copy in the table may miss."""
_FAR = 1.0
"""Any closer, several weak echoes can pass for one."""
HIDDEN = 0.0025
"""What an echo 30 dB down and 1 us late does unseen. Where others crowd, one may be there."""
_LEAST_FIRST_PATH = 0.05
"""Of the strongest amplitude."""


class Echoes(StrEnum):
    NONE = "none"
    RESOLVED = "resolved"
    """Each was fitted, and taken out."""
    UNRESOLVED = "unresolved"
    """Sigma covers them."""


class FirstPath(NamedTuple):
    delay: float
    variance: float
    echoes: Echoes
    twin: float = 0.0
    """If they are unresolved: as large, on the whole, as the error."""
    places: Sequence[float] = ()
    """If they are resolved: the delays of all the paths."""


def shows_echoes(template: Template, signal: Complexes) -> bool:
    """`signal` has noise of unit power, and the best fit of one path lies at a delay of 0."""
    path = template.paths.at([0.0])[0]
    snr = abs(np.vdot(path, signal) / template.energy) ** 2
    misfit = np.vdot(signal, signal).real - snr * template.energy
    scatter, ripple = scatter_of(template), template.ripples @ signal.view(float)
    if misfit - ripple @ ripple > _most_misfit(len(signal)) + _FAR_ECHO * snr * template.energy:
        return True
    gain = misfit - scatter.explain(signal, snr).near_cost
    if _SEEN < gain < ripple @ ripple - len(ripple):
        # A pulse that was cut short explains more than echoes do, so they must show beside it.
        smooth = signal - (ripple @ template.ripples).view(complex)
        gain = misfit - ripple @ ripple - scatter.explain(smooth, snr).near_cost
    return bool(gain > _SEEN)


def first_path(view: View, signal: Complexes, expected: bool) -> FirstPath:
    """For a signal in which echoes show, or are `expected`."""
    scatter, energy = scatter_of(view), float(np.vdot(signal, signal).real)
    early = scatter.ahead @ signal
    early_energy = float(np.vdot(early, early).real)
    unexplained = early_energy > _most_misfit(len(early))
    noise = early_energy / len(early) if unexplained else 1.0
    snr = energy / view.energy / noise
    scattered = scatter.explain(signal / math.sqrt(noise), snr, expected)

    one = Fit(signal, [Copy(view.paths, 0.0)])
    fit = _separate_paths(one, several=unexplained or one.misfit > _STRONG * energy)
    if fit and (unexplained or _cost(fit, view) < scattered.cost - _CONVINCING):
        return _first_of(fit, expected)
    lost = early_energy > _most_misfit(len(early)) + _LOST_PATH * energy
    # A receiver's own filter can pass for scatter, so the fit of one path must stay within reach.
    least = max(abs(scattered.delay) / _REACH_SIGMAS, HIDDEN, lost * -EARLIEST)
    first = view.paths.at([scattered.delay])[0]
    first = first * np.vdot(first, signal) / np.vdot(first, first)
    turned = scatter.explain((first + 1j * (signal - first)) / math.sqrt(noise), snr, expected)
    variance = max(scattered.variance, least**2)
    return FirstPath(scattered.delay, variance, Echoes.UNRESOLVED, turned.delay - scattered.delay)


def _separate_paths(one: Fit, several: bool) -> Fit | None:
    """Two paths, or several, if they leave only noise."""
    signal, paths = one.signal, one.copies[0].family
    limit = _most_misfit(len(signal))
    if several:
        search = Search([paths], len(signal), _MOST_PATHS)
        fit = search.explain(signal, one.copies, 1, limit / len(signal))
        return fit if fit and len(fit.copies) > 1 else None
    gains = one.gains(paths.table, paths.energies) * (paths.places > 0)
    if (1 - _OFF_GRID) * one.misfit - gains.max() > limit:
        return None
    fit = Fit(signal, [*one.copies, Copy(paths, paths.places[gains.argmax()])]).refined(0.02)
    return fit if fit.misfit < limit else None


def _cost(fit: Fit, view: View) -> float:
    """Each echo pays for three unknowns, by how finely the noise lets them be told."""
    echo_snrs = np.sort(np.abs(fit.amplitudes))[:-1] ** 2 * view.energy
    return float(fit.misfit + np.sum(1.5 * np.log1p(echo_snrs) + 3))


def _first_of(fit: Fit, expected: bool) -> FirstPath:
    amplitudes = np.abs(fit.amplitudes) / np.abs(fit.amplitudes).max()
    first = int(np.argmax(amplitudes >= _LEAST_FIRST_PATH))
    lone_and_far = len(amplitudes) == 2 and fit.copies[1].place - fit.copies[0].place > _FAR
    crowd = expected or (amplitudes.min() ** 2 < _STRONG and not lone_and_far)
    variance = fit.covariance[first, first] + crowd * HIDDEN**2
    places = [copy.place for copy in fit.copies]
    return FirstPath(places[first], variance, Echoes.RESOLVED, places=places)


def _most_misfit(samples: int) -> float:
    """Of unit noise, all but once in 10,000 times."""
    return samples + 4 * math.sqrt(samples) + 5
