"""What water and ground do to a vertically polarised wave. Time goes as exp(+jwt)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike, NDArray
from scipy.constants import epsilon_0
from scipy.special import i0e

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.geodesy import Floats
from rmode_host.propagation.limits import require_between

Complexes = NDArray[np.complex128]
_OPTICAL_PERMITTIVITY = 4.9


@dataclass(frozen=True)
class Sea:
    """The water, after Klein and Swift, and its waves. Salinity is in parts per thousand."""

    water_c: float = 15.0
    salinity: float = 35.0
    wind_m_s: float = 0.0
    """At a height of 10 m. It sets the waves, unless `wave_m` does."""
    wave_m: float | None = None
    """The significant wave height, from trough to crest."""

    def __post_init__(self) -> None:
        require_between("water_c", self.water_c, -2, 40)
        require_between("salinity", self.salinity, 0, 45)
        require_between("wind_m_s", self.wind_m_s, 0, 40)
        require_between("wave_m", self.wave_m or 0, 0, 30)

    @property
    def rms_height_m(self) -> float:
        """Of the surface about its mean; from the wind, that of a Phillips spectrum."""
        return 0.0051 * self.wind_m_s**2 if self.wave_m is None else self.wave_m / 4

    @property
    def crest_m(self) -> float:
        """A significant wave's crest above the mean surface."""
        return 2 * self.rms_height_m

    @property
    def conductivity_s_m(self) -> float:
        s, cooler = self.salinity, 25 - self.water_c
        at_25_c = polyval(s, [0, 0.182521, -1.46192e-3, 2.09324e-5, -1.28205e-7])
        slope = polyval(cooler, [2.0333e-2, 1.266e-4, 2.464e-6])
        slope -= s * polyval(cooler, [1.849e-5, -2.551e-7, 2.551e-8])
        return float(at_25_c * math.exp(-cooler * slope))

    def permittivity(self, frequency_hz: float) -> complex:
        t, s = self.water_c, self.salinity
        static = polyval(t, [87.134, -0.1949, -1.276e-2, 2.491e-4])
        static *= polyval(s, [1, 1.613e-5 * t - 3.656e-3, 3.210e-5, -4.232e-7])
        relaxation_s = polyval(t, [1.768e-11, -6.086e-13, 1.104e-14, -8.111e-17])
        relaxation_s *= polyval(s, [1, 2.282e-5 * t - 7.638e-4, -7.760e-6, 1.105e-8])
        debye = (static - _OPTICAL_PERMITTIVITY) / (1 + 1j * math.tau * frequency_hz * relaxation_s)
        conduction = _conduction(self.conductivity_s_m, frequency_hz)
        return complex(_OPTICAL_PERMITTIVITY + debye + conduction)


@dataclass(frozen=True)
class Ground:
    """Smooth ground or water at low frequencies."""

    conductivity_s_m: float
    relative_permittivity: float

    def __post_init__(self) -> None:
        require_between("conductivity_s_m", self.conductivity_s_m, 1e-6, 100)
        require_between("permittivity", self.relative_permittivity, 2, 100)

    def permittivity(self, frequency_hz: float) -> complex:
        return self.relative_permittivity + _conduction(self.conductivity_s_m, frequency_hz)


GROUNDS = {
    "sea": Ground(5, 80),
    "brackish": Ground(1, 80),
    "fresh-water": Ground(3e-3, 80),
    "wet-land": Ground(1e-2, 30),
    "land": Ground(3e-3, 22),
    "dry-land": Ground(3e-4, 7),
    "ice": Ground(3e-5, 3),
}


def wavenumber_rad_m(frequency_hz: float) -> float:
    return math.tau * frequency_hz / SPEED_OF_LIGHT_M_S


def surface_impedance(permittivity: complex, grazing_rad: ArrayLike = 0.0) -> Complexes:
    """Relative to that of free space."""
    return np.asarray(np.sqrt(permittivity - np.cos(grazing_rad) ** 2) / permittivity)


def fresnel_coefficient(permittivity: complex, grazing_rad: ArrayLike) -> Complexes:
    """The reflection of a smooth plane. It tends to -1 at grazing incidence."""
    sine, impedance = np.sin(grazing_rad), surface_impedance(permittivity, grazing_rad)
    return np.asarray((sine - impedance) / (sine + impedance))


def roughness_factor(rms_height_m: float, grazing_rad: ArrayLike, frequency_hz: float) -> Floats:
    """The part of the reflected field that waves leave coherent, after Miller and Brown."""
    phase_spread_rad = 2 * wavenumber_rad_m(frequency_hz) * rms_height_m * np.sin(grazing_rad)
    return np.asarray(i0e(phase_spread_rad**2 / 2))


def _conduction(conductivity_s_m: float, frequency_hz: float) -> complex:
    return -1j * conductivity_s_m / (math.tau * frequency_hz * epsilon_0)
