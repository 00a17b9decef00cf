"""A ship's decisions. It touches no port, file or clock, so it runs as fast as it is fed."""

import math
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator

from rmode_host.asf.station_settings import ShoreStation
from rmode_host.broadcast import ReplayMarks
from rmode_host.link import Arrival
from rmode_host.navigation import NS_PER_S, Fix, RangeCorrection, Status
from rmode_host.navigation.corrections import DO_NOT_USE_SIGMA_M
from rmode_host.navigation.news import Tell, tell_nobody
from rmode_host.nmea.gnss import MEASURED_QUALITIES, GnssFix, NmeaParser
from rmode_host.service.alarms import Alarm
from rmode_host.service.board import Heard
from rmode_host.ship.corrections import CorrectionDesk
from rmode_host.ship.events import Event, GnssPlace, Measured, Restart, Tick
from rmode_host.ship.receiver import Receiver
from rmode_host.ship.settings import ShipSettings
from rmode_host.ship.status import ShipStatus, StationSignal
from rmode_host.ship.voyage import Voyage
from rmode_host.utc import SECONDS_PER_DAY

_FIX_EVERY_S = 1.0
_PIPELINE_S = 0.3
"""A fix between bursts is dated this much earlier, so that the next burst's is later still."""
_STARTING_S = 60
_GNSS_SILENT_S = 10
_STATION_MISSED_S = 600
"""After that, the ship is taken to have sailed out of its reach."""
_CORRECTION_LASTS_S = 120
_TRACK_STEP_S, _TRACK_POINTS = 5, 1440
_NO_FIX = {
    Status.FAULT: "the ranges disagree",
    Status.AMBIGUOUS: "two places fit; choose with [filter] near",
    Status.POOR_GEOMETRY: "the stations lie too nearly in one direction",
    Status.NO_SOLUTION: "no place fits the ranges",
    Status.TOO_FEW: "too few stations are heard",
    Status.UNCORRECTED: "too few stations have a correction",
}


