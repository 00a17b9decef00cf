"""Where things truly are. The host's geodesy is being scored, so PROJ's is used."""

import cmath
import math
from dataclasses import dataclass
from itertools import cycle

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Proj, Transformer

from rmode_host.asf import Antenna
from rmode_host.geodesy import Floats
from rmode_sim.trial.scenario import Ship

_STEP_S = 0.1
_SWING_PERIOD_S = 600


class Chart:
    """Metres east and north of a place, as complex numbers."""

    def __init__(self, centre: Antenna) -> None:
        self._plane = Proj(proj="aeqd", lat_0=centre.lat, lon_0=centre.lon, ellps="WGS84")
        self._to_space = Transformer.from_pipeline("+proj=cart +ellps=WGS84")

    def point(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        east_m, north_m = self._plane(lon, lat)
        return np.asarray(east_m + 1j * np.asarray(north_m))

    def lat_lon(self, points: np.ndarray) -> tuple[Floats, Floats]:
        lon, lat = self._plane(points.real, points.imag, inverse=True)
        return lat, lon

    def straight_m(self, antenna: Antenna, points: np.ndarray, height_m: float) -> Floats:
        """From the antenna to each point at that height."""
        lat, lon = self.lat_lon(points)
        far = np.array(self._to_space.transform(lon, lat, np.full(len(points), height_m)))
        near = self._to_space.transform(antenna.lon, antenna.lat, antenna.height_m)
        return np.asarray(np.linalg.norm(far.T - near, axis=-1))


@dataclass(frozen=True)
class Track:
    """An antenna's points on a `Chart`, ten to the second from time 0."""

    points: np.ndarray
    height_m: float

    def at(self, times_s: Floats) -> np.ndarray:
        return np.asarray(np.interp(times_s / _STEP_S, np.arange(len(self.points)), self.points))


def fixed_track(chart: Chart, antenna: Antenna) -> Track:
    return Track(chart.point([antenna.lat], [antenna.lon]), antenna.height_m)


def ship_track(chart: Chart, ship: Ship, seconds: int) -> Track:
    """A roll swings the antenna athwartships. It dips too, by too little to change a range."""
    start = complex(chart.point(ship.lat, ship.lon))
    times_s = _STEP_S * np.arange(round(seconds / _STEP_S) + 1, dtype=np.float64)
    if ship.route:
        marks = [complex(chart.point(mark.lat, mark.lon)) for mark in ship.route]
        hull, ahead = _steer(start, marks, ship, _speeds_m_s(ship, times_s))
    else:
        # A figure of eight, as a boat sheers about at anchor, heading north.
        turn_rad = math.tau / _SWING_PERIOD_S * times_s
        hull, ahead = start + ship.swing_m * (np.sin(turn_rad) + 0.25j * np.sin(2 * turn_rad)), 1j
    roll_rad = math.radians(ship.roll_deg) * np.sin(math.tau * times_s / ship.roll_period_s)
    return Track(hull - 1j * ahead * ship.height_m * np.sin(roll_rad), ship.height_m)


def _speeds_m_s(ship: Ship, times_s: Floats) -> Floats:
    usual, other = ship.speed_m_s, ship.slow_m_s or ship.speed_m_s
    if other == usual:
        return np.full(len(times_s), usual)
    changes = times_s * ship.acceleration_m_s2 / abs(other - usual)
    return np.asarray(np.interp(changes, range(4), [usual, usual, other, other], period=4))


def _steer(place: complex, marks: list[complex], ship: Ship, speeds_m_s: Floats) -> np.ndarray:
    """The places, and the headings there.

    Full rudder for each mark in turn, which is passed at a turning radius from it.
    """
    most_rad, coming = math.radians(ship.turn_deg_s) * _STEP_S, cycle(marks)
    mark, steps = next(coming), []
    heading_rad = cmath.phase(mark - place)
    for step_m in (speeds_m_s * _STEP_S).tolist():
        if abs(mark - place) < step_m / most_rad:
            mark = next(coming)
        off_rad = math.remainder(cmath.phase(mark - place) - heading_rad, math.tau)
        heading_rad += min(max(off_rad, -most_rad), most_rad)
        steps.append((place, ahead := cmath.rect(1, heading_rad)))
        place += step_m * ahead
    return np.array(steps).T
