"""Splits a fixed receiver's delays into a constant, a slow wander and noise."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import solveh_banded

from rmode_host.errors import InputError
from rmode_host.geodesy import Floats
from rmode_host.propagation.limits import require_between

_DEGREE = 3
_LEAST_DELAYS = 10
"""With fewer than this near a delay, the curve would follow its noise."""
_OUTLIER_SIGMAS = 5
_SIGMAS_PER_MEDIAN = 1.4826
_RESOLUTION_NS = 1e-3
_MAX_ROUNDS = 20


class DelayParts(NamedTuple):
    """delay = constant + slow + noise. Both arrays are NaN for a delay with too few neighbours."""

    constant_ns: float
    slow_ns: Floats
    noise_ns: Floats
    outlier: NDArray[np.bool]
    """The noise is over five sigma, and the delay had no part in the fit."""


def split_delays(utc: NDArray[np.int64], delay_ns: Floats, slow_s: float = 3600) -> DelayParts:
    """Fit a cubic spline with a knot every `slow_s` to delays in order of time.

    The constant is the mean of the delays that are not outliers.
    """
    require_between("slow_s", slow_s, _LEAST_DELAYS, 1e8)
    neighbours = np.searchsorted(utc, utc + slow_s, "right") - np.searchsorted(utc, utc - slow_s)
    dense = neighbours >= _LEAST_DELAYS
    if np.count_nonzero(dense) < _LEAST_DELAYS:
        raise InputError(
            f"too few delays have {_LEAST_DELAYS - 1} others within {slow_s:g} s, so the slow"
            " part cannot be told from noise; give a longer log or a longer slow_s"
        )
    # A long gap is cut to the width of one basis function: it still parts the two sides.
    steps = np.minimum(np.diff(utc[dense]) / slow_s, _DEGREE + 1)
    fit_ns, kept = _robust_spline(np.append(0, np.cumsum(steps)), delay_ns[dense])
    constant_ns = float(delay_ns[dense][kept].mean())
    slow_ns, outlier = np.full(len(utc), np.nan), np.zeros(len(utc), bool)
    slow_ns[dense], outlier[dense] = fit_ns - constant_ns, ~kept
    return DelayParts(constant_ns, slow_ns, delay_ns - constant_ns - slow_ns, outlier)


def _robust_spline(place: Floats, delay_ns: Floats) -> tuple[Floats, NDArray[np.bool]]:
    """The fit with a knot at each whole `place`, and which delays it rests on."""
    knots = np.arange(-_DEGREE, int(place[-1]) + _DEGREE + 2.0)
    basis = BSpline.design_matrix(place, knots, _DEGREE)
    middle_ns = np.median(delay_ns)
    noise_ns = delay_ns - middle_ns
    fit_ns = np.zeros(len(place))
    # Weights of 1 / |noise| lead towards the median curve, which a wild delay cannot drag.
    for _ in range(_MAX_ROUNDS):
        sigma_ns = max(_SIGMAS_PER_MEDIAN * float(np.median(np.abs(noise_ns))), _RESOLUTION_NS)
        weights = sigma_ns / np.maximum(np.abs(noise_ns), sigma_ns)
        earlier_ns, fit_ns = fit_ns, _spline(basis, delay_ns - middle_ns, weights)
        noise_ns = delay_ns - middle_ns - fit_ns
        if np.abs(fit_ns - earlier_ns).max() < sigma_ns / 100:
            break
    sigma_ns = _SIGMAS_PER_MEDIAN * float(np.median(np.abs(noise_ns)))
    # A counter's steps may be so coarse that most delays are equal, and the median sees no noise.
    jumps_ns = np.abs(np.diff(delay_ns))
    step_ns = jumps_ns[jumps_ns > 0].min() if np.count_nonzero(jumps_ns) > len(place) / 10 else 0
    kept = np.abs(noise_ns) <= _OUTLIER_SIGMAS * max(sigma_ns, step_ns / 2, _RESOLUTION_NS)
    return middle_ns + _spline(basis, delay_ns - middle_ns, kept.astype(float)), kept


def _spline(basis: "sparse.csr_array[np.float64]", values: Floats, weights: Floats) -> Floats:
    """Least squares, with a stiffness just enough to carry the curve over gaps."""
    count = basis.shape[1]
    bend = sparse.diags_array([1.0, -2.0, 1.0], offsets=[0, 1, 2], shape=(count - 2, count))
    normal = basis.T @ sparse.diags_array(weights) @ basis + 1e-3 * (bend.T @ bend)
    bands = np.array([np.pad(normal.diagonal(k), (0, k)) for k in range(_DEGREE + 1)])
    return np.asarray(
        basis @ solveh_banded(bands, np.asarray(basis.T @ (weights * values)), lower=True)
    )
