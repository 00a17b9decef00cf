"""The difference between two receivers' equipment delays, from a side-by-side run."""

import math
from typing import NamedTuple

import numpy as np

from rmode_host.asf.delays import DelaySeries, differences, inliers
from rmode_host.errors import InputError
from rmode_host.geodesy import METRES_PER_NS, Floats

_NEVER_AN_OUTLIER_NS = 10.0
_STRETCHES = 5


class Calibration(NamedTuple):
    difference_ns: float
    """t_B - t_A: the remote's equipment delay less the reference's."""
    sigma_ns: float | None
    """The standard error of the difference; None unless the seconds differ."""
    scatter_ns: float | None
    """The standard deviation of single seconds."""
    seconds: int
    """How many were used."""
    outliers: int
    clock_sigma_ns: float | None
    """The rms of what the two clocks' states added to each second used."""


def calibrate(
    reference: DelaySeries, remote: DelaySeries, extra_path_m: float = 0.0
) -> Calibration:
    """The mean of T_B - T_A without its outliers.

    `extra_path_m` is how much further from the transmitter the remote's antenna stood.
    """
    _, paired_ns, _, loops_ns = differences(reference, remote)
    if not len(paired_ns):
        raise InputError("the two receivers share no UTC second")
    kept = inliers(paired_ns, _NEVER_AN_OUTLIER_NS)
    kept_ns, clock_ns = paired_ns[kept], math.sqrt(np.mean(loops_ns[kept] ** 2))
    varies = np.ptp(kept_ns) > 0
    return Calibration(
        difference_ns=float(kept_ns.mean()) - extra_path_m / METRES_PER_NS,
        sigma_ns=_standard_error(kept_ns) if varies else None,
        scatter_ns=float(kept_ns.std(ddof=1)) if varies else None,
        seconds=len(kept_ns),
        outliers=len(paired_ns) - len(kept_ns),
        clock_sigma_ns=clock_ns if clock_ns > 0 else None,
    )


def _standard_error(values: Floats) -> float:
    """Clock wander does not average down as noise does, so the means of long stretches count."""
    stretches = np.array_split(values, min(_STRETCHES, len(values)))
    means = np.array([stretch.mean() for stretch in stretches])
    return max(float(each.std(ddof=1)) / math.sqrt(len(each)) for each in (values, means))
