"""What earlier epochs' residuals say of ranges that are solved a moment at a time.

A protection level covers one wrong station. When several are wrong, their errors now and then
agree on a wrong place, and only the epochs that came before show that this is luck.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rmode_host.geodesy import Floats
from rmode_host.navigation.integrity import chi_square_limit

_WINDOWS = (4, 32)
_WORST_COST = 1e14
"""Stands for an epoch that no place fits."""


class Misfit(NamedTuple):
    """For each epoch, the sum of squared residuals, in sigmas, and its degrees of freedom."""

    cost: Floats
    degrees: Floats
    whole_cost: Floats
    """Before any station was left out."""
    whole_degrees: Floats
    culprits: Floats
    """A number for the set of stations that were left out; 0 if none was."""


class RecentMisfits:
    def __init__(self, false_alarm: float) -> None:
        self._false_alarm = false_alarm
        self._earlier = np.zeros((_WINDOWS[-1] - 1, len(Misfit._fields)))

    def growths(self, misfits: Floats) -> Floats:
        """How many times their sigmas the ranges may be out, for rows of `Misfit`'s fields."""
        rows = np.concatenate([self._earlier, np.minimum(misfits, _WORST_COST)])
        self._earlier = rows[len(misfits) :]
        recent = Misfit(*sliding_window_view(rows.T, _WINDOWS[-1], axis=1))
        # Leaving stations out mends only as long as they are always the same ones.
        culprits = np.where(recent.culprits, recent.culprits, np.nan)
        varied = (np.fmax.reduce(culprits, -1) > np.fmin.reduce(culprits, -1))[:, None]
        costs = np.where(varied, recent.whole_cost, recent.cost)
        degrees = np.where(varied, recent.whole_degrees, recent.degrees)
        ratios = [self._ratio(costs[:, -2], degrees[:, -2])]
        for window in _WINDOWS:
            # Less the worst, as a stray range says nothing of any epoch but the next.
            lasting = (
                each[:, -window:].sum(-1) - each[:, -window:].max(-1) for each in (costs, degrees)
            )
            ratios.append(self._ratio(*lasting))
        # Of the many ways to keep only four, one may well agree by chance, but not time after time.
        now = Misfit(*misfits.T)
        untried = np.ptp(recent.culprits[:, -_WINDOWS[0] :], axis=-1) > 0
        lucky = untried & (now.degrees == 1) & (now.whole_degrees > 2)
        ratios.append(self._ratio(now.whole_cost * lucky, now.whole_degrees))
        return np.asarray(np.sqrt(np.max(ratios, axis=0)))

    def _ratio(self, costs: Floats, degrees: Floats) -> Floats:
        """The variance that costs show, if they are too large for chance; else 1."""
        degrees = np.maximum(degrees, 1)
        distinct, which = np.unique(degrees, return_inverse=True)
        limits = np.array([chi_square_limit(int(each), self._false_alarm) for each in distinct])
        # A few samples may well have fallen short, and the bound must not.
        return np.where(costs > limits[which], costs / degrees * (1 + 4 / degrees), 1.0)
