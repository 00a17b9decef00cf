"""Filtered fixes from ranges that arrive one at a time."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host import geodesy
from rmode_host.geodesy import Floats
from rmode_host.navigation.dilution import dop_of
from rmode_host.navigation.dynamics import Dynamics
from rmode_host.navigation.epochs import EpochStream
from rmode_host.navigation.filter_bank import DRIFT, EAST, NORTH, FilterBank
from rmode_host.navigation.fixes import Fix, FixSettings, Place, Status
from rmode_host.navigation.integrity import Spread, chi_square_limit
from rmode_host.navigation.least_squares import Observations
from rmode_host.navigation.ranges import NS_PER_S, Pause, Range, RecentRanges
from rmode_host.navigation.snapshot import Solver
from rmode_host.navigation.stations import Signal, Station

_CARRIER_HZ = {Signal.VHF: 162e6, Signal.LORAN: 100e3}
_PROBATION = 3
"""An excluded station returns after this many ranges, if they agree with the others'."""
_PATIENCE = 4
"""How many times `coast_s` a silent station is remembered, and a failing one waited for."""
_HINT_NS = 300 * NS_PER_S
"""For this long, the last position chooses between two that fit."""


@dataclass(frozen=True, kw_only=True)
class FilterSettings:
    dynamics: Dynamics = Dynamics()  # noqa: RUF009 - It is frozen.
    coast_s: float = 15.0
    """A station counts for this long after its last range."""
    doppler_sigma_hz: float | None = 0.5
    """None ignores Doppler."""
    carrier_hz: float | None = None
    """162 MHz for VHF and 100 kHz for Loran unless given."""


def filtered_fixes(
    stations: Sequence[Station],
    ranges: Iterable[Range | Pause],
    settings: FixSettings | None = None,
    filtering: FilterSettings | None = None,
    interval_s: float | None = None,
) -> Iterator[Fix]:
    """A fix at the time of each range or, with `interval_s`, at each multiple of it in UTC.

    A fix uses no later range. A silence gets fixes until one has said that there are too few.
    """
    return FilteredStream(stations, settings, filtering, interval_s).run(ranges)


