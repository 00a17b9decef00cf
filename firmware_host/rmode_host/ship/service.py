"""Runs a ship on real ports, clocks and a record."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rmode_host.broadcast import ReplayMarks
from rmode_host.link import Arrival
from rmode_host.navigation import Fix
from rmode_host.navigation.news import Tell, tell_nobody
from rmode_host.service.alarms import Alarm, AlarmLog
from rmode_host.service.inbox import Inbox
from rmode_host.ship.coastline import Coastline, read_coastline
from rmode_host.ship.core import Ship
from rmode_host.ship.outputs import Plotters
from rmode_host.ship.receiver import Burst
from rmode_host.ship.record import Recorder
from rmode_host.ship.sdr import SdrThread
from rmode_host.ship.settings import ShipSettings
from rmode_host.ship.status import ShipStatus
from rmode_host.ship.web import serve_ship

_REPORT_S = 0.25
_LATE_S = 3
"""A plotter takes any fix for the present one, so none that has waited longer goes to it."""


def run_ship(
    settings: ShipSettings,
    record: str | Path,
    should_stop: Callable[[], bool],
    publish: Callable[[Fix], None] = lambda fix: None,
    tell: Tell = tell_nobody,
    *,
    simulated: bool = False,
) -> None:
    """Navigate until `should_stop`, which is asked ten times a second, or an SDR's pipe ends."""
    coast_file = settings.ship.coastline
    coastline = read_coastline(coast_file) if coast_file else Coastline([], [])
    with ExitStack() as stack:
        service = _Service(settings, Path(record), stack, publish, tell, simulated)
        web = serve_ship(settings.web.host, settings.web.port, lambda: service.status, coastline)
        tell(f"recording in {record}; the page is at {stack.enter_context(web)}")
        service.run(should_stop)


class _Service:
    """All decisions are made in the thread that calls `run`. Any thread may read `status`."""

    def __init__(
        self,
        settings: ShipSettings,
        record: Path,
        stack: ExitStack,
        publish: Callable[[Fix], None],
        tell: Tell,
        simulated: bool,
    ) -> None:
        self._publish, self._simulated = publish, simulated
        self._inbox = inbox = Inbox()
        self._arrived_s = now_s = time.monotonic()
        self._recorder = Recorder(record, settings, inbox.closing)
        # A simulated sender has a new key each time.
        marks = ReplayMarks() if simulated else ReplayMarks(Path(f"{record}.marks"))
        self._ship = ship = Ship(settings, now_s, self._send, self._recorder.add, tell, marks)
        self._plotters = Plotters(settings.nmea, stack, inbox, tell, any_port=simulated)
        self._ports = {
            name: inbox.listen(table.port, table.baud, partial(self._hear, hear))
            for name, table, hear in (
                ("receiver", settings.receiver, ship.hear_board),
                ("corrections", settings.corrections, ship.hear_ais),
                ("gnss", settings.gnss, ship.hear_gnss),
            )
            if table.port
        }
        self._sdr = SdrThread(settings, self._post, tell) if settings.receiver.pipe else None
        self._alarms = AlarmLog(tell)
        self.status = self._report(now_s)

    def run(self, should_stop: Callable[[], bool]) -> None:
        self._recorder.start()
        try:
            with self._inbox.running():
                if self._sdr:
                    self._sdr.start()
                while not should_stop() and self._turn():
                    pass
        finally:
            self._recorder.join()
        if self._sdr and self._sdr.error:
            raise self._sdr.error

    def _turn(self) -> bool:
        """Whether more may come."""
        ended = self._sdr and not self._sdr.is_alive()
        self._inbox.wait()
        emptied, now_s = self._inbox.handle(), time.monotonic()
        if emptied:
            self._arrived_s = now_s
        self._ship.tick(now_s, time.time())
        if now_s - self.status.monotonic_s >= _REPORT_S:
            self.status = self._report(now_s)
        return not (ended and emptied)

    def _hear(self, hear: Callable[[Arrival], None], arrival: Arrival) -> None:
        self._arrived_s = arrival.monotonic_s
        hear(arrival)

    def _post(self, burst: Burst) -> None:
        def hear(arrival: Arrival) -> None:
            self._ship.hear_bursts(self._ship.receiver.take(burst, arrival), arrival.monotonic_s)

        self._inbox.post(partial(self._hear, hear, Arrival(b"", time.monotonic(), time.time())))

    def _send(self, fix: Fix) -> None:
        if not fix.usable or time.monotonic() - self._arrived_s < _LATE_S:
            self._plotters.send(fix, self._ship.gnss_parted)
        self._publish(fix)

    def _report(self, now_s: float) -> ShipStatus:
        status = self._ship.status(now_s, self._find_alarms(now_s))
        self._alarms.update(status.alarms)
        return status._replace(simulated=self._simulated)

    def _find_alarms(self, now_s: float) -> Iterator[Alarm]:
        for name, port in self._ports.items():
            if port.fault:
                yield Alarm("port", name, port.fault)
        for target, fault in self._plotters.faults.items():
            yield Alarm("nmea", target, fault)
        if unwritten := self._recorder.fault:
            fate = "part of the voyage is lost" if self._recorder.lost else "it waits in memory"
            yield Alarm("record", "", f"{unwritten}; {fate}, and the fixes go on")
        if now_s - self._arrived_s >= _LATE_S:
            yield Alarm("late", "", "the computer has fallen behind, so fixes are kept from NMEA")
