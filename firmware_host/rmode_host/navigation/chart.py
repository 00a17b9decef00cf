"""The paths to the stations from near one place, in plain floats, for the filter's inner loop."""

import math
from collections.abc import Sequence

import numpy as np

from rmode_host import geodesy
from rmode_host.geodesy import Floats
from rmode_host.navigation.dilution import dop_of
from rmode_host.navigation.fixes import Place
from rmode_host.navigation.stations import Network

_WIDEST_M = 200.0
"""Over this the earth's curve changes no range by a millimetre."""
_SAME_DOP = 0.005
"""A step of this share of the way to a station changes DOP by about as little."""
_SAME_NORTH = 1e-4


class Chart:
    """Places are metres east and north of the one whose vertical is `origin`."""

    def __init__(self, network: Network, origin: Floats) -> None:
        self._network, self.origin = network, origin
        self.axes = np.array(geodesy.local_axes(origin))
        # A metre's change of the vertical, from a step that is long enough to keep its digits.
        stepped = geodesy.moved(origin, [_WIDEST_M, 0], [0, _WIDEST_M], network.height_m)
        per_m = (stepped / (stepped @ origin)[:, None] - origin) / _WIDEST_M
        self._vertical = np.vstack([origin, per_m]).T.tolist()
        self._lines = network.lines(origin)
        to_pole_m = geodesy.MEAN_RADIUS_M * math.hypot(*origin[:2])
        nearest_m = float(self._lines.distance_m.min())
        self.radius_m = min(_WIDEST_M, _SAME_DOP * nearest_m, _SAME_NORTH * to_pole_m)
        """Within which it serves."""
        self._dops: dict[tuple[str, ...], dict[str, float]] = {}

    def line(self, station: str, east_m: float, north_m: float) -> tuple[float, float, float]:
        """As `SightLines`, for one station."""
        number = self._network.numbers[station]
        distance_m, east, north = (part.item(number) for part in self._lines)
        to_east_m, to_north_m = distance_m * east - east_m, distance_m * north - north_m
        above_m2 = distance_m**2 * max(1 - east**2 - north**2, 0.0)
        distance_m = math.sqrt(to_east_m**2 + to_north_m**2 + above_m2)
        apart_m = max(distance_m, 1e-3)
        return distance_m, to_east_m / apart_m, to_north_m / apart_m

    def moved(self, east_m: float, north_m: float) -> "Chart":
        network = self._network
        return Chart(network, geodesy.moved(self.origin, east_m, north_m, network.height_m))

    def place(self, east_m: float, north_m: float) -> Place:
        x, y, z = (up + east * east_m + north * north_m for up, east, north in self._vertical)
        return math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))

    def dop(self, stations: Sequence[str], master: str | None) -> dict[str, float]:
        """The fields of a `Fix`, at the origin."""
        if (key := tuple(stations)) not in self._dops:
            numbers = [self._network.numbers[station] for station in stations]
            place = key.index(master) if master in key else None
            found = dop_of(self._lines.east[numbers], self._lines.north[numbers], master=place)
            self._dops[key] = {name: float(value) for name, value in found._asdict().items()}
        return self._dops[key]
