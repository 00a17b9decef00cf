"""Runs a station on real ports, clocks and a store."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from rmode_host.asf import Site
from rmode_host.asf.model import Measured
from rmode_host.asf.site import AnySite
from rmode_host.broadcast import Broadcaster, Source
from rmode_host.link import Arrival
from rmode_host.service.alarms import Alarm, AlarmLog
from rmode_host.service.inbox import Inbox
from rmode_host.station.core import WAIT_S, Station
from rmode_host.station.ends import others_turns_s
from rmode_host.station.on_air import monitor_corrections, station_corrections
from rmode_host.station.publisher import MONITORED_FOR_S, Publish, Publisher, PublishMonitored
from rmode_host.station.recorder import Recorder, sole_station
from rmode_host.station.records import Batch, LiveCorrection
from rmode_host.station.responses import site_receivers
from rmode_host.station.simulation import simulated_site
from rmode_host.station.status import MonitorStatus, PathStatus, StationStatus
from rmode_host.station.store import Store
from rmode_host.station.upkeep import Upkeep, weather_at
from rmode_host.station.web import serve_web
from rmode_host.weather import NmeaWeather

_REPORT_S = 0.25
_WEATHER_SILENT_S = 60
_STARTING_S = 15
_STARTING_CYCLES = 5


def run_station(
    site: AnySite,
    path: Path,
    should_stop: Callable[[], bool],
    publish: Publish,
    warn: Callable[[str], None],
    publish_monitored: PublishMonitored | None = None,
    *,
    simulated: bool = False,
) -> None:
    """With its store and its page. `publish` is first called with nothing, once all is ready."""
    with ExitStack() as stack:
        store = stack.enter_context(Store(path, create=True))
        stack.enter_context(sole_station(path))
        if simulated:
            site = stack.enter_context(simulated_site(site))
        service = Service(
            site, store, publish, warn, simulated=simulated, publish_monitored=publish_monitored
        )
        web = serve_web(site.web.host, site.web.port, service.status_when_idle, path)
        warn(f"storing in {path}; the page is at {stack.enter_context(web)}")
        publish([])
        service.run(should_stop)


class Service:
    """All decisions are made in the thread that calls `run`. Any thread may read `status`.

    Every receiver in `site` needs a port. `wall_clock` is the computer's time of day.
    """

    def __init__(
        self,
        site: AnySite,
        store: Store,
        publish: Publish,
        warn: Callable[[str], None],
        *,
        simulated: bool = False,
        wall_clock: Callable[[], float] = time.time,
        publish_monitored: PublishMonitored | None = None,
    ) -> None:
        self._site, self._simulated = site, simulated
        self._wall_clock, self._started_s = wall_clock, time.monotonic()
        self._station = Station(site, self._started_s, wall_clock(), warn)
        self._publisher = Publisher(Recorder(store, site), publish, publish_monitored)
        self._starting_s = _STARTING_S + _STARTING_CYCLES * others_turns_s(site)
        self._inbox = Inbox()
        self._boards = {
            key: self._inbox.listen(
                receiver.port or "", receiver.baud, partial(self._hear_board, key)
            )
            for key, receiver in site_receivers(site).items()
        }
        if site.monitor:
            self._monitor_board = self._inbox.listen(
                site.monitor.port or "", site.monitor.baud, self._station.feed_monitor
            )
        if site.weather:
            self._instrument = self._inbox.listen(
                site.weather.port, site.weather.baud, self._hear_weather
            )
            self._nmea = NmeaWeather(site.weather.heading_deg)
            self._weather_heard_s, self._weather_stored_s = self._started_s, -math.inf
        if site.broadcast:
            self._transponder = self._inbox.listen(
                site.broadcast.port, site.broadcast.baud, self._on_air
            )
            self._broadcaster = Broadcaster(site.broadcast)
        self._upkeep = Upkeep(site, store.path, self._utc_s, self._inbox.closing)
        self._resume(store)
        self._alarms = AlarmLog(warn)
        self.status = self._report(self._started_s)

    def run(self, should_stop: Callable[[], bool]) -> None:
        """`should_stop` is asked at least ten times a second for as long as the station is well."""
        with self._inbox.running(self._upkeep):
            while not should_stop():
                self._turn()

    def status_when_idle(self) -> StationStatus:
        """For a thread whose work would otherwise take turns with the corrections'."""
        self._inbox.idle.wait(_REPORT_S)
        return self.status

    def _resume(self, store: Store) -> None:
        """Open the run, and take up the models and the last measurements from before it."""
        utc = int(self._utc_s())
        self._publisher.commit(self._station.take(), utc)
        if self._publisher.fault:
            return  # The store does not know this run's calibration, and may answer by another.
        self._upkeep.load(store)
        for name, path in self._station.pairing.paths.items():
            if last := store.last_measured(name, utc - self._site.station.max_age_s, utc):
                path.resume(Measured(*last, weather_at(store, last[0])))

    def _turn(self) -> None:
        station = self._station
        self._inbox.wait()
        now_s = time.monotonic()
        station.tick(now_s, self._wall_clock())
        emptied = self._inbox.handle()
        # What is still queued may hold the frames that would otherwise count as overdue.
        station.settle(now_s if emptied else now_s - WAIT_S)
        self._publisher.commit(station.take(), int(self._utc_s()))
        if now_s - self.status.monotonic_s >= (_REPORT_S if emptied else 2 * _REPORT_S):
            self._tend(now_s)
            self.status = self._report(now_s)

    def _tend(self, now_s: float) -> None:
        pairing, nothing = self._station.pairing, Arrival(b"", now_s, 0)
        pairing.weather = self._upkeep.weather
        for name, path in pairing.paths.items():
            path.model = self._upkeep.models.get(name)
        for key, port in self._boards.items():
            self._station.receivers[key].port_fault = port.fault
        if self._station.monitor:
            self._station.monitor.port_fault = self._monitor_board.fault
        if self._site.weather:
            self._hear_weather(nothing)
        if self._site.broadcast:
            self._on_air(nothing)

    def _hear_board(self, key: str, arrival: Arrival) -> None:
        self._station.feed(key, arrival)
        watch = self._station.receivers[key]
        self._boards[key].send(watch.commands)
        watch.commands = b""

    def _hear_weather(self, arrival: Arrival) -> None:
        assert self._site.weather
        utc, now_s = int(self._utc_s()), time.monotonic()
        for weather in self._nmea.feed(arrival.data, utc):
            self._weather_heard_s = now_s
            if now_s - self._weather_stored_s >= self._site.weather.interval_s:
                self._weather_stored_s = now_s
                self._publisher.commit([Batch(weather=[weather])], utc)

    def _on_air(self, arrival: Arrival) -> None:
        utc_s = self._utc_s()
        corrections = station_corrections(self._site, self._publisher.current(int(utc_s)))
        if self._site.monitor:
            monitored = self._publisher.monitored(int(utc_s))
            corrections += monitor_corrections(self._site.monitor, monitored)
        self._transponder.send(
            self._broadcaster.step(utc_s, corrections, arrival.data, monotonic_s=time.monotonic())
        )

    def _utc_s(self) -> float:
        return self._station.clock.utc_s(time.monotonic())

    def _report(self, now_s: float) -> StationStatus:
        site, station, utc = self._site, self._station, int(self._utc_s())
        current = self._publisher.current(utc)
        watch, monitored = station.monitor, self._publisher.monitored(utc)
        monitor = watch.status(now_s, monitored) if watch else None
        alarms = list(self._find_alarms(now_s, current, monitor))
        self._alarms.update(alarms)
        return StationStatus(
            name=site.transmitter.name if isinstance(site, Site) else site.monitor.name,
            simulated=self._simulated,
            utc=utc,
            monotonic_s=now_s,
            time_source="gnss" if station.clock.by_gnss else "computer",
            paths=[
                PathStatus(name, current.get(name), path.outliers, path.model is not None)
                for name, path in station.pairing.paths.items()
            ],
            receivers=[watch.status(now_s) for watch in station.receivers.values()],
            weather=station.pairing.weather,
            broadcast=self._broadcaster.status if self._site.broadcast else None,
            alarms=alarms,
            channels=station.channels(now_s),
            monitor=monitor,
        )

    def _find_alarms(
        self, now_s: float, current: dict[str, LiveCorrection], monitor: MonitorStatus | None
    ) -> Iterator[Alarm]:
        if fault := self._publisher.fault:
            yield Alarm("store", "", f"{fault}; no correction goes out until it can be stored")
        yield from self._station.alarms(now_s)
        for name, correction in current.items():
            if correction.source == Source.MODEL:
                yield Alarm("fallback", name, "not measured lately; a model stands in")
            elif correction.source == Source.NONE and now_s - self._started_s > self._starting_s:
                yield Alarm("no_correction", name, "there is no correction that can be trusted")
        if monitor and now_s - self._started_s > _STARTING_S + MONITORED_FOR_S:
            for each in monitor.stations:
                if not each.correction:
                    yield Alarm("unmonitored", each.name, "the monitor has no correction for it")
        if self._site.weather:
            if fault := self._instrument.fault:
                yield Alarm("weather", "", fault)
            elif now_s - self._weather_heard_s > _WEATHER_SILENT_S:
                yield Alarm("weather", "", f"{self._instrument.name}: no weather sentences come")
        if self._site.broadcast:
            faults = [*filter(None, [self._transponder.fault]), *self._broadcaster.status.alarms]
            if faults:
                yield Alarm("broadcast", "", "; ".join(faults))
        yield from self._upkeep.alarms
        if self._upkeep.ident and not self._upkeep.is_alive():
            yield Alarm("upkeep", "", "weather and models are no longer read; restart the station")
