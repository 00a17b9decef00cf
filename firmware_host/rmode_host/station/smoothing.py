"""Smooths one path's ASF, and keeps outliers out of it."""

import math
from dataclasses import dataclass

CONFIRMING_S = 3
"""So many measurements must agree before the first is believed, or the first after an outage."""
STEP_S = 5
"""So many outliers in a row that agree with each other are a real step."""
_GATE_SIGMAS = 5
_NEVER_AN_OUTLIER_M = 2.0
_OUTAGE_S = 10
_SCATTER_MEMORY_S = 60


@dataclass(slots=True)
class Estimate:
    """The state of a Kalman filter for a random walk."""

    utc: int
    asf_m: float
    variance_m2: float
    measurements: int = 1


class Smoother:
    """Takes measurements in order of time. ASF is taken to move by `wander_m` rms in an hour.

    A measurement that the estimate does not explain starts a rival estimate, which takes over if
    the next ones bear it out. One rule thus serves the start, an outage, an outlier and a step.
    """

    def __init__(self, wander_m: float, pause_s: int = 0) -> None:
        """Measurements may `pause_s` in their ordinary course."""
        self._outage_s = _OUTAGE_S + pause_s
        self._wander_m2_s = wander_m**2 / 3600
        self.estimate: Estimate | None = None
        self.outliers = 0
        self._rival: Estimate | None = None
        self._previous = -math.inf, 0.0
        self._scatter_m2 = 0.0

    def variance_m2(self, estimate: Estimate, utc: int) -> float:
        return estimate.variance_m2 + self._wander_m2_s * (utc - estimate.utc)

    def add(self, utc: int, asf_m: float, noise_m: float) -> bool:
        """Whether `estimate` now rests on this measurement."""
        noise_m2 = self._noise_m2(utc, asf_m, noise_m)
        estimate = self.estimate
        current = estimate is not None and utc - estimate.utc <= self._outage_s
        if estimate and current and self._absorb(estimate, utc, asf_m, noise_m2):
            self._rival = None
            return True
        rival = self._rival
        if not (
            rival
            and utc - rival.utc <= self._outage_s
            and self._absorb(rival, utc, asf_m, noise_m2)
        ):
            rival = self._rival = Estimate(utc, asf_m, noise_m2)
        if rival.measurements < (STEP_S if current else CONFIRMING_S):
            self.outliers += current
            return False
        self.estimate, self._rival = rival, None
        return True

    def restart(self, estimate: Estimate | None = None) -> None:
        self.estimate, self._rival = estimate, None

    def _absorb(self, estimate: Estimate, utc: int, asf_m: float, noise_m2: float) -> bool:
        variance_m2, surprise_m = self.variance_m2(estimate, utc), asf_m - estimate.asf_m
        if surprise_m**2 > _gate_m2(variance_m2 + noise_m2):
            return False
        gain = variance_m2 / (variance_m2 + noise_m2)
        estimate.utc = utc
        estimate.asf_m += gain * surprise_m
        estimate.variance_m2 = (1 - gain) * variance_m2
        estimate.measurements += 1
        return True

    def _noise_m2(self, utc: int, asf_m: float, noise_m: float) -> float:
        """What the receivers report, or the scatter between seconds if that is more.

        A receiver sees only the noise within its second, and not the sea's slower multipath.
        """
        noise_m2 = max(noise_m**2, self._scatter_m2)
        previous_utc, previous_m = self._previous
        if utc == previous_utc + 1:
            step_m2 = min((asf_m - previous_m) ** 2, _gate_m2(noise_m2))
            scatter_m2 = (step_m2 - self._wander_m2_s) / 2
            self._scatter_m2 += (scatter_m2 - self._scatter_m2) / _SCATTER_MEMORY_S
        self._previous = utc, asf_m
        return noise_m2


def _gate_m2(variance_m2: float) -> float:
    return max(_GATE_SIGMAS**2 * variance_m2, _NEVER_AN_OUTLIER_M**2)
