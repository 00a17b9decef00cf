"""A ship's ranging receiver: a board's bytes or an SDR's bursts in, ranges and messages out."""

from collections.abc import Callable, Iterator

from rmode_host import ais, vdes
from rmode_host.link import Arrival
from rmode_host.navigation.news import Tell
from rmode_host.service.alarms import Alarm
from rmode_host.service.board import Heard, RangingBoard
from rmode_host.ship.settings import ShipSettings

Burst = ais.RecordedBurst | vdes.RecordedBurst
_TIMELESS_S = 30


class Receiver(RangingBoard):
    """It never looks at GNSS."""

    def __init__(
        self,
        settings: ShipSettings,
        now_s: float,
        tell: Tell,
        gnss_out: Callable[[bytes], object] | None = None,
    ) -> None:
        radio = settings.receiver
        super().__init__(settings.station, radio.waveform, now_s, tell, gnss_out=gnss_out)
        self._has_board, self._timed_s = not radio.pipe, now_s

    def take(self, burst: Burst, arrival: Arrival) -> list[Heard]:
        """One from an SDR, timed from its first sample."""
        if isinstance(burst, vdes.RecordedBurst):
            cold = self.start.vdes(burst.station, burst.arrival)
        else:
            cold = self.start.ais(burst.reception.message, burst.reception.arrival)
        if cold.arrival:
            self.start.pace(cold.arrival.toa_s, arrival.monotonic_s)
        self.assume(arrival)
        return self.named([cold])

    def hear_time(self, message: bytes, now_s: float) -> None:
        """A separate AIS receiver's Message 4 dates VDES bursts. AIS bursts bring their own."""
        if self.is_vdes:
            self.start.hear(message, now_s)

    def alarms(self, now_s: float) -> Iterator[Alarm]:
        if self.start.source:
            self._timed_s = now_s
        if self._has_board and (alarm := self.alarm(now_s)):
            yield alarm
        elif self.steered:
            yield Alarm("clock", "", "GNSS steers the board's oscillator; take its PPS off")
        elif now_s - self._timed_s > _TIMELESS_S:
            lacking = "burst" if self.is_vdes else "Message 4"
            yield Alarm("time", "", f"no {lacking} of the listed stations has given the time")
