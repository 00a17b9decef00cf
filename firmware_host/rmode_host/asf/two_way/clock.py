"""The offset between two ends' clocks, carried on from where it was last measured."""

import math
from typing import NamedTuple

_RATE_WANDER = 1e-7
"""In ns²/s³. A loop that follows GNSS moves a rubidium by about 1e-11 in 1,000 s."""
_SURPRISE_SIGMAS = 4
_SURPRISE_FADE = 0.7


class ClockOffset(NamedTuple):
    clock_ns: float
    """How late the remote's PPS is on the hub's, if the site's equipment delays are right."""
    sigma_ns: float
    rate_ns_s: float
    age_s: float
    """Since it was last measured."""


class ClockTrack:
    """A Kalman filter of offset and rate, which starts from one measurement of both.

    A measurement that it did not expect restarts it, and widens the next predictions by the miss.
    """

    def __init__(
        self,
        utc: float,
        clock_ns: float,
        variance_ns2: float,
        rate_ns_s: float,
        rate_variance: float,
    ) -> None:
        self._utc, self._clock_ns, self._rate_ns_s = utc, clock_ns, rate_ns_s
        self._covariance = variance_ns2, 0.0, rate_variance
        self._surprise_ns2_s2 = 0.0

    def at(self, utc: float, wander_ns2_s: float) -> ClockOffset:
        age_s = utc - self._utc
        variance_ns2 = self._ahead(age_s, wander_ns2_s)[0] + self._surprise_ns2_s2 * age_s**2
        clock_ns = self._clock_ns + self._rate_ns_s * age_s
        return ClockOffset(clock_ns, math.sqrt(variance_ns2), self._rate_ns_s, age_s)

    def update(self, measured: "ClockTrack", wander_ns2_s: float) -> None:
        """Take in a track that has just started."""
        age_s = measured._utc - self._utc
        offset, cross, rate = self._ahead(age_s, wander_ns2_s)
        expected_ns = self._clock_ns + self._rate_ns_s * age_s
        miss_ns, total = measured._clock_ns - expected_ns, offset + measured._covariance[0]
        self._utc = measured._utc
        self._surprise_ns2_s2 *= _SURPRISE_FADE
        if miss_ns**2 > _SURPRISE_SIGMAS**2 * total:
            self._clock_ns, self._rate_ns_s = measured._clock_ns, measured._rate_ns_s
            self._covariance = measured._covariance
            self._surprise_ns2_s2 += (miss_ns / age_s) ** 2
            return
        self._clock_ns = expected_ns + offset / total * miss_ns
        self._rate_ns_s += cross / total * miss_ns
        kept = 1 - offset / total
        self._covariance = kept * offset, kept * cross, rate - cross**2 / total

    def _ahead(self, age_s: float, wander_ns2_s: float) -> tuple[float, float, float]:
        offset, cross, rate = self._covariance
        walk_ns2 = wander_ns2_s * abs(age_s) + _RATE_WANDER * abs(age_s) ** 3 / 3
        return (
            offset + 2 * cross * age_s + rate * age_s**2 + walk_ns2,
            cross + rate * age_s + _RATE_WANDER * age_s**2 / 2,
            rate + _RATE_WANDER * age_s,
        )
