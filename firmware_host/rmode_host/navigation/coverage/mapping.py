"""Stations in range, DOP and error, at each point of a grid."""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host import geodesy
from rmode_host.errors import InputError
from rmode_host.geodesy import Floats
from rmode_host.navigation.coverage.area import Area
from rmode_host.navigation.coverage.links import AisLink, Link
from rmode_host.navigation.dilution import dop_of
from rmode_host.navigation.stations import Signal, Station, sight_lines
from rmode_host.propagation.limits import require_between

MAX_SIZE = 2000
_TILE_SIDE = 50
_PATHS_AT_ONCE = 1 << 16
_CURVE_POINTS = 2048
_LEAST_MARGIN_M = 5000
_Tile = tuple[slice, slice]


class Coverage(NamedTuple):
    """Layers shaped (`lat`, `lon`). All but the count are NaN where no fix is possible."""

    area: Area
    lat: Floats
    lon: Floats
    """Always rising, so over 180 beyond the date line."""
    stations: NDArray[np.int16]
    """How many are in radio range."""
    hdop: Floats
    gdop: Floats
    tdoa_dop: Floats
    error_m: Floats
    """The rms horizontal error of a fix that weights each range by its bound."""


def map_coverage(
    stations: Sequence[Station],
    link: Link,
    *,
    area: Area | None = None,
    size: int = 400,
    max_range_m: float | None = None,
    extra_sigma_m: float = 0.0,
    master: str | None = None,
    track: Callable[[Sequence[_Tile]], Iterable[_Tile]] = iter,
) -> Coverage:
    """Work out `size` x `size` points, over `area` or round the stations.

    A VHF station's `height_m` is taken as above the sea. `extra_sigma_m` is each range's error
    from anything but noise. `master` is that of `tdoa_dop` where it is in range; elsewhere the
    best one is. `track` is handed the pieces of work, and may show their progress.
    """
    require_between("size", size, 2, MAX_SIZE)
    require_between("extra_sigma_m", extra_sigma_m, 0, 1e4)
    if not stations:
        raise InputError("a map needs at least one station")
    if master is not None and all(station.name != master for station in stations):
        raise InputError(f"the master, {master!r}, is not among the stations")
    budgets = _Budgets(stations, link, max_range_m, extra_sigma_m)
    sites = geodesy.earth_centred([s.lat for s in stations], [s.lon for s in stations], 0.0)
    if area is None:
        # Far outside a small network the geometry is useless, however strong the signals.
        span_m = 2 * float(geodesy.distance_m(sites, sites.mean(0)).max()) or np.inf
        area = Area.around(stations, max(min(budgets.reach_m.max(), span_m), _LEAST_MARGIN_M))
    lat, lon = area.grid(size)
    counts, layers = np.zeros((size, size), np.int16), np.full((4, size, size), np.nan)
    spans = [slice(start, start + _TILE_SIDE) for start in range(0, size, _TILE_SIDE)]
    for rows, columns in track(list(product(spans, spans))):
        lats, lons = np.meshgrid(lat[rows], lon[columns], indexing="ij")
        points = geodesy.earth_centred(lats.ravel(), lons.ravel(), 0.0)
        middle = points.mean(0)
        radius_m = geodesy.distance_m(points, middle).max()
        # No path is shorter than its chord, so this drops only stations that are out of range.
        near = np.flatnonzero(geodesy.distance_m(sites, middle) <= budgets.reach_m + radius_m)
        if len(near):
            values = _evaluate(lats.ravel(), lons.ravel(), stations, near, link, budgets, master)
            counts[rows, columns] = values[0].reshape(lats.shape)
            layers[:, rows, columns] = values[1:].reshape(-1, *lats.shape)
    return Coverage(area, lat, lon, counts, *layers)


class _Budgets:
    """Each station's 1/σ², tabulated against the logarithm of distance."""

    def __init__(
        self, stations: Sequence[Station], link: Link, max_range_m: float | None, extra_m: float
    ) -> None:
        self._nearest_m, furthest_m = link.distances_m
        if max_range_m is not None:
            require_between("max_range_m", max_range_m, 2 * self._nearest_m, furthest_m)
        distance_m = np.geomspace(self._nearest_m, max_range_m or furthest_m, _CURVE_POINTS)
        self._per_neper = (_CURVE_POINTS - 1) / np.log(distance_m[-1] / distance_m[0])
        heights_m = [_antenna_height_m(station, link) for station in stations]
        distinct_m, self._curve_of = np.unique(heights_m, return_inverse=True)
        sigma_m = np.array([link.sigma_m(distance_m, float(height_m)) for height_m in distinct_m])
        self._weights = 1 / (sigma_m**2 + extra_m**2)
        self.reach_m: Floats = np.where(self._weights, distance_m, 0).max(1)[self._curve_of]

    def weights(self, distance_m: Floats, chosen: NDArray[np.intp]) -> Floats:
        """For distances shaped (places, `chosen` stations); 0 for a station out of range."""
        place = self._per_neper * np.log(np.maximum(distance_m / self._nearest_m, 1))
        entry = np.minimum(place + 0.5, _CURVE_POINTS - 1).astype(np.intp)
        weights = self._weights[self._curve_of[chosen], entry]
        return np.where(distance_m <= self.reach_m[chosen], weights, 0)


def _antenna_height_m(station: Station, link: Link) -> float:
    if link.signal == Signal.LORAN or (isinstance(link, AisLink) and link.free_space):
        return 0.0
    # Whole metres let a long list share its curves, and the tide is larger than the rest.
    return round(station.height_m)


def _evaluate(
    lat: Floats,
    lon: Floats,
    stations: Sequence[Station],
    chosen: NDArray[np.intp],
    link: Link,
    budgets: _Budgets,
    master: str | None,
) -> Floats:
    """Five rows, in the order of `Coverage`'s layers."""
    near = [stations[number] for number in chosen]
    master_place = next((n for n, station in enumerate(near) if station.name == master), None)
    values = np.empty((5, len(lat)))
    step = max(1, _PATHS_AT_ONCE // len(near))
    for start in range(0, len(lat), step):
        block = slice(start, start + step)
        lines = sight_lines(near, lat[block], lon[block], link.rx_height_m, link.signal)
        weights = budgets.weights(lines.distance_m, chosen)
        values[0, block] = np.count_nonzero(weights, axis=-1)
        values[1:4, block] = dop_of(lines.east, lines.north, weights > 0, master_place)
        values[4, block] = dop_of(lines.east, lines.north, weights).hdop
    return values
