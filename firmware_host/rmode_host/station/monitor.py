"""A site's monitor, without its port and store: a board's bytes in, ranges and corrections out."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from rmode_gateware.frames import AisFrame, VdesFrame
from rmode_host.ais.sentences import header_of
from rmode_host.asf.station_settings import MonitorSettings
from rmode_host.cold_start import ColdBoard, ColdBurst, ColdStart
from rmode_host.link import Arrival, BurstFrame, LiveReader, Reading
from rmode_host.link.kinds import STATION_KINDS
from rmode_host.link.news import BoardNews
from rmode_host.link.supervisor import reference_trouble
from rmode_host.navigation import NS_PER_S, FixSettings, Monitor, Pause, Range, RangeCorrection
from rmode_host.service.alarms import Alarm
from rmode_host.station.records import Batch
from rmode_host.station.status import MonitoredStation, MonitorStatus

__all__ = ["MonitorWatch"]

_SILENT_S = 5
_IDLE_S = 0.25
_MOST_APART_S = 1.5
"""Between the station's time and that which the slots have counted since they were given it."""


class MonitorWatch:
    """The slots come from the bursts, so it needs no GNSS. The time of day is the station's.

    Message 4 is not believed: whoever forged it could have corrections signed for another time.
    """

    def __init__(
        self, settings: MonitorSettings, monotonic_s: float, warn: Callable[[str], None]
    ) -> None:
        self.name, self._settings = settings.name or "monitor", settings
        self._tell: Callable[[str], None] = lambda message: warn(f"{self.name}: {message}")
        is_vdes, stations = settings.waveform == "vdes", settings.station
        self._kind = VdesFrame if is_vdes else AisFrame
        self._names = {each.name if is_vdes else f"{each.mmsi:09}": each.name for each in stations}
        self._mmsis = {each.mmsi for each in stations if each.mmsi}
        self._start = ColdStart(self._mmsis, self._tell, message_4=False)
        sequences = {each.name: each.bits() for each in stations} if is_vdes else None
        self._board = ColdBoard(self._start, settings.method, sequences=sequences, steering=True)
        self._reader, self._news = LiveReader(self._tell), BoardNews(self._tell)
        self._monitor, self._era = self._new_monitor(), self._start.era
        self._batches = [Batch()]
        self._framed_s = self._bytes_s = monotonic_s
        self._heard_kind: type = self._kind
        self._bursts = Counter[str]()
        self._cn0_dbhz: dict[str, float] = {}
        self.port_fault: str | None = None

    def feed(self, arrival: Arrival) -> Reading | None:
        """Gives the newest second's reading, if these bytes ended one."""
        newest, frames = None, self._reader.frames
        for item in self._reader.feed_whole(arrival):
            if isinstance(item, Reading):
                newest, self._heard_kind = item, type(item.frame)
            # Ships' bursts are many, and timing them would be for nothing.
            elif not isinstance(item, BurstFrame) or header_of(item.message).mmsi in self._mmsis:
                self._news.feed(item)
                self._take(self._board.feed(item, arrival.monotonic_s))
        self._bytes_s = arrival.monotonic_s
        if self._reader.frames > frames:
            self._framed_s = arrival.monotonic_s
        return newest

    def settle(self, monotonic_s: float, utc_s: float) -> None:
        if monotonic_s - self._bytes_s > _IDLE_S:
            self._take(self._board.idle())
        self._start.assume(utc_s, monotonic_s)
        if abs((self._start.utc_s(monotonic_s) or utc_s) - utc_s) > _MOST_APART_S:
            self._tell("the station's time has left the slots' count, so corrections begin anew")
            self._start.restart()

    def take(self) -> list[Batch]:
        batches, self._batches = self._batches, [Batch()]
        return batches

    def status(self, monotonic_s: float, current: Mapping[str, RangeCorrection]) -> MonitorStatus:
        stations = [
            MonitoredStation(
                name := each.name,
                each.number,
                self._bursts[name],
                self._cn0_dbhz.get(name) if name in current else None,
                current.get(name),
            )
            for each in self._settings.station
        ]
        silent_s = monotonic_s - self._framed_s
        return MonitorStatus(self.name, self._reader.frames, silent_s, stations)

    def alarms(self, monotonic_s: float) -> Iterator[Alarm]:
        if self.port_fault:
            yield Alarm("port", self.name, self.port_fault)
        elif monotonic_s - self._framed_s <= _SILENT_S:
            if self._heard_kind is not self._kind:
                kinds = STATION_KINDS[self._heard_kind], STATION_KINDS[self._kind]
                yield Alarm("board", self.name, "the board is {}, and not {}".format(*kinds))
        elif monotonic_s - self._bytes_s > _SILENT_S:
            yield Alarm("silent", self.name, "no frames come; check the cable")
        elif held_by := self._reader.held_by:
            yield Alarm("oscillator", self.name, reference_trouble(held_by))
        else:
            yield Alarm("garbage", self.name, "bytes come, but no frames; check baud")

    def _new_monitor(self) -> Monitor:
        settings = self._settings
        return Monitor(
            [each.station for each in settings.station],
            (settings.lat, settings.lon),
            FixSettings(height_m=settings.height_m),
            smooth_s=settings.smooth_s,
            tell=self._tell,
        )

    def _take(self, bursts: list[ColdBurst]) -> None:
        for burst in bursts:
            if not (burst.slot and burst.arrival and (name := self._names.get(burst.station))):
                continue
            if burst.era != self._era:
                self._monitor, self._era = self._new_monitor(), burst.era
                self._batches.append(Batch(new_monitor=True))
            self._bursts[name] += 1
            self._cn0_dbhz[name] = burst.arrival.cn0_dbhz
            utc_ns = burst.slot.utc * NS_PER_S + burst.slot.nanosecond
            heard = Range(utc_ns, name, burst.slot.pseudorange_m, burst.arrival.sigma_m)
            batch = self._batches[-1]
            batch.ranges.append(heard)
            batch.monitored += [*self._monitor.feed(heard), *self._monitor.feed(Pause())]