class FilteredStream(EpochStream[Fix]):
    def __init__(
        self,
        stations: Sequence[Station],
        settings: FixSettings | None,
        filtering: FilterSettings | None,
        interval_s: float | None,
    ) -> None:
        super().__init__(0, len(stations))
        self._tracker = Tracker(stations, settings, filtering)
        self._step_ns = round((interval_s or 0) * NS_PER_S)
        self._due_ns: int | None = None

    def _take(self, epoch: list[Range]) -> Iterator[Fix]:
        tracker, step_ns, utc_ns = self._tracker, self._step_ns, epoch[0].utc_ns
        yield from self._due_before(utc_ns)
        tracker.feed(*epoch)
        if not step_ns:
            yield tracker.fix()
            return
        if self._due_ns is None or self._due_ns > tracker.utc_ns + step_ns + tracker.coast_ns:
            self._due_ns = -(-utc_ns // step_ns) * step_ns
        yield from self._due_before(utc_ns + 1)

    def _paused(self, pause: Pause) -> Iterator[Fix]:
        return self._due_before(pause.utc_ns or 0)

    def _due_before(self, utc_ns: int) -> Iterator[Fix]:
        while self._due_ns is not None and self._due_ns < utc_ns:
            yield (fix := self._tracker.fix(self._due_ns))
            self._due_ns = self._due_ns + self._step_ns if fix.stations else None


class Tracker:
    """A Kalman filter over position, velocity, clock and drift, which watches its own integrity.

    It starts from a fix of each station's latest range, and starts again whenever no single
    station explains a failed test: after a step of the clock, say.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        settings: FixSettings | None = None,
        filtering: FilterSettings | None = None,
    ) -> None:
        self._solver = Solver(stations, settings)
        self._settings, self._network = self._solver.settings, self._solver.network
        self._filtering = filtering or FilterSettings()
        self.coast_ns = round(self._filtering.coast_s * NS_PER_S)
        self.utc_ns = 0
        """Of the latest range."""
        self._recent = RecentRanges(self._settings.default_sigma_m)
        self._bank: FilterBank | None = None
        self._origin = np.zeros(3)
        """The vertical about which the filter is linearised."""
        self._probation: dict[str, int] = {}
        self._innovations_m: dict[str, float] = {}
        self._last_place: tuple[int, Place] | None = None
        self._unstarted = Fix(0, Status.TOO_FEW, 0)
        self._warn_until_ns = 0
        self._doubted: Range | None = None

    def feed(self, *ranges: Range) -> None:
        """Take one range, or several of one moment. A range that is out of order is dropped.

        One that is more than `coast_s` late shows that time has stepped back, and restarts.
        """
        utc_ns = ranges[0].utc_ns
        if utc_ns < self.utc_ns - self.coast_ns:
            self._recent.by_station.clear()
            self._bank, self._last_place, self._warn_until_ns = None, None, 0
        elif utc_ns < self.utc_ns:
            return
        self._forget(utc_ns)
        self._heed_corrections(ranges)
        self._recent.add(ranges)
        if utc_ns - self.utc_ns > self.coast_ns or len(self._heard(utc_ns)) < 3:
            self._bank = None
        if self._bank and not self._follow(self._bank, ranges):
            self._bank, self._warn_until_ns = None, utc_ns + self.coast_ns
        self.utc_ns = utc_ns
        if not self._bank:
            self._start()

    def fix(self, utc_ns: int | None = None) -> Fix:
        """The fix at the latest range's time, or predicted for a later one."""
        utc_ns = self.utc_ns if utc_ns is None else utc_ns
        heard = self._heard(utc_ns)
        if len(heard) < 3:
            return Fix(utc_ns, Status.TOO_FEW, len(heard))
        if not self._bank:
            return self._unstarted._replace(utc_ns=utc_ns)
        with np.errstate(invalid="ignore"):
            fix = self._running_fix(self._bank, heard, utc_ns)
        if fix.status.usable and fix.lat is not None and fix.lon is not None:
            self._last_place = utc_ns, (fix.lat, fix.lon)
        return fix

    def _heard(self, utc_ns: int) -> dict[str, Range]:
        latest = {station: ranges[-1] for station, ranges in self._recent.by_station.items()}
        return {
            name: item for name, item in latest.items() if utc_ns - item.utc_ns <= self.coast_ns
        }

    def _forget(self, utc_ns: int) -> None:
        for station, ranges in list(self._recent.by_station.items()):
            if utc_ns - ranges[-1].utc_ns > _PATIENCE * self.coast_ns:
                del self._recent.by_station[station]
                self._probation.pop(station, None)
                if self._bank and station in self._bank.stations:
                    self._bank.remove(station)

    def _heed_corrections(self, ranges: Sequence[Range]) -> None:
        """A correction that steps tells of a jump, which three stations may have let in unseen."""
        utc_ns = ranges[0].utc_ns
        in_use = {
            name: item for name, item in self._heard(utc_ns).items() if name not in self._probation
        }
        if len(in_use) > 3 or utc_ns < self._warn_until_ns:
            return
        for item in ranges:
            if (last := in_use.get(item.station)) and self._was_corrected_late(last, item):
                del self._recent.by_station[item.station]
                self._bank, self._warn_until_ns = None, utc_ns + self.coast_ns

    def _was_corrected_late(self, last: Range, item: Range) -> bool:
        """The correction has stepped since the station's `last` range, which had jumped already."""
        if not (last.delay and item.delay) or math.isnan(last.delay.age_s + item.delay.age_s):
            return False
        step_m = item.delay.delay_m - last.delay.delay_m
        sigma_m = math.hypot(last.sigma_m or self._settings.default_sigma_m, last.delay.sigma_m)
        if step_m**2 <= chi_square_limit(1, self._settings.false_alarm) * sigma_m**2:
            return False
        made_before = item.delay.age_s * NS_PER_S >= item.utc_ns - last.utc_ns
        return made_before or self._innovations_m.get(item.station, 0) / step_m > 0.5

    def _start(self) -> None:
        """Linearise about a single fix, and run the filter over the ranges that made it."""
        now_ns, heard = self.utc_ns, self._heard(self.utc_ns)
        epoch = self._common_moment(heard)
        hinted = self._last_place and now_ns - self._last_place[0] < _HINT_NS
        near = self._last_place[1] if self._last_place and hinted else self._settings.near
        self._solver.settings = replace(self._settings, near=near, tdoa=False)
        first = self._solver.solve([epoch])[0] if epoch else Fix(now_ns, Status.TOO_FEW, 0)
        status = Status.FAULT if first.status.usable else first.status
        self._unstarted = Fix(now_ns, status, len(heard), candidates=first.candidates)
        if not first.status.usable or first.lat is None or first.lon is None:
            return
        self._origin = geodesy.vertical(first.lat, first.lon)
        bank = FilterBank(
            first.clock_m or 0.0, self._filtering.dynamics, self._settings.false_alarm
        )
        self._probation = {}
        for station in first.excluded:
            bank.add(station)
            self._exclude(bank, station)
        moment_ns = epoch[0].utc_ns
        replay = [
            item
            for station, last in heard.items()
            for item in list(self._recent.by_station[station])[-1 - (last.utc_ns > moment_ns) :]
            if now_ns - item.utc_ns <= _PATIENCE * self.coast_ns
        ]
        replay.sort(key=lambda item: item.utc_ns)
        for utc_ns, group in groupby(replay, lambda item: item.utc_ns):
            # The filter starts at the moment of that fix, and may first run backwards.
            bank.advance((utc_ns - moment_ns) / NS_PER_S)
            moment_ns = utc_ns
            if not self._measure(bank, list(group)):
                return
        self._bank = bank

    def _common_moment(self, heard: dict[str, Range]) -> list[Range]:
        """The stations' ranges at one moment: the earliest that loses the fewest of them."""
        best: list[Range] = []
        for utc_ns in sorted({item.utc_ns for item in heard.values()}):
            moved = [self._recent.interpolated(station, utc_ns) for station in heard]
            best = max(best, [item for item in moved if item], key=len)
        return best

    def _follow(self, bank: FilterBank, ranges: Sequence[Range]) -> bool:
        bank.advance((ranges[0].utc_ns - self.utc_ns) / NS_PER_S)
        before = np.array(geodesy.local_axes(self._origin))
        self._origin = self._place(bank.state)
        bank.recentre(np.array(geodesy.local_axes(self._origin)) @ before.T)
        return self._measure(bank, ranges)

    def _place(self, state: Floats) -> Floats:
        return geodesy.moved(self._origin, state[EAST], state[NORTH], self._settings.height_m)

    def _measure(self, bank: FilterBank, ranges: Sequence[Range]) -> bool:
        """Take in ranges of one moment. False if the filter can no longer be trusted."""
        observed = Observations.of([ranges], self._network, self._settings).select(0)
        lines = self._network.lines(self._origin, observed.station)
        index, lasting_m = observed.refractive_index, observed.lasting_m(lines.distance_m)
        excess_m = observed.pseudorange_m - index * lines.distance_m
        gradients = np.zeros((len(ranges), 6))
        gradients.T[:3] = -index * lines.east, -index * lines.north, np.ones(len(ranges))
        for n, item in enumerate(ranges):
            if item.station not in bank.stations:
                bank.add(item.station)
            self._review(bank, item.station)
            self._innovations_m[item.station] = bank.measure_range(
                item.station, gradients[n], excess_m[n], observed.noise_m[n], lasting_m[n]
            )
            if item.doppler_hz is not None and (sigma_hz := self._filtering.doppler_sigma_hz):
                carrier_hz = self._filtering.carrier_hz or _CARRIER_HZ[self._settings.signal]
                wavelength_m = SPEED_OF_LIGHT_M_S / carrier_hz
                rate_m_s, sigma_m_s = -item.doppler_hz * wavelength_m, sigma_hz * wavelength_m
                bank.measure_rate(item.station, np.roll(gradients[n], 3), rate_m_s, sigma_m_s)
            if not self._judge(bank, item):
                return False
        return True

    def _review(self, bank: FilterBank, station: str) -> None:
        """Count a range of an excluded station, or readmit it if it has served its time."""
        if self._probation.get(station) == _PROBATION:
            del self._probation[station]
            bank.readmit(station)
        elif station in self._probation:
            self._probation[station] += 1

    def _judge(self, bank: FilterBank, latest: Range) -> bool:
        consistent = bank.consistent()
        if not consistent[0]:
            heard = self._heard(latest.utc_ns)
            in_use = [name for name in bank.stations if name in heard and bank.in_use(name)]
            suspects = [station for station in in_use if consistent[bank.row(station)]]
            if len(in_use) <= 3:
                return bank is self._bank and not self._probation and self._ride_out(bank, latest)
            if len(suspects) == 1:
                self._exclude(bank, suspects[0])
                return True
            if not suspects:
                return False
        for station in self._probation:
            if not consistent[bank.row(station)]:
                bank.retry(station)
                self._probation[station] = 0
        return True

    def _ride_out(self, bank: FilterBank, failed: Range) -> bool:
        """Three stations cannot spare one. So warn, and for a while do without its bad ranges."""
        if not self._doubted or failed.utc_ns >= self._warn_until_ns:
            self._doubted = failed
        self._warn_until_ns = failed.utc_ns + self.coast_ns
        bank.forgive()
        lasted_ns = failed.utc_ns - self._doubted.utc_ns
        return failed.station == self._doubted.station and lasted_ns < _PATIENCE * self.coast_ns

    def _exclude(self, bank: FilterBank, station: str) -> None:
        bank.exclude(station)
        self._probation = dict.fromkeys([*self._probation, station], 0)

    def _running_fix(self, bank: FilterBank, heard: dict[str, Range], utc_ns: int) -> Fix:
        settings, consistent = self._settings, bank.consistent()
        used = [station for station in heard if station not in self._probation]
        excluded = tuple(station for station in heard if station in self._probation)
        states, spreads = bank.outlook((utc_ns - self.utc_ns) / NS_PER_S)
        up = self._place(states[0])
        lines = self._network.lines(up, np.array([self._network.numbers[s] for s in used], np.intp))
        master = used.index(settings.master) if settings.master in used else None
        numbers = dop_of(lines.east, lines.north, master=master)._asdict() if used else {}
        doubted = not consistent[0] or len(used) < 3
        # Three stations cannot show that a fault has ended, so the warning stands for a while.
        doubted |= len(used) == 3 and utc_ns < self._warn_until_ns
        if not doubted and not numbers["hdop"] <= settings.max_hdop:
            return Fix(utc_ns, Status.POOR_GEOMETRY, len(used), **_known(numbers))

        numbers["lat"], numbers["lon"] = geodesy.lat_lon(up)
        *_, numbers["clock_m"], east_m_s, north_m_s, _ = states[0]
        numbers |= Spread(*(part[0] for part in spreads)).columns(settings.integrity_risk)
        numbers |= {
            "speed_m_s": math.hypot(east_m_s, north_m_s),
            "course_deg": math.degrees(math.atan2(east_m_s, north_m_s)) % 360,
            "drift_m_s": states[0, DRIFT],
        }
        if doubted:
            status, numbers["fault_free_m"] = Status.FAULT, math.nan
        elif len(used) == 3:
            status = Status.NO_REDUNDANCY
        else:
            # Whichever station is wrong, the row that leaves it out is consistent and bounded.
            status = Status.EXCLUDED if excluded else Status.OK
            separation_m = np.hypot(*(states - states[0]).T[[EAST, NORTH]])
            bounds_m = separation_m + spreads.bound_m(settings.integrity_risk)
            numbers["protection_m"] = bounds_m[consistent & np.append(True, bank.uses[0])].max()
        if used:
            innovations_m = [self._innovations_m[station] for station in used]
            numbers["residual_m"] = math.hypot(*innovations_m) / math.sqrt(len(used))
            numbers["correction_age_s"] = np.max([_age_s(heard[name], utc_ns) for name in used])
        return Fix(utc_ns, status, len(used), excluded=excluded, **_known(numbers))


def _age_s(item: Range, utc_ns: int) -> float:
    return item.delay.age_s + (utc_ns - item.utc_ns) / NS_PER_S if item.delay else math.nan


def _known(numbers: dict[str, Any]) -> dict[str, Any]:
    return {name: float(value) for name, value in numbers.items() if math.isfinite(value)}
