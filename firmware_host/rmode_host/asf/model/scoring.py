"""From a method's errors to its sigma and interval, and to whether it really beats another.

Errors close in time are far from independent, so evidence is counted in whole days.
"""

import math

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from rmode_host.asf.model.features import Seconds
from rmode_host.asf.model.fitted import CONFIDENCE
from rmode_host.geodesy import Floats
from rmode_host.utc import SECONDS_PER_DAY

_UPPER = (1 + CONFIDENCE) / 2
_LEAST_GAIN = 0.02
_LEAST_FREEDOM = 2.0
_LEAST_CASES = 10


def rms(errors_m: Floats) -> float:
    return math.sqrt(np.mean(errors_m**2))


def spread(utc: Seconds, errors_m: Floats, age_s: int) -> tuple[float, float]:
    """Sigma, and half the interval's width, each widened by Student's t if errors are few."""
    size_m, doubt = _mean_and_doubt(utc, abs(errors_m))
    # The mean size of n independent normal errors has a relative variance of (pi / 2 - 1) / n.
    by_scatter = (math.pi / 2 - 1) * (size_m / doubt) ** 2 if doubt else math.inf
    outages = len(np.unique(utc // age_s))
    freedom = max(min(by_scatter, _independent(errors_m), outages), _LEAST_FREEDOM)
    widening = float(stdtrit(freedom, _UPPER) / ndtri(_UPPER))
    # A short record has not yet seen its tails, so the interval is never less than a normal one.
    interval_m = max(np.quantile(abs(errors_m), CONFIDENCE), ndtri(_UPPER) * rms(errors_m))
    return widening * rms(errors_m), widening * float(interval_m)


def covered_pct(utc: Seconds, errors_m: Floats, age_s: int, refits: Seconds) -> float | None:
    """How often an error lay within the interval that the errors before its refit gave."""
    covered = cases = 0
    for start, end in zip(refits, [*refits[1:], np.inf], strict=True):
        earlier, tried = utc + age_s < start, (start <= utc) & (utc < end)
        if earlier.sum() >= _LEAST_CASES:
            _, interval_m = spread(utc[earlier], errors_m[earlier], age_s)
            covered += int(np.sum(abs(errors_m[tried]) <= interval_m))
            cases += int(tried.sum())
    return 100 * covered / cases if cases else None


def chance_of_fluke(utc: Seconds, errors_m: Floats, rivals_m: Floats) -> float:
    """That a lead over the rival is luck (Diebold and Mariano); 1 for a lead under 2 % rms."""
    days = len(np.unique(utc // SECONDS_PER_DAY))
    if days < 2 or rms(errors_m) >= (1 - _LEAST_GAIN) * rms(rivals_m):
        return 1.0
    lead, doubt = _mean_and_doubt(utc, abs(rivals_m) - abs(errors_m))
    return float(stdtr(days - 1, -lead / doubt)) if doubt else float(lead <= 0)


def _mean_and_doubt(utc: Seconds, values: Floats) -> tuple[float, float]:
    """The mean and its standard error, from each day's sum and how it carries over to the next."""
    _, day = np.unique(utc // SECONDS_PER_DAY, return_inverse=True)
    mean = float(values.mean())
    sums = np.bincount(day, values - mean)
    power, days = float(sums @ sums), len(sums)
    if days < 2 or not power:
        return mean, 0.0
    carried = np.clip(sums[1:] @ sums[:-1] / power, 0, 0.95)
    return mean, math.sqrt(power * days / (days - 1) * (1 + carried) / (1 - carried)) / len(values)


def _independent(errors_m: Floats) -> float:
    """How many independent errors would tell their variance as well (Bartlett)."""
    power = abs(np.fft.rfft(errors_m, 1 << (2 * len(errors_m)).bit_length())) ** 2
    if not power.any():
        return math.inf
    return float(len(errors_m) * np.mean(power) ** 2 / np.mean(power**2))
