"""The attenuation function W of a wave over a smooth sphere, in Fock's variables.

W is the field relative to that over a perfectly conducting plane, with the phase of the distance
along the surface taken out. Time goes as exp(+jwt), so a lag is a negative phase.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.special import airy, gamma, wofz

from rmode_host.geodesy import Floats
from rmode_host.propagation.surface import Complexes, surface_impedance, wavenumber_rad_m

_SERIES_FROM = 0.2
"""The reduced distance where the residue series takes over: 82 km at 100 kHz."""
_DECAY_NEPERS = 18
"""Modes are summed until they have fallen by this much."""
_TURN = np.exp(2j * np.pi / 3)
_FLAT_SERIES = math.sqrt(math.pi) / gamma(np.arange(1, 49) / 2)
_TERMS_AT_ONCE = 1 << 20


def flat_earth_attenuation(root_distance: Complexes) -> Complexes:
    """Sommerfeld's function, given the square root of the numerical distance."""
    return np.asarray(1 - 1j * math.sqrt(math.pi) * root_distance * wofz(-root_distance))


class Sphere:
    """A smooth earth of one material, at one frequency."""

    def __init__(self, permittivity: complex, frequency_hz: float, radius_m: float) -> None:
        wavenumber = wavenumber_rad_m(frequency_hz)
        size = math.cbrt(wavenumber * radius_m / 2)
        self.angle_unit_rad = 1 / size
        """Rays that graze the surface at less than this feel its curvature as diffraction."""
        self.distance_unit_m = radius_m / size
        self.height_unit_m = size / wavenumber
        self._q = complex(-1j * size * surface_impedance(permittivity))

    @property
    def join_m(self) -> float:
        """Where `log_attenuation` changes from one method to the other."""
        return _SERIES_FROM * self.distance_unit_m

    def log_attenuation(self, distance_m: Floats) -> Complexes:
        """ln W between antennas on the ground. Its imaginary part is the unwrapped phase."""
        near = distance_m < self.join_m
        log = np.empty(distance_m.shape, complex)
        log[near] = self.log_short_range(distance_m[near])
        log[~near] = self.log_residue_series(distance_m[~near])
        return log

    def log_short_range(self, distance_m: Floats) -> Complexes:
        """ln W from the flat-earth function, with Wait's two corrections for curvature."""
        s = np.sqrt(-1j * distance_m / self.distance_unit_m)
        tail = _flat_earth_tails(s * self._q)
        w = tail[0] + s**3 * (2 * tail[1] - tail[3]) / 4 + s**6 * (tail[2] / 2 - tail[6]) / 4
        # Over poor ground the lag reaches pi, so the logarithm's cut is turned out of its way.
        return np.asarray(np.log(1j * w) - 0.5j * np.pi)

    def log_residue_series(
        self, distance_m: Floats, heights_m: tuple[float, float] = (0.0, 0.0)
    ) -> Complexes:
        """ln W as a sum of creeping modes. The shorter the path, the more of them it takes."""
        if not len(distance_m):
            return np.empty(0, complex)
        x = distance_m / self.distance_unit_m
        heights = [height_m / self.height_unit_m for height_m in heights_m]
        t = _mode_roots(self._q, _modes_needed(float(x.min()), sum(heights)))
        weights = 1 / (t - self._q**2)
        if any(heights):
            at_surface, at_tx, at_rx = (airy((t - y) / _TURN)[0] for y in (0, *heights))
            weights *= (at_tx / at_surface) * (at_rx / at_surface)
        # The first mode carries the whole turns of phase; the rest only modify it.
        others = np.concatenate(
            [
                np.exp(-1j * np.outer(part, t - t[0])) @ (weights / weights[0])
                for part in np.array_split(x, 1 + len(x) * len(t) // _TERMS_AT_ONCE)
            ]
        )
        first = np.log(-1j * np.pi * x) / 2 + np.log(weights[0]) - 1j * x * t[0]
        return np.asarray(first + np.log(others))


def _flat_earth_tails(z: Complexes) -> list[Complexes]:
    """Entry n is the flat-earth function's power series in z, less n terms, over z^n.

    Subtracting those terms would cancel every digit over the sea, where z is small.
    """
    small = np.abs(z) < 1
    large_z = np.where(small, 1, z)
    tails, tail = [], flat_earth_attenuation(1j * large_z)
    for n in range(7):
        tails.append(np.where(small, polyval(np.where(small, z, 0), _FLAT_SERIES[n:]), tail))
        tail = (tail - _FLAT_SERIES[n]) / large_z
    return tails


def _modes_needed(x: float, heights: float) -> int:
    """Mode t goes as exp(sin 60° (heights sqrt|t| - x |t|)). A power of two suits the cache."""
    decay = _DECAY_NEPERS / math.sin(math.pi / 3)
    root = (heights + math.sqrt(heights**2 + 4 * x * decay)) / (2 * x)
    return 1 << math.ceil(math.log2(4 + 2 * root**3 / (3 * math.pi)))


@lru_cache(maxsize=32)
def _mode_roots(q: complex, count: int) -> Complexes:
    """The first roots of w'(t) = q w(t), where w(t) is Ai(t exp(-2j pi / 3))."""
    slope = q * _TURN
    phase = np.pi * (np.arange(count) + 0.25)
    depth = (1.5 * (phase + np.pi / 4)) ** (2 / 3) + 0j
    # Airy's asymptotic form puts each root in its own basin, and Newton's method finishes.
    for _ in range(8):
        depth = (1.5 * (phase + np.arctan(slope / np.sqrt(depth)))) ** (2 / 3)
    z, moving = -depth, np.arange(count)
    for _ in range(20):
        ai, ai_slope, _, _ = airy(z[moving])
        step = (ai_slope - slope * ai) / (z[moving] * ai - slope * ai_slope)
        z[moving] -= step
        moving = moving[~(np.abs(step) < 1e-7)]
        if not len(moving):
            return np.asarray(z * _TURN)
    raise ArithmeticError(f"the modes of a surface with q = {q} did not converge")
