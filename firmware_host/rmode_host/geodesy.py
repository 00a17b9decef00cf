"""Places on WGS 84, and the straight lines and geodesics between them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S

METRES_PER_NS = SPEED_OF_LIGHT_M_S / 1e9
MEAN_RADIUS_M = 6_371_008.8
Floats = NDArray[np.float64]

_SEMI_MAJOR_M = 6_378_137.0
_FLATTENING = 1 / 298.257223563
_ECCENTRICITY_SQUARED = _FLATTENING * (2 - _FLATTENING)


def vertical(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """The ellipsoid's unit normal, along the last axis: a place with no pole and no date line."""
    phi, lam = np.broadcast_arrays(np.radians(lat), np.radians(lon))
    return np.stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)], axis=-1)


def lat_lon(up: Floats) -> tuple[Floats, Floats]:
    """Degrees north and east of the place whose vertical is `up`."""
    x, y, z = up[..., 0], up[..., 1], up[..., 2]
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))


def local_axes(up: Floats) -> tuple[Floats, Floats]:
    """Unit vectors to the east and north of the place whose vertical is `up`."""
    x, y, z = up[..., 0], up[..., 1], up[..., 2]
    lam = np.arctan2(y, x)
    sin, cos = np.sin(lam), np.cos(lam)
    east, north = np.zeros_like(up), np.empty_like(up)
    east[..., 0], east[..., 1] = -sin, cos
    north[..., 0], north[..., 1], north[..., 2] = -z * cos, -z * sin, np.hypot(x, y)
    return east, north


def moved(up: Floats, east_m: ArrayLike, north_m: ArrayLike, height_m: float = 0.0) -> Floats:
    """The vertical after a step that is short beside the earth's radius."""
    east, north = local_axes(up)
    squeeze = 1 - _ECCENTRICITY_SQUARED * up[..., 2] ** 2
    prime_vertical_m = _SEMI_MAJOR_M / np.sqrt(squeeze)
    meridian_m = prime_vertical_m * (1 - _ECCENTRICITY_SQUARED) / squeeze
    eastward = (np.asarray(east_m) / (prime_vertical_m + height_m))[..., None]
    northward = (np.asarray(north_m) / (meridian_m + height_m))[..., None]
    return unit(up + eastward * east + northward * north)


def unit(vectors: Floats) -> Floats:
    """Each vector along the last axis, at length 1."""
    return np.asarray(vectors / np.sqrt(np.vecdot(vectors, vectors))[..., None])


def surface_point(up: Floats, height_m: ArrayLike) -> Floats:
    """The earth-centred point at a height above the place whose vertical is `up`."""
    prime_vertical_m = _SEMI_MAJOR_M / np.sqrt(1 - _ECCENTRICITY_SQUARED * up[..., 2] ** 2)
    point: Floats = up * (prime_vertical_m + np.asarray(height_m))[..., None]
    point[..., 2] -= _ECCENTRICITY_SQUARED * prime_vertical_m * up[..., 2]
    return point


def earth_centred(lat: ArrayLike, lon: ArrayLike, height_m: ArrayLike) -> Floats:
    """x, y and z in metres along the last axis, from degrees and height above the ellipsoid."""
    return surface_point(vertical(lat, lon), height_m)


def distance_m(start: Floats, end: Floats) -> Floats:
    """The straight line between earth-centred points."""
    return np.asarray(np.linalg.norm(end - start, axis=-1))


def geodesic(
    lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike
) -> tuple[Floats, Floats]:
    """The geodesic's length in metres, and its azimuth at the start in radians."""
    from pyproj import Geod

    ends = np.array(np.broadcast_arrays(lon, lat, to_lon, to_lat), dtype=float)
    azimuth_deg, _, length_m = Geod(a=_SEMI_MAJOR_M, f=_FLATTENING).inv(*ends)
    return np.asarray(length_m), np.radians(azimuth_deg)


def offset_m(
    lat: ArrayLike, lon: ArrayLike, to_lat: ArrayLike, to_lon: ArrayLike
) -> tuple[Floats, Floats]:
    """How far east and north the second place lies from the first."""
    length_m, azimuth = geodesic(lat, lon, to_lat, to_lon)
    return length_m * np.sin(azimuth), length_m * np.cos(azimuth)
