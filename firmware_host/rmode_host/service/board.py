"""An AIS or VDES board that is ranged with no GNSS, as both a ship and a monitor do."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from rmode_gateware.frames import AisFrame, VdesFrame
from rmode_host import ais, vdes
from rmode_host.arrival_methods import Method
from rmode_host.asf.station_settings import ShoreStation, sequences_of
from rmode_host.cold_start import ColdBoard, ColdBurst, ColdStart
from rmode_host.link import Arrival, BurstFrame, LiveReader, Reading
from rmode_host.link.kinds import STATION_KINDS
from rmode_host.link.news import BoardNews
from rmode_host.link.supervisor import reference_trouble
from rmode_host.navigation import NS_PER_S, Range
from rmode_host.navigation.news import Tell, tell_nobody
from rmode_host.service.alarms import Alarm

_SILENT_S, _FRAME_OVERDUE_S = 5, 2


class Heard(NamedTuple):
    message: bytes | None
    ranged: Range | None
    """None unless it is a listed station's, and has a range."""
    cn0_dbhz: float | None
    era: int


def range_of(
    utc_ns: int, station: str, slot: ais.SlotRange, arrival: ais.Arrival | vdes.Arrival
) -> Range:
    steady_m = arrival.steady_m if isinstance(arrival, vdes.Arrival) else 0.0
    return Range(utc_ns, station, slot.pseudorange_m, float(arrival.sigma_m), steady_m=steady_m)


class RangingBoard:
    """Bytes in, and bursts out. `gnss_out` is handed what the board forwards.

    A monitor, `ashore`, may have an oscillator that GNSS steers, and needs no other sender's
    bursts. It believes no Message 4: whoever forged one could have corrections signed for another
    time. It takes the time of its arrivals instead, as a VDES ship does until it hears one.
    """

    def __init__(
        self,
        stations: Sequence[ShoreStation],
        waveform: str,
        now_s: float,
        tell: Tell,
        *,
        method: Method = Method.ML,
        ashore: bool = False,
        gnss_out: Callable[[bytes], object] | None = None,
    ) -> None:
        self.is_vdes, self._ashore = waveform == "vdes", ashore
        self._names = {s.name if self.is_vdes else s.station.mmsi: s.name for s in stations}
        self._mmsis = {each.mmsi for each in stations if each.mmsi}
        self.start = ColdStart(self._mmsis, tell, message_4=not ashore)
        sequences = sequences_of(stations) if self.is_vdes else None
        self._board = ColdBoard(self.start, method, sequences=sequences, steering=ashore)
        # What GNSS says of the time is no news on a ship, which never goes by it.
        self._reader = LiveReader(tell if ashore else tell_nobody, gnss_out=gnss_out)
        self._news = BoardNews(tell)
        self.newest: Reading | None = None
        self.framed_s = self.heard_s = now_s
        """When the last frame of a second came, and the last bytes."""

    @property
    def frames(self) -> int:
        return self._reader.frames

    @property
    def steered(self) -> bool:
        return self._board.steered

    def feed(self, arrival: Arrival) -> list[Heard]:
        frames, bursts = self.frames, []
        for item in self._reader.feed_whole(arrival):
            if isinstance(item, Reading):
                self.newest = item
            elif self._is_wanted(item):
                self._news.feed(item)
                bursts += self._board.feed(item, arrival.monotonic_s)
                self.assume(arrival)
        self.heard_s = arrival.monotonic_s
        if self.frames > frames:
            self.framed_s = arrival.monotonic_s
        return self.named(bursts)

    def idle(self) -> list[Heard]:
        return self.named(self._board.idle())

    def assume(self, arrival: Arrival) -> None:
        if self.is_vdes or self._ashore:
            self.start.assume(arrival.wall_s, arrival.monotonic_s)

    def named(self, bursts: Iterable[ColdBurst]) -> list[Heard]:
        heard = []
        for burst in bursts:
            name, slot, arrival = self._names.get(burst.station), burst.slot, burst.arrival
            ranged = None
            if name and slot and arrival:
                ranged = range_of(slot.utc * NS_PER_S + slot.nanosecond, name, slot, arrival)
            cn0_dbhz = float(arrival.cn0_dbhz) if arrival else None
            heard.append(Heard(burst.message, ranged, cn0_dbhz, burst.era))
        return heard

    def alarm(self, now_s: float, subject: str = "") -> Alarm | None:
        if now_s - self.framed_s <= _SILENT_S:
            wanted = VdesFrame if self.is_vdes else AisFrame
            if self.newest is None or isinstance(self.newest.frame, wanted):
                return None
            kinds = STATION_KINDS[type(self.newest.frame)], STATION_KINDS[wanted]
            return Alarm("board", subject, "the board is {}, not {}; see waveform".format(*kinds))
        if now_s - self.heard_s <= _SILENT_S:
            if held_by := self._reader.held_by:
                return Alarm("oscillator", subject, reference_trouble(held_by))
            if self.heard_s - self.framed_s > _FRAME_OVERDUE_S:
                return Alarm("garbage", subject, "the board sends bytes but no frames; see baud")
        return Alarm("silent", subject, "the board sends nothing; check its cable")

    def _is_wanted(self, item: object) -> bool:
        """Ships' bursts are many, and a monitor would time them for nothing."""
        if self._ashore and isinstance(item, BurstFrame):
            return ais.header_of(item.message).mmsi in self._mmsis
        return True
