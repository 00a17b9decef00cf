"""Ships and stations for scoring fixes. The truth is PROJ's, not the host's own geodesy."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from pyproj import Geod, Transformer

from rmode_host.geodesy import Floats
from rmode_host.navigation import NS_PER_S, Fix, Range, Signal, Station

START_NS = 1_773_835_200 * NS_PER_S
MOORING = (38 + 50 / 60 + 24.837 / 3600, 121 + 33 / 60 + 35.142 / 3600)
LAOPIAN = (38 + 47 / 60 + 43.402 / 3600, 121 + 35 / 60 + 50.102 / 3600)
BAY = (
    Station("Heishijiao", 38.8663025, 121.5516053, 50),
    Station("Lingjing", 38.8392525, 121.5127792, 50),
    Station("Fujiazhuang", 38.8646278, 121.6137619, 20),
    Station("South-east", 38.79, 121.61, 30),
    Station("South-west", 38.79, 121.53, 30),
)
"""Paper 4's three stations, and two more that are assumed, for integrity."""

_GEOD = Geod(ellps="WGS84")
_TO_CARTESIAN = Transformer.from_pipeline("+proj=cart +ellps=WGS84")
_TRACK_STEP_S = 0.1


def true_distances_m(
    stations: Sequence[Station],
    lat: ArrayLike,
    lon: ArrayLike,
    signal: Signal = Signal.VHF,
    height_m: float = 0.0,
) -> Floats:
    """Shaped (places, stations)."""
    places = np.array([(station.lon, station.lat, station.height_m) for station in stations]).T
    ship = np.array(np.broadcast_arrays(np.ravel(lon), np.ravel(lat), height_m))
    if signal == Signal.LORAN:
        ends = np.array(np.broadcast_arrays(*ship[:2, :, None], *places[:2]))
        return np.asarray(_GEOD.inv(*ends)[2])
    antennas, ships = (np.array(_TO_CARTESIAN.transform(*each)).T for each in (places, ship))
    return np.asarray(np.linalg.norm(ships[:, None] - antennas, axis=-1))


def places_round(
    centre: tuple[float, float], azimuth_deg: ArrayLike, distance_m: ArrayLike
) -> tuple[Floats, Floats]:
    courses = np.array(np.broadcast_arrays(centre[1], centre[0], azimuth_deg, distance_m), float)
    lon, lat, _ = _GEOD.fwd(*courses)
    return np.asarray(lat), np.asarray(lon)


def true_errors_m(fixes: Sequence[Fix], lat: ArrayLike, lon: ArrayLike) -> Floats:
    """East and north, shaped (fixes, 2), and NaN for a fix with no position."""
    found = np.array([(fix.lon, fix.lat) for fix in fixes], dtype=float).T
    azimuth_deg, _, length_m = _GEOD.inv(*np.array(np.broadcast_arrays(lon, lat, *found)))
    azimuth = np.radians(azimuth_deg)
    return np.stack([length_m * np.sin(azimuth), length_m * np.cos(azimuth)], axis=-1)


def epochs_of(
    stations: Sequence[Station], pseudoranges_m: Floats, sigma_m: float | None = None
) -> list[list[Range]]:
    """One epoch a second, from an array shaped (epochs, stations)."""
    return [
        [
            Range(START_NS + second * NS_PER_S, station.name, pseudorange_m, sigma_m)
            for station, pseudorange_m in zip(stations, row, strict=True)
        ]
        for second, row in enumerate(pseudoranges_m.tolist())
    ]


class Jump(NamedTuple):
    station: int
    metres: float
    from_s: float
    until_s: float = np.inf


@dataclass(frozen=True)
class Voyage:
    """A ship off the mooring that hears each station in turn, with a drifting crystal clock.

    It runs straight for a minute and turns through half a circle, again and again.
    """

    stations: Sequence[Station] = BAY
    seconds: float = 600
    speed_m_s: float = 10
    turn_deg_s: float = 1.5
    period_s: float = 5
    sigma_m: float = 2.7
    drift_m_s: float = 150
    drift_walk_m_s: float = 0.2
    jump: Jump | None = None
    start: tuple[float, float] = (38.835, 121.555)
    seed: int = 0

    def place(self, seconds: ArrayLike) -> tuple[Floats, Floats]:
        times = np.arange(0, self.seconds + 1, _TRACK_STEP_S)
        turning = times % (60 + 180 / self.turn_deg_s) >= 60
        heading = np.radians(90 + np.cumsum(turning) * self.turn_deg_s * _TRACK_STEP_S)
        track = np.cumsum(np.exp(1j * heading)) * self.speed_m_s * _TRACK_STEP_S
        offset = np.interp(np.asarray(seconds, dtype=float), times, track)
        return places_round(self.start, np.degrees(np.angle(offset)), np.abs(offset))

    def ranges(self) -> list[Range]:
        random, count = np.random.default_rng(self.seed), len(self.stations)
        times = np.arange(0, self.seconds, self.period_s / count)
        which = np.arange(len(times)) % count
        step_s = self.period_s / count
        walk = np.cumsum(random.normal(0, self.drift_walk_m_s * np.sqrt(step_s), len(times)))
        values_m = 12_345 + np.cumsum(self.drift_m_s + walk) * step_s
        values_m += true_distances_m(self.stations, *self.place(times))[range(len(times)), which]
        values_m += random.normal(0, self.sigma_m, len(times))
        if jump := self.jump:
            struck = (which == jump.station) & (times >= jump.from_s) & (times < jump.until_s)
            values_m += jump.metres * struck
        return [
            Range(START_NS + round(time_s * NS_PER_S), self.stations[n].name, value, self.sigma_m)
            for time_s, n, value in zip(
                times.tolist(), which.tolist(), values_m.tolist(), strict=True
            )
        ]

    def errors_m(self, fixes: Sequence[Fix]) -> Floats:
        """Each fix's distance from the ship."""
        return np.asarray(np.hypot(*true_errors_m(fixes, *self.place(seconds_of(fixes))).T))


def seconds_of(fixes: Sequence[Fix]) -> Floats:
    return np.array([(fix.utc_ns - START_NS) / NS_PER_S for fix in fixes])
