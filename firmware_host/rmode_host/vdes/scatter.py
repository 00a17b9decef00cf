"""The first path's delay among echoes too many and too close to count.

Echoes are taken as Gaussian scatter behind the first path, of unknown power P and spread D:

    signal = a copy(delay) + sum over d > 0 of b[d] copy(delay + d) + noise,  E|b[d]|^2 = P w_D[d]

The amplitudes integrate out exactly, in the eigenvectors of the scatter's covariance. That leaves a
likelihood over the delay, P and D, which is summed on a grid. The delay's mean is the estimate, and
its deviation covers the echoes that could be there unseen. Delays are in symbols.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from rmode_host.multipath import Complexes
from rmode_host.vdes.template import LATEST, View

_SPREADS = 2.0 ** np.array([-4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3])
_NEAR = _SPREADS <= 1
_POWERS_DB = np.arange(-52, 5, 4)
_EXPECTED_DB = -36
"""The least that is assumed of echoes known to be about."""
_CLOSE_SHARE = 0.15
"""Of any profile's power, lies within `_CLOSE`: far echoes make close ones likely."""
_CLOSE = 0.25

_MIDDLE, _REACH = -0.5, 1.0
"""Where the first path may be, from the best fit of one path."""
_NODES = chebyshev.chebpts1(28)
"""The likelihood's logarithm is band-limited in the delay, so these give it everywhere."""
_FINEST = 2e-4
_FIRST, _LAST = (math.asinh((_MIDDLE + side * _REACH) / _FINEST) for side in (-1, 1))
_DELAYS = _FINEST * np.sinh(np.linspace(_FIRST, _LAST, 400))
_WIDTHS = np.gradient(_DELAYS)
_TO_DELAYS = chebyshev.chebvander((_DELAYS - _MIDDLE) / _REACH, len(_NODES) - 1) @ np.linalg.inv(
    chebyshev.chebvander(_NODES, len(_NODES) - 1)
)
_HOPELESS = 10
"""A profile whose best cost is so much worse than another's has no weight."""


class Scattered(NamedTuple):
    delay: float
    variance: float
    cost: float
    """Minus the logarithm of the evidence, on the scale of a misfit over the noise."""
    near_cost: float
    """The least of any profile that lies close enough to move a fit of one path."""


class Scatter:
    def __init__(self, view: View) -> None:
        paths, starts = view.paths, _MIDDLE + _REACH * _NODES
        lags = np.concatenate([np.arange(0.5, 32) / 64, np.arange(4.5, 8 * LATEST - 4) / 8])
        widths = np.where(lags < 0.5, 1 / 64, 1 / 8)
        first = paths.at(starts.tolist())
        first /= np.linalg.norm(first, axis=1, keepdims=True)
        later = paths.at(np.add.outer(starts, lags).ravel()).reshape(len(starts), len(lags), -1)
        later -= (later @ first.conj()[..., None]) * first[:, None]

        modes, strengths, profiles = [first[:, None]], [], []
        for index, spread in enumerate(_SPREADS):
            shares = (1 - _CLOSE_SHARE) * _falling(lags, widths, spread)
            shares += _CLOSE_SHARE * _falling(lags, widths, min(spread, _CLOSE))
            values, vectors = np.linalg.eigh((later.swapaxes(1, 2) * shares) @ later.conj())
            kept = values.mean(axis=0) > 1e-10 * view.energy
            modes.append(vectors[..., kept].swapaxes(1, 2))
            strengths += values.mean(axis=0)[kept].tolist()
            profiles += [index] * kept.sum()
        self._modes = np.concatenate(modes, axis=1).conj()
        self._strengths = np.where(np.equal.outer(range(len(_SPREADS)), profiles), strengths, 0)

        behind = paths.table[paths.places >= starts.min()]
        values, vectors = np.linalg.eigh(behind.T @ behind.conj())
        self.ahead: Complexes = vectors[:, values < 1e-9 * view.energy].T.conj()
        """Gives what comes too early for any of this to explain."""

    def explain(self, signal: Complexes, snr: float, expected: bool = False) -> Scattered:
        """`signal` has noise of unit power, and `snr` is the square of the strongest path in it."""
        powers = 10 ** (_POWERS_DB[(_POWERS_DB >= _EXPECTED_DB) | (not expected)] / 10)
        seen = np.abs(self._modes @ signal) ** 2
        over_noise = np.multiply.outer(snr * powers, self._strengths)
        costs = np.vdot(signal, signal).real - seen[:, 0]
        costs = costs - (over_noise / (1 + over_noise)) @ seen[:, 1:].T
        costs += np.log1p(over_noise).sum(axis=-1, keepdims=True)
        costs = (costs.reshape(-1, len(_NODES)) @ _TO_DELAYS.T).reshape(*costs.shape[:2], -1)

        least = costs.min(axis=-1)
        likely = least < least.min() + _HOPELESS
        weights = np.exp(least.min() - costs[likely]) * _WIDTHS
        by_delay = weights.sum(axis=0) / weights.sum()
        delay = float(by_delay @ _DELAYS)
        return Scattered(
            delay,
            float(by_delay @ ((_DELAYS - delay) ** 2 + _WIDTHS**2 / 12)),
            float(least.min() + math.log(least.size / likely.sum())),
            float(least[:, _NEAR].min()),
        )


scatter_of = lru_cache(maxsize=64)(Scatter)


def _falling(
    lags: NDArray[np.float64], widths: NDArray[np.float64], spread: float
) -> NDArray[np.float64]:
    shares = widths * np.exp(-((lags / spread) ** 2))
    return np.asarray(shares / shares.sum())
