"""The phase, loss and excess range of a VHF signal over the sea."""

import dataclasses
import math
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_gateware.ais_plan import CENTER_HZ
from rmode_host.geodesy import MEAN_RADIUS_M, Floats
from rmode_host.propagation.air import STANDARD_K_FACTOR, Air, effective_radius_m
from rmode_host.propagation.ground_wave import Sphere, flat_earth_attenuation
from rmode_host.propagation.limits import require_between
from rmode_host.propagation.rays import Rays, crest_field, horizon_m, trace_rays
from rmode_host.propagation.surface import (
    Complexes,
    Sea,
    fresnel_coefficient,
    roughness_factor,
    surface_impedance,
    wavenumber_rad_m,
)

HEIGHTS_M = (1, 2000)
_DISTANCES_M = (10, 1_000_000)
_NULL_FIELD = 10 ** (-10 / 20)
_FREQUENCY_STEP = 1e-5
_RAYS_FROM = 3.0
"""Rays alone serve above this grazing angle, in Fock's unit, and modes alone below 2/3 of it."""


class SeaStatus(StrEnum):
    OK = "ok"
    NULL = "near-null"
    """The two rays cancel by over 10 dB, so the delay turns on tide and scatter."""
    SHADOWED = "shadowed"
    """An antenna is lower than the waves are high."""
    BEYOND_HORIZON = "beyond-horizon"


@dataclasses.dataclass(frozen=True)
class SeaPath:
    """Everything about a path but its length. Heights are above the mean sea."""

    tx_height_m: float
    rx_height_m: float
    sea: Sea = dataclasses.field(default_factory=Sea)
    air: Air = dataclasses.field(default_factory=Air)
    frequency_hz: float = CENTER_HZ
    k_factor: float = STANDARD_K_FACTOR
    flat_earth: bool = False

    def __post_init__(self) -> None:
        require_between("tx_height_m", self.tx_height_m, *HEIGHTS_M)
        require_between("rx_height_m", self.rx_height_m, *HEIGHTS_M)
        require_between("frequency_hz", self.frequency_hz, 100e6, 300e6)
        effective_radius_m(self.k_factor)

    @property
    def radius_m(self) -> float:
        return math.inf if self.flat_earth else effective_radius_m(self.k_factor)

    @property
    def horizon_m(self) -> float:
        return horizon_m(self.tx_height_m, self.rx_height_m, self.radius_m)


class SeaPrediction(NamedTuple):
    """One value for each distance; NaN wherever `status` says that the model does not hold."""

    status: NDArray[np.str_]
    excess_m: Floats
    """`air_m` + `sea_m` + `diffraction_m`: the group delay, as a range in vacuum, less the
    straight line between the antennas. A measured ASF is this same quantity."""
    air_m: Floats
    sea_m: Floats
    """From reflection, the surface wave, and the earth's bulge."""
    diffraction_m: Floats
    """From a wave's crest."""
    loss_db: Floats
    """Between isotropic antennas."""
    phase_rad: Floats
    """The carrier's lead over the direct ray alone."""
    reflection_phase_rad: Floats
    reflection_magnitude: Floats
    """Fresnel's coefficient, times divergence, times roughness."""
    grazing_rad: Floats


def predict_sea(distance_m: ArrayLike, path: SeaPath) -> SeaPrediction:
    """The signal at distances along the sea's surface."""
    distances_m = _checked(distance_m)
    in_sight = distances_m < path.horizon_m
    near_m = distances_m[in_sight]
    rays = trace_rays(near_m, path.tx_height_m, path.rx_height_m, path.radius_m)
    below, (sea, whole), above = (
        _fields(near_m, rays, path, path.frequency_hz * (1 + step))
        for step in (-_FREQUENCY_STEP, 0, _FREQUENCY_STEP)
    )
    wavenumber = wavenumber_rad_m(path.frequency_hz)
    sea_m, surface_m = np.angle(below / above) / (2 * _FREQUENCY_STEP * wavenumber)
    air_m = _air_m(near_m, rays, path)
    reflection = _rough_reflection(rays, path.sea, path.frequency_hz) * rays.divergence

    status = np.full(distances_m.shape, SeaStatus.BEYOND_HORIZON)
    cancels = (np.abs(sea) < _NULL_FIELD) & (wavenumber * rays.detour_m > np.pi)
    status[in_sight] = np.where(cancels, SeaStatus.NULL, SeaStatus.OK)
    if min(path.tx_height_m, path.rx_height_m) < 2 * path.sea.crest_m:
        status[in_sight] = SeaStatus.SHADOWED
    holds = status == SeaStatus.OK

    def known(values: Floats, where: NDArray[np.bool]) -> Floats:
        spread = np.full(distances_m.shape, np.nan)
        spread[in_sight] = values
        return np.where(where, spread, np.nan)

    loss_db = free_space_loss_db(rays.direct_m, path.frequency_hz) - 20 * np.log10(np.abs(whole))
    return SeaPrediction(
        status=status,
        excess_m=known(air_m + surface_m, holds),
        air_m=known(air_m, in_sight),
        sea_m=known(sea_m, holds),
        diffraction_m=known(surface_m - sea_m, holds),
        loss_db=known(loss_db, holds),
        phase_rad=known(np.angle(whole), holds),
        reflection_phase_rad=known(np.angle(reflection), in_sight),
        reflection_magnitude=known(np.abs(reflection), in_sight),
        grazing_rad=known(rays.grazing_rad, in_sight),
    )


def free_space_loss_db(distance_m: ArrayLike, frequency_hz: float) -> Floats:
    return np.asarray(20 * np.log10(2 * wavenumber_rad_m(frequency_hz) * np.asarray(distance_m)))


