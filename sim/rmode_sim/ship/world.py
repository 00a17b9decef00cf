"""Where everything truly is, and what its signals meet on the way."""

import math

import numpy as np
from pyproj import Geod, Transformer

from rmode_host.ship.settings import ShipSettings

Place = tuple[float, float]

_SPEED_M_S = 5.0
_RADII_M = 300, 1500
_AIR_INDEX = 1.000315
_EMISSION_ERROR_M = 300
"""Each station's is steady, and within this."""
_CN0_AT_5_KM_DBHZ, _CN0_LIMITS_DBHZ = 95, (75, 98)
_MONITOR_HEIGHT_M = 10.0
_EARTH = Geod(ellps="WGS84")
_TO_CARTESIAN = Transformer.from_crs("EPSG:4979", "EPSG:4978")


class World:
    """The ship circles the monitor, which lies at `[filter] near` or else amid the stations."""

    def __init__(self, settings: ShipSettings, rng: np.random.Generator) -> None:
        self._height_m, stations = settings.ship.height_m, settings.station
        self._antennas = [_TO_CARTESIAN.transform(s.lat, s.lon, s.height_m) for s in stations]
        x, y, z = np.mean(self._antennas, axis=0)
        lat, lon = settings.filter.near or _TO_CARTESIAN.transform(x, y, z, direction="INVERSE")[:2]
        self.monitor = lat, lon, _MONITOR_HEIGHT_M
        nearest_m = min(self._distance_m(n, self.monitor) for n in range(len(stations)))
        self._radius_m = float(np.clip(nearest_m / 3, *_RADII_M))
        self.emission_errors_m = rng.uniform(-1, 1, len(stations)) * _EMISSION_ERROR_M

    def ship(self, time_s: float) -> tuple[float, float, float]:
        bearing_deg = math.degrees(time_s * _SPEED_M_S / self._radius_m)
        return *moved(self.monitor[:2], bearing_deg, self._radius_m), self._height_m

    def path(self, station: int, place: tuple[float, float, float]) -> tuple[float, float]:
        """How late a station's burst comes, in metres, and its C/N0."""
        distance_m = self._distance_m(station, place)
        cn0_dbhz = _CN0_AT_5_KM_DBHZ - 20 * math.log10(max(distance_m, 1) / 5000)
        late_m = _AIR_INDEX * distance_m + self.emission_errors_m[station]
        return float(late_m), min(max(cn0_dbhz, _CN0_LIMITS_DBHZ[0]), _CN0_LIMITS_DBHZ[1])

    def error_m(self, time_s: float, lat: float, lon: float) -> float:
        """How far that is from the ship."""
        true_lat, true_lon, _ = self.ship(time_s)
        return float(_EARTH.inv(lon, lat, true_lon, true_lat)[2])

    def gnss(self, time_s: float, pulled_m: float, rng: np.random.Generator) -> Place:
        """With 2 m of noise each way, and pulled to the north."""
        east_m, north_m = rng.normal((0, pulled_m), 2)
        bearing_deg = math.degrees(math.atan2(east_m, north_m))
        return moved(self.ship(time_s)[:2], bearing_deg, math.hypot(east_m, north_m))

    def _distance_m(self, station: int, place: tuple[float, float, float]) -> float:
        return math.dist(self._antennas[station], _TO_CARTESIAN.transform(*place))


def moved(place: Place, bearing_deg: float, distance_m: float) -> Place:
    lon, lat, _ = _EARTH.fwd(place[1], place[0], bearing_deg, distance_m)
    return lat, lon
