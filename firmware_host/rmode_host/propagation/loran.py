"""The delay of Loran's ground wave: primary, secondary and additional secondary factors."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.errors import InputError
from rmode_host.geodesy import Floats
from rmode_host.propagation.air import STANDARD_K_FACTOR, effective_radius_m
from rmode_host.propagation.ground_wave import Sphere
from rmode_host.propagation.limits import require_between
from rmode_host.propagation.surface import GROUNDS, Complexes, Ground, wavenumber_rad_m

LORAN_HZ = 100_000
LORAN_REFRACTIVE_INDEX = 1.000338
LORAN_RANGE_M = (3_000, 4_000_000)
"""From one wavelength, to where the ground wave is lost under noise and the sky wave."""
_MAX_SEGMENTS = 1000
_METRES_PER_US = SPEED_OF_LIGHT_M_S / 1e6


class Segment(NamedTuple):
    length_m: float
    ground: Ground


class LoranPrediction(NamedTuple):
    """Delays of the carrier's phase, one for each distance."""

    pf_us: Floats
    """The whole time of flight through air."""
    sf_us: Floats
    """What an all-sea path adds to `pf_us`."""
    asf_us: Floats
    """What this path's ground adds to that."""
    air_m: Floats
    ground_m: Floats
    """SF + ASF as a range."""
    excess_m: Floats
    """`air_m` + `ground_m`: the range, at the speed of light in vacuum, less the distance."""
    attenuation_db: Floats
    """The field's loss against that over a perfectly conducting plane."""

    @property
    def sf_asf_us(self) -> Floats:
        return self.sf_us + self.asf_us


def predict_loran(
    distance_m: ArrayLike,
    path: Ground | Sequence[Segment] = GROUNDS["sea"],
    *,
    refractive_index: float = LORAN_REFRACTIVE_INDEX,
    k_factor: float = STANDARD_K_FACTOR,
    far_field: bool = False,
) -> LoranPrediction:
    """The ground wave at distances along `path`, whose segments start at the transmitter.

    `far_field` leaves out the induction field that a whip antenna sees near the transmitter.
    """
    distances_m = np.atleast_1d(np.asarray(distance_m, float))
    segments = [Segment(LORAN_RANGE_M[1], path)] if isinstance(path, Ground) else path
    require_between("distance_m", distances_m, *LORAN_RANGE_M)
    require_between("refractive_index", refractive_index, 1, 1.001)
    require_between("the number of segments", len(segments), 1, _MAX_SEGMENTS)
    require_between("a segment's length", [part.length_m for part in segments], 1, LORAN_RANGE_M[1])
    length_m = math.fsum(part.length_m for part in segments)
    if np.any(distances_m > length_m):
        raise InputError(
            f"the segments end at {length_m:.10g} m, short of {distances_m.max():.10g}"
        )

    radius_m, wavenumber = effective_radius_m(k_factor), wavenumber_rad_m(LORAN_HZ)
    log_w = _millington(distances_m, segments, radius_m)
    log_sea = _sphere(GROUNDS["sea"], radius_m).log_attenuation(distances_m)
    path_rad = wavenumber * distances_m
    induction_rad = 0.0 if far_field else np.arctan2(path_rad, path_rad**2 - 1)
    sf_m = (induction_rad - log_sea.imag) / wavenumber
    asf_m = (log_sea.imag - log_w.imag) / wavenumber
    air_m = (refractive_index - 1) * distances_m
    return LoranPrediction(
        pf_us=(distances_m + air_m) / _METRES_PER_US,
        sf_us=sf_m / _METRES_PER_US,
        asf_us=asf_m / _METRES_PER_US,
        air_m=air_m,
        ground_m=sf_m + asf_m,
        excess_m=air_m + sf_m + asf_m,
        attenuation_db=-20 / math.log(10) * log_w.real,
    )


def _sphere(ground: Ground, radius_m: float) -> Sphere:
    return Sphere(ground.permittivity(LORAN_HZ), LORAN_HZ, radius_m)


def _millington(distance_m: Floats, segments: Sequence[Segment], radius_m: float) -> Complexes:
    """ln W: each segment's share of its own ground's curve, averaged over both directions."""
    total = np.zeros(distance_m.shape, complex)
    boundary_m = 0.0
    for length_m, ground in segments:
        curve = _sphere(ground, radius_m).log_attenuation
        start_m = np.minimum(boundary_m, distance_m)
        boundary_m += length_m
        end_m = np.minimum(boundary_m, distance_m)
        total += curve(end_m) - curve(start_m)
        total += curve(distance_m - start_m) - curve(distance_m - end_m)
    return np.asarray(total / 2)
