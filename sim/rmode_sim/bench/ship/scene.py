"""A bay of five stations, sailed in virtual time: through the bytes, or as events alone."""

from collections.abc import Iterable, Iterator
from itertools import cycle

import numpy as np

from rmode_host.link import Arrival
from rmode_host.navigation import NS_PER_S, Fix, RangeCorrection
from rmode_host.ship.core import Ship
from rmode_host.ship.events import Event, GnssPlace, Measured
from rmode_host.ship.settings import ShipSettings
from rmode_host.ship.simulation import virtual_settings
from rmode_host.utc import SECONDS_PER_DAY
from rmode_sim.ship.voyage import VirtualVoyage
from rmode_sim.ship.world import World

START_UTC = 1_773_840_487
_STATIONS = (
    ("Heishijiao", 38.8663, 121.5516, 50.0),
    ("Lingjing", 38.8393, 121.5128, 50.0),
    ("Fujiazhuang", 38.8646, 121.6138, 20.0),
    ("South-east", 38.79, 121.61, 30.0),
    ("South-west", 38.79, 121.53, 30.0),
)
BAY = virtual_settings(
    ShipSettings.model_validate(
        {
            "ship": {"height_m": 10.0},
            "filter": {"refractive_index": 1.000315},
            "station": [
                dict(zip(("name", "lat", "lon", "height_m"), each, strict=True))
                for each in _STATIONS
            ],
        }
    )
)
_SIGMA_M, _DRIFT_M_S = 4.0, 600.0
_CORRECTED_EVERY_S = 20


class Passage:
    """A ship's core, fed with its board's bytes as if they came in real time."""

    def __init__(self, settings: ShipSettings = BAY, now_s: float = 0.0) -> None:
        self.fixes: list[tuple[float, Fix]] = []
        """Each with the time at which it went out."""
        self.events: list[Event] = []
        self.now_s = now_s
        self.ship = Ship(
            settings, now_s, lambda fix: self.fixes.append((self.now_s, fix)), self.events.append
        )

    def hear(self, pieces: Iterable[tuple[float, bytes]]) -> None:
        for time_s, sent in pieces:
            self.wait(time_s)
            self.ship.hear_board(Arrival(sent, time_s, 0))
            self.ship.tick(time_s, 0)

    def wait(self, until_s: float) -> None:
        """The computer's clock says 1970."""
        while self.now_s + 0.1 < until_s:
            self.now_s += 0.1
            self.ship.tick(self.now_s, self.now_s)
        self.now_s = until_s


def sailed(seconds: int, seed: int = 0) -> tuple[World, list[tuple[float, bytes]]]:
    """With no GNSS, and corrections that are not signed, so that they can be heard again."""
    voyage = VirtualVoyage(BAY, START_UTC, seed=seed)
    return voyage.world, list(voyage.pieces(seconds))


def error_m(world: World, fix: Fix) -> float:
    return world.error_m((fix.utc_ns - START_UTC * NS_PER_S) / NS_PER_S, fix.lat or 0, fix.lon or 0)


def is_wrong(world: World, fix: Fix) -> bool:
    return fix.usable and error_m(world, fix) > (fix.bound_m or 0)


def events(
    world: World,
    seconds: Iterable[int],
    rng: np.random.Generator,
    *,
    round_s: int = 1,
    pull: tuple[float, float] = (0.0, 0.0),
) -> Iterator[Event]:
    """Each station once a round, with no samples. GNSS is pulled from a time, at a speed."""
    turns = list(zip(range(len(BAY.station)), cycle(range(0, round_s, 2))))
    for second in seconds:
        utc_ns = (START_UTC + second) * NS_PER_S
        for number, turn_s in turns:
            name, time_s = BAY.station[number].name, second + 0.1 * number
            if second % _CORRECTED_EVERY_S == 0:
                delay_m = float(world.emission_errors_m[number] + rng.normal())
                yield RangeCorrection(utc_ns, name, delay_m, 1.0)
            if second % round_s == turn_s:
                range_m = world.path(number, world.ship(time_s))[0] + _DRIFT_M_S * time_s
                range_m += rng.normal(0, _SIGMA_M)
                yield Measured(utc_ns + number * NS_PER_S // 10, name, range_m, _SIGMA_M)
        place = world.gnss(second, pull[1] * max(second - pull[0], 0), rng)
        yield GnssPlace((START_UTC + second) % SECONDS_PER_DAY * 1000, *place)
