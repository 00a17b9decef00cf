"""A site's monitor, without its port and store: a board's bytes in, ranges and corrections out."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from rmode_host.asf.station_settings import MonitorSettings
from rmode_host.link import Arrival, Reading
from rmode_host.navigation import FixSettings, Monitor, Pause, RangeCorrection
from rmode_host.service.alarms import Alarm
from rmode_host.service.board import Heard, RangingBoard
from rmode_host.station.records import Batch
from rmode_host.station.status import MonitoredStation, MonitorStatus

_IDLE_S = 0.25
_MOST_APART_S = 1.5
"""Between the station's time and that which the slots have counted since they were given it."""


class MonitorWatch:
    """The slots come from the bursts, so it needs no GNSS. The time of day is the station's."""

    def __init__(
        self, settings: MonitorSettings, monotonic_s: float, warn: Callable[[str], None]
    ) -> None:
        self.name, self._settings = settings.name or "monitor", settings
        self._tell: Callable[[str], None] = lambda message: warn(f"{self.name}: {message}")
        self._board = RangingBoard(
            settings.station,
            settings.waveform,
            monotonic_s,
            self._tell,
            method=settings.method,
            ashore=True,
        )
        self._monitor, self._era = self._new_monitor(), self._board.start.era
        self._batches = [Batch()]
        self._bursts = Counter[str]()
        self._cn0_dbhz: dict[str, float | None] = {}
        self.port_fault: str | None = None

    def feed(self, arrival: Arrival) -> Reading | None:
        """Gives the newest second's reading, if these bytes ended one."""
        before = self._board.newest
        self._take(self._board.feed(arrival))
        return None if self._board.newest is before else self._board.newest

    def settle(self, monotonic_s: float, utc_s: float) -> None:
        if monotonic_s - self._board.heard_s > _IDLE_S:
            self._take(self._board.idle())
        if abs((self._board.start.utc_s(monotonic_s) or utc_s) - utc_s) > _MOST_APART_S:
            self._tell("the station's time has left the slots' count, so corrections begin anew")
            self._board.start.restart()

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
        silent_s = monotonic_s - self._board.framed_s
        return MonitorStatus(self.name, self._board.frames, silent_s, stations)

    def alarms(self, monotonic_s: float) -> Iterator[Alarm]:
        if self.port_fault:
            yield Alarm("port", self.name, self.port_fault)
        elif alarm := self._board.alarm(monotonic_s, self.name):
            yield alarm

    def _new_monitor(self) -> Monitor:
        settings = self._settings
        return Monitor(
            [each.station for each in settings.station],
            (settings.lat, settings.lon),
            FixSettings(height_m=settings.height_m),
            smooth_s=settings.smooth_s,
            tell=self._tell,
        )

    def _take(self, bursts: list[Heard]) -> None:
        for _, ranged, cn0_dbhz, era in bursts:
            if not ranged:
                continue
            if era != self._era:
                self._monitor, self._era = self._new_monitor(), era
                self._batches.append(Batch(new_monitor=True))
            self._bursts[ranged.station] += 1
            self._cn0_dbhz[ranged.station] = cn0_dbhz
            batch = self._batches[-1]
            batch.ranges.append(ranged)
            batch.monitored += [*self._monitor.feed(ranged), *self._monitor.feed(Pause())]
