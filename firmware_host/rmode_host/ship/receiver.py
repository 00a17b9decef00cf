"""A ship's ranging receiver: a board's bytes or an SDR's bursts in, ranges and messages out."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from rmode_gateware.frames import AisFrame, VdesFrame
from rmode_host import ais, vdes
from rmode_host.cold_start import ColdBoard, ColdBurst, ColdStart
from rmode_host.link import Arrival, LiveReader, Reading
from rmode_host.link.kinds import STATION_KINDS
from rmode_host.link.supervisor import reference_trouble
from rmode_host.navigation import NS_PER_S
from rmode_host.navigation.news import Tell
from rmode_host.service.alarms import Alarm
from rmode_host.ship.events import Measured
from rmode_host.ship.settings import ShipSettings

Burst = ais.RecordedBurst | vdes.RecordedBurst
_SILENT_S, _FRAME_OVERDUE_S = 5, 2
_TIMELESS_S = 30


class Heard(NamedTuple):
    message: bytes | None
    measured: Measured | None
    """None unless it is a listed station's, and has a range."""
    cn0_dbhz: float | None
    era: int


class Receiver:
    """It never looks at GNSS: `gnss_out` is handed what the board forwards."""

    def __init__(
        self,
        settings: ShipSettings,
        now_s: float,
        tell: Tell,
        gnss_out: Callable[[bytes], object] | None = None,
    ) -> None:
        self._is_vdes = settings.receiver.waveform == "vdes"
        self._has_board = not settings.receiver.pipe
        self._names = {
            each.name if self._is_vdes else each.mmsi: each.name for each in settings.stations
        }
        sequences = settings.sequences() if self._is_vdes else None
        self._start = ColdStart({each.mmsi for each in settings.station if each.mmsi}, tell)
        self._board = ColdBoard(self._start, sequences=sequences)
        self._reader = LiveReader(lambda message: None, gnss_out=gnss_out)
        self._kind: type | None = None
        self._framed_s = self._heard_s = self._timed_s = now_s

    def feed(self, arrival: Arrival) -> list[Heard]:
        frames, bursts = self._reader.frames, []
        for item in self._reader.feed_whole(arrival):
            if isinstance(item, Reading):
                self._kind = type(item.frame)
            else:
                bursts += self._board.feed(item, arrival.monotonic_s)
                self._assume(arrival)
        self._heard_s = arrival.monotonic_s
        if self._reader.frames > frames:
            self._framed_s = arrival.monotonic_s
        return self._heard(bursts)

    def take(self, burst: Burst, arrival: Arrival) -> list[Heard]:
        """One from an SDR, timed from its first sample."""
        if isinstance(burst, vdes.RecordedBurst):
            cold = self._start.vdes(burst.station, burst.arrival)
        else:
            cold = self._start.ais(burst.reception.message, burst.reception.arrival)
        if cold.arrival:
            self._start.pace(cold.arrival.toa_s, arrival.monotonic_s)
        self._assume(arrival)
        return self._heard([cold])

    def idle(self) -> list[Heard]:
        return self._heard(self._board.idle())

    def hear_time(self, message: bytes, now_s: float) -> None:
        """A separate AIS receiver's Message 4 dates VDES bursts. AIS bursts bring their own."""
        if self._is_vdes:
            self._start.hear(message, now_s)

    def utc_s(self, now_s: float) -> float | None:
        return self._start.utc_s(now_s)

    def alarms(self, now_s: float) -> Iterator[Alarm]:
        if self._start.source:
            self._timed_s = now_s
        if self._has_board and now_s - self._framed_s > _SILENT_S:
            yield self._silence()
        elif self._kind not in (None, wanted := VdesFrame if self._is_vdes else AisFrame):
            found = STATION_KINDS.get(self._kind or object, "another kind")
            advice = f"not {STATION_KINDS[wanted]}; see [receiver] waveform"
            yield Alarm("board", "", f"the board is {found}, {advice}")
        elif self._board.steered:
            yield Alarm("clock", "", "GNSS steers the board's oscillator; take its PPS off")
        elif now_s - self._timed_s > _TIMELESS_S:
            lacking = "burst" if self._is_vdes else "Message 4"
            yield Alarm("time", "", f"no {lacking} of the listed stations has given the time")

    def _silence(self) -> Alarm:
        if held := self._reader.held_by:
            return Alarm("oscillator", "", reference_trouble(held))
        if self._heard_s - self._framed_s > _FRAME_OVERDUE_S:
            return Alarm("garbage", "", "the board sends bytes but no frames; see [receiver] baud")
        return Alarm("silent", "", "the board sends nothing")

    def _assume(self, arrival: Arrival) -> None:
        if self._is_vdes:
            self._start.assume(arrival.wall_s, arrival.monotonic_s)

    def _heard(self, bursts: Iterable[ColdBurst]) -> list[Heard]:
        heard = []
        for burst in bursts:
            name, slot, arrival = self._names.get(burst.station), burst.slot, burst.arrival
            measured = None
            if name and slot and arrival:
                utc_ns = slot.utc * NS_PER_S + slot.nanosecond
                measured = Measured(utc_ns, name, slot.pseudorange_m, float(arrival.sigma_m))
            cn0_dbhz = float(arrival.cn0_dbhz) if arrival else None
            heard.append(Heard(burst.message, measured, cn0_dbhz, burst.era))
        return heard
