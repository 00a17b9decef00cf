"""The part of the earth that a map shows, which may hold the date line or a pole."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rmode_host.errors import InputError
from rmode_host.geodesy import MEAN_RADIUS_M, Floats
from rmode_host.navigation.stations import Station


@dataclass(frozen=True)
class Area:
    """In degrees. Across the date line, `east` is over 180."""

    west: float
    south: float
    east: float
    north: float

    def __post_init__(self) -> None:
        if not -90 <= self.south < self.north <= 90:
            raise InputError("an area's south edge must lie south of its north edge")
        if not (-180 <= self.west < 180 and self.west < self.east <= self.west + 360):
            raise InputError("an area must be more than 0 and at most 360 degrees wide")

    @classmethod
    def between(cls, west: float, south: float, east: float, north: float) -> "Area":
        """Eastwards from `west`, so over the date line if `east` is the smaller number."""
        width = east - west + 360 * (east < west)
        if not -180 <= west < 180:
            west = (west + 180) % 360 - 180
        return cls(west, south, west + width, north)

    @classmethod
    def around(cls, stations: Sequence[Station], margin_m: float) -> "Area":
        """The smallest area that holds everything within `margin_m` of a station."""
        lat, lon = np.array([(station.lat, station.lon) for station in stations]).T
        margin = math.degrees(margin_m / MEAN_RADIUS_M)
        south, north = float(lat.min() - margin), float(lat.max() + margin)
        if south > -90 and north < 90:
            half_widths = np.degrees(
                np.arcsin(math.sin(math.radians(margin)) / np.cos(np.radians(lat)))
            )
            # The map's edges lie either side of the widest gap between stations.
            ordered = np.sort(lon)
            first = ordered[np.argmax(np.diff(ordered, prepend=ordered[-1] - 360))]
            lon = first + (lon - first) % 360
            west, east = float((lon - half_widths).min()), float((lon + half_widths).max())
            if east - west < 360:
                return cls.between(west, south, east, north)
        return cls(-180, max(south, -90), 180, min(north, 90))

    def grid(self, size: int) -> tuple[Floats, Floats]:
        """The latitudes and longitudes of `size` x `size` points, edges included."""
        return np.linspace(self.south, self.north, size), np.linspace(self.west, self.east, size)

    def unwrap(self, lon: float) -> float:
        """The same longitude, as near the area's middle as whole turns bring it."""
        return lon + 360 * round(((self.west + self.east) / 2 - lon) / 360)