class Ship:
    """`now_s` is any steady clock. `record` is given each event before its fix is published."""

    def __init__(
        self,
        settings: ShipSettings,
        now_s: float,
        publish: Callable[[Fix], None],
        record: Callable[[Event], None] = lambda event: None,
        tell: Tell = tell_nobody,
        marks: ReplayMarks | None = None,
    ) -> None:
        self._settings, self._publish, self._record = settings, publish, record
        self._voyage = Voyage(settings, tell)
        self._desk = CorrectionDesk(settings, marks or ReplayMarks())
        self._gnss, self._forwarded = NmeaParser(), bytearray()
        self.receiver = Receiver(settings, now_s, tell, self._forwarded.extend)
        self._started_s = self._fixed_s = now_s
        self._fixed_lately = self._had_fix = False
        self._ranges: dict[str, tuple[float, Heard]] = {}
        self._bursts = Counter[str]()
        self._corrected_ns: dict[tuple[str, bool], int] = {}
        self._anchor: tuple[int, float] | None = None
        """The newest range's UTC, and when it came."""
        self._gnss_s: float | None = None
        self._gnss_millisecond: int | None = None
        self._track: deque[tuple[float, float] | None] = deque(maxlen=_TRACK_POINTS)
        self._tracked_ns = self._era = 0

    @property
    def gnss_parted(self) -> bool:
        return self._voyage.watch.parted is not None

    def hear_board(self, arrival: Arrival) -> None:
        self.hear_bursts(self.receiver.feed(arrival), arrival.monotonic_s)
        if self._forwarded and not self._settings.gnss.port:
            self.hear_gnss(arrival._replace(data=bytes(self._forwarded)))
        self._forwarded.clear()

    def hear_bursts(self, bursts: Iterable[Heard], now_s: float) -> None:
        for burst in bursts:
            if burst.era != self._era:
                self._era, self._corrected_ns = burst.era, {}
                self._apply(Restart(burst.era))
            if ranged := burst.ranged:
                measured = Measured(*ranged[:3], ranged.sigma_m or 0.0, ranged.steady_m)
                self._anchor = measured.utc_ns, now_s
                self._ranges[measured.station] = now_s, burst
                self._bursts[measured.station] += 1
                self._apply(measured)
            if burst.message:
                self._hear_message(burst.message, now_s)

    def hear_ais(self, arrival: Arrival) -> None:
        for message in self._desk.messages_in(arrival.data, arrival.monotonic_s):
            self.receiver.hear_time(message, arrival.monotonic_s)
            self._hear_message(message, arrival.monotonic_s)

    def hear_gnss(self, arrival: Arrival) -> None:
        for report in self._gnss.feed(arrival.data.decode("latin-1")):
            if isinstance(report, GnssFix):
                millisecond = report.millisecond_of_day
                place = (report.lat, report.lon) if report.quality in MEASURED_QUALITIES else None
            else:
                millisecond = report.utc % SECONDS_PER_DAY * 1000 + report.millisecond
                place = report.place
            if not place:
                continue
            # RMC and GGA say the same, unless the time has been frozen.
            fresh = self._gnss_s is None or arrival.monotonic_s - self._gnss_s >= _FIX_EVERY_S
            if fresh or millisecond != self._gnss_millisecond:
                self._gnss_s, self._gnss_millisecond = arrival.monotonic_s, millisecond
                self._apply(GnssPlace(millisecond, *place))

    def tick(self, now_s: float, wall_s: float) -> None:
        """Ten times a second. Until there is UTC, the computer's time dates the lack of a fix."""
        self._desk.follow_computer(now_s, wall_s)
        self.hear_bursts(self.receiver.idle(), now_s)
        if not self._fixed_lately and now_s - self._fixed_s >= _FIX_EVERY_S:
            utc_ns = self._utc_ns(now_s - _PIPELINE_S) or round(wall_s * NS_PER_S)
            self._apply(Tick(utc_ns - utc_ns % 10_000_000))
        if self._fixed_lately:
            self._fixed_s, self._fixed_lately = now_s, False

    def status(self, now_s: float, others: Iterable[Alarm] = ()) -> ShipStatus:
        signals = [self._signal(each, now_s) for each in self._settings.station]
        gnss_state = self._gnss_state(now_s)
        return ShipStatus(
            name=self._settings.ship.name,
            simulated=False,
            monotonic_s=now_s,
            fix=self._voyage.fix,
            stations=signals,
            gnss_state=gnss_state,
            gnss=self._voyage.watch.latest if gnss_state in ("agrees", "parted") else None,
            corrections=self._desk.counts,
            track=list(self._track),
            alarms=[*self._alarms(now_s, signals, gnss_state), *others],
        )

    def _utc_ns(self, now_s: float) -> int | None:
        return self._anchor and self._anchor[0] + round((now_s - self._anchor[1]) * NS_PER_S)

    def _hear_message(self, message: bytes, now_s: float) -> None:
        for correction in self._desk.hear(message, self.receiver.start.utc_s(now_s), now_s):
            self._note(correction)
            self._apply(correction)

    def _note(self, correction: RangeCorrection) -> None:
        kind = correction.station, correction.scales
        self._corrected_ns[kind] = correction.utc_ns
        if correction.delay_m is None or (correction.sigma_m or 0) >= DO_NOT_USE_SIGMA_M:
            del self._corrected_ns[kind]

    def _apply(self, event: Event) -> None:
        self._record(event)
        if not (fix := self._voyage.feed(event)):
            return
        self._fixed_lately, self._had_fix = True, self._had_fix or fix.usable
        self._publish(fix)
        if not fix.usable or fix.lat is None or fix.lon is None:
            if self._track and self._track[-1]:
                self._track.append(None)
        elif abs(fix.utc_ns - self._tracked_ns) >= _TRACK_STEP_S * NS_PER_S:
            self._tracked_ns = fix.utc_ns
            self._track.append((round(fix.lat, 6), round(fix.lon, 6)))

    def _signal(self, station: ShoreStation, now_s: float) -> StationSignal:
        name, fix, utc_ns = station.name, self._voyage.fix, self._utc_ns(now_s) or 0
        heard_s, burst = self._ranges.get(name, (-math.inf, None))
        made_ns = max(self._corrected_ns.get((name, scales), 0) for scales in (False, True))
        corrected_s = max(utc_ns - made_ns, 0) / NS_PER_S if made_ns else math.inf
        corrected = corrected_s <= _CORRECTION_LASTS_S
        state = "heard" if corrected or not self._settings.sender else "uncorrected"
        if fix and name in fix.excluded:
            state = "excluded"
        if now_s - heard_s > self._settings.filter.coast_s:
            state = "silent"
        lately = None if state == "silent" else burst
        return StationSignal(
            name,
            station.lat,
            station.lon,
            state,
            self._bursts[name],
            age_s=now_s - heard_s if burst else None,
            cn0_dbhz=lately.cn0_dbhz if lately else None,
            correction_age_s=corrected_s if corrected else None,
        )

    def _gnss_state(self, now_s: float) -> str:
        if self.gnss_parted:
            return "parted"
        if self._gnss_s is None:
            return "none"
        if now_s - self._gnss_s > _GNSS_SILENT_S:
            return "lost"
        return "agrees" if self._voyage.watch.latest else "unchecked"

    def _alarms(self, now_s: float, signals: list[StationSignal], gnss: str) -> Iterator[Alarm]:
        if parted := self._voyage.watch.parted:
            gap = f"{parted.apart_m:.0f} m from ours, and the bounds allow {parted.limit_m:.0f} m"
            yield Alarm("gnss", "", f"the GNSS position is {gap}")
        elif gnss == "lost":
            yield Alarm("gnss_lost", "", "GNSS no longer gives a position")
        yield from self.receiver.alarms(now_s)
        yield from self._desk.alarms(now_s)
        if not self._had_fix and now_s - self._started_s < _STARTING_S:
            return
        if (fix := self._voyage.fix) and not fix.usable:
            cause = _NO_FIX.get(fix.status, "the bound is beyond the alert limit")
            yield Alarm("no_fix", "", f"there is no fix: {cause}")
        for each in signals:
            if each.state == "uncorrected":
                yield Alarm("no_correction", each.name, "has no correction in force")
            elif each.state == "excluded":
                yield Alarm("excluded", each.name, "disagrees with the others, and is left out")
            elif each.state == "silent" and (each.age_s or math.inf) < _STATION_MISSED_S:
                yield Alarm("signal", each.name, "is no longer heard")
