"""All that a ship's board sends, a burst at a time."""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from rmode_gateware.ais_plan import (
    BIT_HZ,
    CENTER_HZ,
    CHANNEL_HZ,
    FLAG_BIT,
    SLOT_BITS,
    SLOTS_PER_MINUTE,
)
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.beacon.messages import base_station_report
from rmode_host.broadcast import PrivateKey
from rmode_host.errors import InputError
from rmode_host.navigation import NS_PER_S, Fix, Status, nmea_sentences
from rmode_host.ship.settings import ShipSettings
from rmode_sim.ais import Burst
from rmode_sim.ship.board import CrystalBoard
from rmode_sim.ship.shore import Shore
from rmode_sim.ship.world import World

MAX_STATIONS = 8
_SLOT_S = SLOT_BITS / BIT_HZ
_STATION_SLOTS = 3
_TRANSPONDER_SLOTS = 26, 31
"""Of each second, after the stations'."""
_TRANSPONDER_CN0_DBHZ = 85
_SHIP_PPM, _MONITOR_PPM = 2.0, -0.5
_CHANNELS_HZ = [hertz - CENTER_HZ for hertz in CHANNEL_HZ.values()]


class VirtualVoyage:
    """Each station sends Message 4 once in `round_s`. Time 0 is `start_utc`.

    `settings` come from `virtual_settings`. GNSS is pulled away at `pull_m_s` from `pull_from_s`,
    and None is no GNSS at all. A base station's 40 slots give a signed message every 11 s.
    """

    def __init__(
        self,
        settings: ShipSettings,
        start_utc: int,
        key: PrivateKey | None = None,
        *,
        pull_m_s: float | None = None,
        pull_from_s: float = 0.0,
        round_s: int = 1,
        slots_per_minute: int = 40,
        seed: int = 0,
    ) -> None:
        if len(settings.station) > MAX_STATIONS:
            stations = len(settings.station)
            raise InputError(f"a simulation takes up to {MAX_STATIONS} stations, not {stations}")
        self._stations, self._start_utc, self._round_s = settings.station, start_utc, round_s
        self._pull_m_s, self._pull_from_s = pull_m_s, pull_from_s
        self._rng = rng = np.random.default_rng(seed)
        self.world = World(settings, rng)
        self._shore = Shore(settings, self.world.monitor, key, slots_per_minute)
        self._ship, self._monitor = CrystalBoard(_SHIP_PPM, rng), CrystalBoard(_MONITOR_PPM, rng)

    def pieces(self, seconds: int | None = None) -> Iterator[tuple[float, bytes]]:
        """When, and what. It is endless unless `seconds` is given."""
        for second in count() if seconds is None else range(seconds):
            for time_s, burst, sentences in self.air(second):
                sent = self._ship.receive(burst) if burst else self._ship.until(time_s)
                yield time_s, sent + b"".join(map(self._ship.forward, sentences))

    def air(self, second: int) -> Iterator[tuple[float, Burst | None, list[str]]]:
        """One second at the ship's antennas, in order: when, any burst, and GNSS's sentences."""
        utc = self._start_utc + second
        first = -(-utc * SLOTS_PER_MINUTE // 60)
        for number, station in enumerate(self._stations):
            if (second - 2 * number) % self._round_s:
                continue
            slot = first + number * _STATION_SLOTS
            place = station.mmsi or 0, station.lat, station.lon
            message = base_station_report(*place, utc, slot % SLOTS_PER_MINUTE)
            ashore = self._burst(message, slot, *self.world.path(number, self.world.monitor))
            self._shore.hear(self._monitor.receive(ashore), ashore.end_s)
            aboard = self.world.path(number, self.world.ship(self._time_s(slot) + _SLOT_S / 2))
            burst = self._burst(message, slot, *aboard)
            yield burst.end_s, burst, []
        yield (time_s := self._time_s(first + _TRANSPONDER_SLOTS[0] - 1)), None, self._gnss(second)
        self._shore.step(time_s)
        for slot in _TRANSPONDER_SLOTS:
            if broadcast := self._shore.transmit():
                burst = self._burst(broadcast, first + slot, 0, _TRANSPONDER_CN0_DBHZ)
                yield burst.end_s, burst, []

    def _time_s(self, slot: int) -> float:
        return (slot * SLOT_BITS - self._start_utc * BIT_HZ) / BIT_HZ

    def _burst(self, message: bytes, slot: int, late_m: float, cn0_dbhz: float) -> Burst:
        toa_s = self._time_s(slot) + FLAG_BIT / BIT_HZ + late_m / SPEED_OF_LIGHT_M_S
        return Burst(message, toa_s, cn0_dbhz, _CHANNELS_HZ[math.floor(toa_s) % 2])

    def _gnss(self, second: int) -> list[str]:
        if self._pull_m_s is None:
            return []
        pulled_m = self._pull_m_s * max(second - self._pull_from_s, 0)
        place = self.world.gnss(second, pulled_m, self._rng)
        fix = Fix((self._start_utc + second) * NS_PER_S, Status.OK, 9, *place)
        return nmea_sentences(fix, "GN").splitlines(keepends=True)[:2]