def smooth_sea_loss_db(distance_m: ArrayLike, path: SeaPath) -> Floats:
    """The loss over a calm sea, through the nulls and, by diffraction, past the horizon."""
    distances_m = _checked(distance_m)
    field = _smooth_field(distances_m, path, path.frequency_hz)
    direct_m = np.hypot(distances_m, path.tx_height_m - path.rx_height_m)
    return np.asarray(free_space_loss_db(direct_m, path.frequency_hz) - 20 * np.log10(abs(field)))


def _checked(distance_m: ArrayLike) -> Floats:
    require_between("distance_m", distance_m, *_DISTANCES_M)
    return np.atleast_1d(np.asarray(distance_m, float))


def _air_m(distance_m: Floats, rays: Rays, path: SeaPath) -> Floats:
    """The direct ray's delay in air that thins with height, and the length that its bend adds."""
    curvature = 0.0 if path.flat_earth else 1 / MEAN_RADIUS_M - 1 / path.radius_m
    mean_height_m = (path.tx_height_m + path.rx_height_m) / 2 - distance_m**2 / (12 * path.radius_m)
    bend = (curvature * distance_m) ** 2 / 24
    return rays.direct_m * (1e-6 * path.air.refractivity - curvature * mean_height_m + bend)


def _fields(distance_m: Floats, rays: Rays, path: SeaPath, frequency_hz: float) -> Complexes:
    """Two rows, against free space: the rough sea's field without a crest, and with one."""
    wavenumber = wavenumber_rad_m(frequency_hz)
    rough = _rough_reflection(rays, path.sea, frequency_hz)
    scattered = fresnel_coefficient(path.sea.permittivity(frequency_hz), rays.grazing_rad) - rough
    sea = _smooth_field(distance_m, path, frequency_hz) - scattered * _image(rays, wavenumber)
    return np.stack([sea, sea + crest_field(rays, rough, path.sea.crest_m, wavenumber)])


def _rough_reflection(rays: Rays, sea: Sea, frequency_hz: float) -> Complexes:
    smooth = fresnel_coefficient(sea.permittivity(frequency_hz), rays.grazing_rad)
    return smooth * roughness_factor(sea.rms_height_m, rays.grazing_rad, frequency_hz)


def _image(rays: Rays, wavenumber: float) -> Complexes:
    """The reflected ray against the direct one, if the sea were a perfect mirror."""
    spreading = rays.divergence * rays.direct_m / (rays.direct_m + rays.detour_m)
    return np.asarray(spreading * np.exp(-1j * wavenumber * rays.detour_m))


def _smooth_field(distance_m: Floats, path: SeaPath, frequency_hz: float) -> Complexes:
    """A calm sea's field against free space: by rays, and by modes where rays graze too low."""
    in_sight = distance_m < path.horizon_m
    rays = trace_rays(distance_m[in_sight], path.tx_height_m, path.rx_height_m, path.radius_m)
    field, ray_share = np.zeros(distance_m.shape, complex), np.zeros(distance_m.shape)
    field[in_sight] = _ray_field(rays, path.sea, frequency_hz)
    if path.flat_earth:
        return field
    ray_share[in_sight] = _ray_share(rays, path)
    low = ray_share < 1
    field[low] += (1 - ray_share[low]) * (
        _mode_field(distance_m[low], path, frequency_hz) - field[low]
    )
    return field


def _ray_share(rays: Rays, path: SeaPath) -> Floats:
    """From 0 to 1. It is set at the carrier, so that the blend itself adds no group delay."""
    sphere = _sphere(path, path.frequency_hz)
    heights = (path.tx_height_m + path.rx_height_m) / sphere.height_unit_m
    # Rays take over sooner for high antennas, whose modes cancel each other to many digits, and
    # for very low ones, whose paths are then so short that they would need too many modes.
    limit_rad = sphere.angle_unit_rad * min(_RAYS_FROM / math.sqrt(1 + heights / 12), 25 * heights)
    return np.asarray(np.clip(3 * rays.grazing_rad / limit_rad - 2, 0, 1))


def _ray_field(rays: Rays, sea: Sea, frequency_hz: float) -> Complexes:
    """Norton's sum of the direct, the reflected and the surface wave."""
    wavenumber, permittivity = wavenumber_rad_m(frequency_hz), sea.permittivity(frequency_hz)
    reflection = fresnel_coefficient(permittivity, rays.grazing_rad)
    tilt = np.sin(rays.grazing_rad) + surface_impedance(permittivity, rays.grazing_rad)
    root_distance = np.sqrt(-0.5j * wavenumber * (rays.direct_m + rays.detour_m)) * tilt
    surface_wave = (1 - reflection) * flat_earth_attenuation(root_distance)
    return np.asarray(1 + (reflection + surface_wave) * _image(rays, wavenumber))


def _mode_field(distance_m: Floats, path: SeaPath, frequency_hz: float) -> Complexes:
    tx_m, rx_m, radius_m = path.tx_height_m, path.rx_height_m, path.radius_m
    log_w = _sphere(path, frequency_hz).log_residue_series(distance_m, (tx_m, rx_m))
    # W's phase is against the distance along the sea, and ours against the direct ray.
    longer_m = (tx_m - rx_m) ** 2 / (2 * distance_m) + distance_m * (tx_m + rx_m) / (2 * radius_m)
    longer_m -= distance_m**3 / (24 * radius_m**2)
    return np.asarray(2 * np.exp(log_w + 1j * wavenumber_rad_m(frequency_hz) * longer_m))


def _sphere(path: SeaPath, frequency_hz: float) -> Sphere:
    return Sphere(path.sea.permittivity(frequency_hz), frequency_hz, path.radius_m)
