"""Averages neighbouring solutions where one alone is noisy.

Clocks that jitter from second to second, as a bare GNSS pulse does, do not cancel between two
turns. What they leave is noise, which a longer average takes out.
"""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter

import numpy as np

from rmode_host.asf.two_way.link import Method, Solution
from rmode_host.geodesy import METRES_PER_NS, Floats

_SURE_ENOUGH_NS = 0.15 / METRES_PER_NS
_REACHES_S = (10, 20, 40, 80, 160)
_JUDGED_OVER_S = 900
_TOO_MUCH_CHANGE = 3
"""Times what noise alone would change, in mean square, when the reach is doubled."""
_SCALING_REACH_S = 40
"""Up to here, that change also sets the scale of sigma: the clocks' jitter is not white."""
_PRIOR_NS2 = 10.0
"""Keeps a few solutions from saying much about it."""


def averaged(solutions: Sequence[Solution]) -> Iterator[Solution]:
    """The average widens until it is sure enough, or until it would blur the ASF's own changes."""
    for method, group in groupby(solutions, attrgetter("method")):
        run = list(group)
        yield from _averaged(run) if method == Method.TWO_WAY else run


def _averaged(solutions: list[Solution]) -> Iterator[Solution]:
    utc, single_ns, single_sigma_ns = np.array([each[:3] for each in solutions]).T

    def sums(values: Floats, reach_s: int) -> Floats:
        first, end = np.searchsorted(utc, [utc - reach_s, utc + reach_s + 1])
        running = np.append(0, np.cumsum(values))
        return np.asarray(running[end] - running[first])

    asf_ns, variance_ns2 = single_ns, single_sigma_ns**2
    narrow_ns, narrow_ns2, widening = asf_ns, variance_ns2, np.ones(len(utc), bool)
    for reach_s in _REACHES_S:
        count = sums(np.ones(len(utc)), reach_s)
        wide_ns = sums(single_ns, reach_s) / count
        # A solution weighs three legs by 1, 2, 1, and a sum of n of them by 1, 3, 4 ... 4, 3, 1.
        overlap = np.maximum(16 * count - 12, 6) / 6
        wide_ns2 = sums(single_sigma_ns**2, reach_s) * overlap / count**3
        change = (sums((wide_ns - narrow_ns) ** 2, _JUDGED_OVER_S) + _PRIOR_NS2) / (
            sums(narrow_ns2 - wide_ns2, _JUDGED_OVER_S) + _PRIOR_NS2
        )
        widening &= (change <= _TOO_MUCH_CHANGE) & (variance_ns2 > _SURE_ENOUGH_NS**2)
        if reach_s <= _SCALING_REACH_S:
            scale = change
        asf_ns = np.where(widening, wide_ns, asf_ns)
        variance_ns2 = np.where(widening, scale * wide_ns2, variance_ns2)
        narrow_ns, narrow_ns2 = wide_ns, wide_ns2
    for solution, asf, variance in zip(solutions, asf_ns.tolist(), variance_ns2, strict=True):
        yield solution._replace(asf_ns=asf, sigma_ns=float(variance) ** 0.5)
