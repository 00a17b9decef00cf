"""The air's refractivity, after ITU-R P.453, and the earth's radius as a refracted ray sees it."""

import math
from dataclasses import dataclass

from rmode_host.geodesy import MEAN_RADIUS_M
from rmode_host.propagation.limits import require_between

STANDARD_K_FACTOR = 4 / 3
_ZERO_CELSIUS_K = 273.15


@dataclass(frozen=True)
class Air:
    """The weather at sea level. Humidity is relative to saturation over water."""

    air_c: float = 15.0
    pressure_hpa: float = 1013.25
    humidity_pct: float = 70.0

    def __post_init__(self) -> None:
        require_between("air_c", self.air_c, -40, 50)
        require_between("pressure_hpa", self.pressure_hpa, 500, 1100)
        require_between("humidity_pct", self.humidity_pct, 0, 100)

    @property
    def vapour_pressure_hpa(self) -> float:
        t = self.air_c
        enhancement = 1 + 1e-4 * (7.2 + self.pressure_hpa * (0.0320 + 5.9e-6 * t**2))
        saturation_hpa = enhancement * 6.1121 * math.exp((18.678 - t / 234.5) * t / (t + 257.14))
        return saturation_hpa * self.humidity_pct / 100

    @property
    def refractivity(self) -> float:
        """N = (n - 1) x 10^6, which is also the air's delay in millimetres a kilometre."""
        kelvin, vapour_hpa = self.air_c + _ZERO_CELSIUS_K, self.vapour_pressure_hpa
        dry_hpa = self.pressure_hpa - vapour_hpa
        return (77.6 * dry_hpa + 72 * vapour_hpa + 3.75e5 * vapour_hpa / kelvin) / kelvin


def effective_radius_m(k_factor: float) -> float:
    """The radius of an earth over which refracted rays are straight."""
    require_between("k_factor", k_factor, 0.5, 4)
    return k_factor * MEAN_RADIUS_M
