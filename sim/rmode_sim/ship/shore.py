"""The monitor, from its board's bytes to the messages that its transponder puts on the air."""

from collections import deque

from rmode_host.broadcast import (
    Broadcaster,
    BroadcastSettings,
    PrivateKey,
    StationCorrection,
)
from rmode_host.link import Arrival
from rmode_host.navigation import FixSettings, Monitor
from rmode_host.navigation.news import tell_nobody
from rmode_host.ship.receiver import Receiver
from rmode_host.ship.settings import ShipSettings
from rmode_sim.ais.transponder import Request, requests_in

_SETTLING_S = 40
"""Starting with some of the stations would keep the rest waiting for the next message."""


class Shore:
    def __init__(
        self,
        settings: ShipSettings,
        at: tuple[float, float, float],
        key: PrivateKey | None,
        slots_per_minute: int,
    ) -> None:
        self._receiver = Receiver(settings, 0.0, tell_nobody)
        self._monitor = Monitor(settings.stations, at[:2], FixSettings(height_m=at[2]))
        self._numbers = {each.name: each.number or 0 for each in settings.station}
        self._mmsi = settings.sender[0].mmsi
        radio = BroadcastSettings(port="simulated", slots_per_minute=slots_per_minute)
        self._broadcaster = Broadcaster(radio, key)
        self._latest: dict[int, StationCorrection] = {}
        self._waiting: deque[Request] = deque()
        self._answers = b""

    def hear(self, sent: bytes, time_s: float) -> None:
        for heard in self._receiver.feed(Arrival(sent, time_s, 0)) + self._receiver.idle():
            for correction in self._monitor.feed(heard.ranged) if heard.ranged else ():
                number = self._numbers[correction.station]
                self._latest[number] = StationCorrection.from_range_correction(number, correction)

    def step(self, time_s: float) -> None:
        """Once a second: the broadcaster's BBM sentences go to the transponder."""
        utc_s = self._receiver.start.utc_s(time_s)
        if utc_s is None or (len(self._latest) < len(self._numbers) and time_s < _SETTLING_S):
            return
        answers, self._answers = self._answers, b""
        requests = self._broadcaster.step(utc_s, self._latest.values(), answers)
        self._waiting += requests_in(requests, self._mmsi)

    def transmit(self) -> bytes | None:
        """The transponder's next message, for a free slot. It answers with ABK."""
        if not self._waiting:
            return None
        message, answer = self._waiting.popleft()
        self._answers += answer
        return message
