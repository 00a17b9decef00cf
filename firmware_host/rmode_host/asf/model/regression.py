"""Fits the weather's effect on ASF."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rmode_host.asf.model.features import CONDITION, Seconds
from rmode_host.asf.model.fitted import Term
from rmode_host.geodesy import Floats
from rmode_host.utc import SECONDS_PER_DAY

_LAG_S = 6 * 3600
_LEAST_SHARE_KNOWN = 0.8
_LEAST_PAIRS = 8
_MARGIN = 0.1
"""Of a feature's range: how far the fit is trusted beyond each end."""


class Samples(NamedTuple):
    """Measurements in order of time, with a column for each feature; NaN is unknown."""

    utc: Seconds
    asf_m: Floats
    features: Floats


def fit_memory(then_m: Floats, now_m: Floats) -> float:
    """The share of a departure from the mean that lasts. With nothing to go by, all of it."""
    known = np.isfinite(then_m + now_m)
    power = float(np.sum(then_m[known] ** 2))
    return float(np.clip(np.sum(then_m[known] * now_m[known]) / power, 0, 1)) if power else 1.0


def fit_terms(samples: Samples, names: Sequence[str]) -> list[Term]:
    """The few features that earn a place, by generalised least squares.

    ASF and weather both wander, and any two wandering series seem related. So what lasts of the
    error from six hours before is taken out (Cochrane-Orcutt), and the changes set the slopes.
    """
    usable = _usable_columns(samples.utc, samples.features)
    if not len(usable):
        return []
    complete = np.isfinite(samples.features[:, usable]).all(axis=1)
    utc, asf_m = samples.utc[complete], samples.asf_m[complete]
    features = samples.features[complete][:, usable]
    later = np.minimum(np.searchsorted(utc, utc + _LAG_S), len(utc) - 1)
    then = np.flatnonzero(abs(utc[later] - utc - 1.5 * _LAG_S) <= _LAG_S / 2)
    now, independent = later[then], len(np.unique(utc[then] // _LAG_S))
    if independent < _LEAST_PAIRS:
        return []
    centres = features.mean(axis=0)
    x, y = features - centres, asf_m - asf_m.mean()
    memory = 1.0
    for _ in range(3):
        slopes = _select(x[now] - memory * x[then], y[now] - memory * y[then], independent)
        errors = y - x @ slopes
        memory = fit_memory(errors[then], errors[now])
    terms = []
    for column in np.flatnonzero(slopes):
        name, least, most = (
            names[usable[column]],
            features[:, column].min(),
            features[:, column].max(),
        )
        margin = 0 if name.startswith(CONDITION) else _MARGIN * (most - least)
        terms.append(
            Term(
                feature=name,
                slope_m=slopes[column],
                centre=centres[column],
                least=least - margin,
                most=most + margin,
            )
        )
    return terms


def _usable_columns(utc: Seconds, features: Floats) -> Seconds:
    """Those that are mostly known, and still were on the last day that had weather."""
    known = np.isfinite(features)
    any_known = known.any(axis=1)
    if not any_known.any():
        return np.array([], np.int64)
    lately = any_known & (utc > utc[any_known][-1] - SECONDS_PER_DAY)
    mostly = known[any_known].mean(axis=0) >= _LEAST_SHARE_KNOWN
    return np.flatnonzero(mostly & known[lately].any(axis=0))


def _select(x: Floats, y: Floats, independent: int) -> Floats:
    """Slopes, mostly zero: a feature is added or dropped while that lowers Schwarz's criterion."""
    gram, cross, power = x.T @ x, x.T @ y, float(y @ y)

    def solve(columns: frozenset[int]) -> Floats:
        chosen, slopes = sorted(columns), np.zeros(x.shape[1])
        if chosen:
            slopes[chosen] = np.linalg.lstsq(gram[np.ix_(chosen, chosen)], cross[chosen])[0]
        return slopes

    def criterion(columns: frozenset[int]) -> float:
        left = max(1 - float(solve(columns) @ cross) / power, 1e-9) if power else 1
        return float(independent * np.log(left) + len(columns) * np.log(independent))

    varied = np.flatnonzero(np.diag(gram) > 1e-12 * len(x)).tolist()
    best: frozenset[int] = frozenset()
    while True:
        steps = [best, *(best ^ {column} for column in varied)]
        step = min((each for each in steps if len(each) <= independent // 4), key=criterion)
        if step == best:
            return solve(best)
        best = step
