"""The filter: its start, its judgement of the stations, and its fixes."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host import geodesy
from rmode_host.errors import InputError
from rmode_host.navigation.chart import Chart
from rmode_host.navigation.dynamics import FilterSettings
from rmode_host.navigation.filter_bank import CLOCK, FilterBank
from rmode_host.navigation.fixes import Fix, FixSettings, Place, Status
from rmode_host.navigation.integrity import chi_square_limit
from rmode_host.navigation.jumps import Jumps
from rmode_host.navigation.news import Tell, dated, tell_nobody
from rmode_host.navigation.ranges import NS_PER_S, Basis, PathDelay, Range
from rmode_host.navigation.recent import RecentRanges
from rmode_host.navigation.snapshot import Solver
from rmode_host.navigation.stations import Signal, Station

_CARRIER_HZ = {Signal.VHF: 162e6, Signal.LORAN: 100e3}
_PROBATION = 3
"""An excluded station returns after this many ranges, if they agree with the others'."""
_PATIENCE = 4
"""How many times `coast_s` a silent station is remembered."""
_HINT_NS = 300 * NS_PER_S
"""For this long, the last position chooses between two that fit."""
_SLIP_SIGMAS = 3.0
_SETTLING_RANGES = 6
"""Of each station, before the filter's speed has settled."""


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
        tell: Tell = tell_nobody,
    ) -> None:
        self._tell = tell
        self._solver = Solver(stations, settings)
        self._settings, self._network = self._solver.settings, self._solver.network
        self._filtering = filtering or FilterSettings()
        self.coast_ns = round(self._filtering.coast_s * NS_PER_S)
        self.utc_ns = 0
        """Of the latest range."""
        self._recent = RecentRanges(self._settings, self._filtering.dynamics)
        self._jumps = Jumps(self._settings, tell, filtered=True)
        self._basis = Basis.USUAL
        self._uncorrected_ns: dict[str, int] = {}
        self._measured = 0
        """Ranges since the start."""
        self._bank: FilterBank | None = None
        self._chart: Chart
        self._probation: dict[str, int] = {}
        self._innovations_m: dict[str, float] = {}
        self._last_place: tuple[int, Place] | None = None
        self._unstarted = Fix(0, Status.TOO_FEW, 0)
        self._warn_until_ns = 0
        self._doubted: Range | None = None
        self._failed_ns: int | None = None

    def feed(self, *ranges: Range) -> None:
        """Take one range, or several of one moment. A range that is out of order is dropped.

        One that is more than `coast_s` late shows that time has stepped back, and restarts.
        """
        utc_ns = ranges[0].utc_ns
        if utc_ns < self.utc_ns - self.coast_ns:
            self._recent = RecentRanges(self._settings, self._filtering.dynamics)
            self._bank, self._jumps = None, Jumps(self._settings, self._tell, filtered=True)
            self._last_place, self._warn_until_ns, self._uncorrected_ns = None, 0, {}
        elif utc_ns < self.utc_ns:
            return
        self._forget(utc_ns)
        admitted = self._admitted(ranges)
        if utc_ns - self.utc_ns > self.coast_ns or len(self._heard(utc_ns)) < 3:
            self._bank = None
        if self._bank and not self._follow(self._bank, admitted, utc_ns):
            why = "the ranges no longer fit, as after a step of the clock"
            self._tell(dated(utc_ns, f"{why}; the filter starts again"))
            self._drop_all()
            self._warn_until_ns = utc_ns + self.coast_ns
            for item in admitted:
                self._recent.by_station[item.station].append(item)
        self.utc_ns = utc_ns
        if not self._bank:
            self._start()

    def fix(self, utc_ns: int | None = None) -> Fix:
        """The fix at the latest range's time, or predicted for a later one."""
        utc_ns = self.utc_ns if utc_ns is None else utc_ns
        heard = self._heard(utc_ns)
        if self._bank and len(heard) >= 3:
            fix = self._running_fix(self._bank, heard, utc_ns)
        else:
            fix = self._missing_fix(heard, utc_ns)
        if fix.status.usable and fix.lat is not None and fix.lon is not None:
            self._last_place = utc_ns, (fix.lat, fix.lon)
        return self._jumps.covered(fix, heard, self._bank.smoothing() if self._bank else None)

    def _missing_fix(self, heard: dict[str, Range], utc_ns: int) -> Fix:
        fix = Fix(utc_ns, Status.TOO_FEW, len(heard))
        if len(heard) >= 3:
            fix = self._unstarted._replace(utc_ns=utc_ns)
        if fix.status != Status.TOO_FEW:
            return fix
        lacking = {
            name for name, ns in self._uncorrected_ns.items() if utc_ns - ns <= self.coast_ns
        }
        if len(heard) < 3 <= len(stations := lacking.union(heard)):
            return Fix(utc_ns, Status.UNCORRECTED, len(stations))
        return fix._replace(status=Status.FAULT) if utc_ns < self._warn_until_ns else fix

    def _admitted(self, ranges: Sequence[Range]) -> list[Range]:
        """Take in the ranges that may be used, and return them with their real noise."""
        utc_ns, barred = ranges[0].utc_ns, ranges[-1].barred
        for station in barred & self._recent.by_station.keys():
            # Its earlier ranges are in doubt too.
            del self._recent.by_station[station]
            self._bank = None
        allowed = []
        for item in ranges:
            if item.station not in self._network.numbers:
                raise InputError(f"there is no station named {item.station!r}")
            if item.station in barred:
                self._uncorrected_ns.pop(item.station, None)
            elif item.basis == Basis.UNCORRECTED:
                self._uncorrected_ns[item.station] = utc_ns
            else:
                allowed.append(item)
        if allowed and allowed[-1].basis != self._basis:
            self._basis = allowed[-1].basis
            self._drop_all()
        allowed = [item for item in allowed if item.basis == self._basis]
        if allowed and self._basis == Basis.USUAL:
            self._heed_corrections(allowed)
        findings = self._recent.add(allowed)
        self._jumps.add(utc_ns, findings)
        return [self._recent.by_station[station][-1] for station in findings]

    def _drop_all(self) -> None:
        self._recent.by_station.clear()
        self._bank = None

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
        self._chart = Chart(self._network, geodesy.vertical(first.lat, first.lon))
        bank = FilterBank(
            first.clock_m or 0.0, self._filtering.dynamics, self._settings.false_alarm
        )
        self._probation, self._measured, self._failed_ns = {}, 0, None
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
            if not self._measure(bank, list(group), 0.0, 0.0):
                return
        if moment_ns != now_ns:
            bank.advance((now_ns - moment_ns) / NS_PER_S)
        self._bank = bank

    def _common_moment(self, heard: dict[str, Range]) -> list[Range]:
        """The stations' ranges at one moment: the earliest that loses the fewest of them."""
        best: list[Range] = []
        for utc_ns in sorted({item.utc_ns for item in heard.values()}):
            moved = [self._recent.interpolated(station, utc_ns) for station in heard]
            best = max(best, [item for item in moved if item], key=len)
        return best

    def _follow(self, bank: FilterBank, ranges: Sequence[Range], utc_ns: int) -> bool:
        bank.advance((utc_ns - self.utc_ns) / NS_PER_S)
        east_m, north_m = bank.state[:CLOCK].tolist()
        if math.hypot(east_m, north_m) > self._chart.radius_m:
            before, self._chart = self._chart, self._chart.moved(east_m, north_m)
            bank.recentre(self._chart.axes @ before.axes.T)
            east_m = north_m = 0.0
        return not ranges or self._measure(bank, ranges, east_m, north_m)

    def _measure(
        self, bank: FilterBank, ranges: Sequence[Range], east_m: float, north_m: float
    ) -> bool:
        """Take in ranges of one moment, linearised there. False if the filter cannot be trusted."""
        for item in ranges:
            station, delay = item.station, item.delay or PathDelay()
            if station not in bank.stations:
                bank.add(station)
            self._review(bank, station)
            distance_m, east, north = self._chart.line(station, east_m, north_m)
            per_m = self._settings.refractive_index - 1 if math.isnan(delay.per_m) else delay.per_m
            beyond_m, east, north = distance_m - delay.at_m, east * (1 + per_m), north * (1 + per_m)
            excess_m = item.pseudorange_m - distance_m - delay.delay_m - per_m * beyond_m
            sigma_m = item.sigma_m or self._settings.default_sigma_m
            self._innovations_m[station] = bank.measure_range(
                station,
                np.array([-east, -north, 1, 0, 0, 0]),
                excess_m - east * east_m - north * north_m,
                math.sqrt(max(sigma_m**2 - item.steady_m**2, 0)),
                math.hypot(delay.sigma_m, delay.sigma_per_m * beyond_m, item.steady_m),
            )
            if item.doppler_hz is not None and (sigma_hz := self._filtering.doppler_sigma_hz):
                carrier_hz = self._filtering.carrier_hz or _CARRIER_HZ[self._settings.signal]
                wavelength_m = SPEED_OF_LIGHT_M_S / carrier_hz
                rate_m_s, sigma_m_s = -item.doppler_hz * wavelength_m, sigma_hz * wavelength_m
                bank.measure_rate(
                    station, np.array([0, 0, 0, -east, -north, 1]), rate_m_s, sigma_m_s
                )
        self._measured += len(ranges)
        return self._judge(bank, ranges)

    def _review(self, bank: FilterBank, station: str) -> None:
        """Count a range of an excluded station, or readmit it if it has served its time."""
        if self._probation.get(station) == _PROBATION:
            del self._probation[station]
            bank.readmit(station)
        elif station in self._probation:
            self._probation[station] += 1

    def _judge(self, bank: FilterBank, latest: Sequence[Range]) -> bool:
        consistent, utc_ns = bank.consistent(), latest[0].utc_ns
        self._failed_ns = None if consistent[0] else self._failed_ns or utc_ns
        if not consistent[0]:
            heard = self._heard(utc_ns)
            in_use = [name for name in bank.stations if name in heard and bank.in_use(name)]
            suspects = [station for station in in_use if consistent[bank.row(station)]]
            if len(in_use) <= 3:
                failed = max(latest, key=lambda item: abs(self._innovations_m[item.station]))
                alone = len(latest) == 1 or bool(suspects)
                running = bank is self._bank and not self._probation
                return running and alone and self._ride_out(bank, failed)
            if not suspects:
                return False
            # Until another station has been heard, the fault may as well be the clock's.
            witnessed = any(
                heard[name].utc_ns >= (self._failed_ns or 0) for name in {*in_use} - {*suspects}
            )
            if len(suspects) == 1 and witnessed:
                self._exclude(bank, suspects[0])
                return not bank.slipped(0, _SLIP_SIGMAS)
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
        return failed.station == self._doubted.station and lasted_ns < self.coast_ns

    def _exclude(self, bank: FilterBank, station: str) -> None:
        bank.exclude(station)
        self._failed_ns = None
        self._probation = dict.fromkeys([*self._probation, station], 0)

    def _running_fix(self, bank: FilterBank, heard: dict[str, Range], utc_ns: int) -> Fix:
        settings, consistent = self._settings, bank.consistent()
        used = [station for station in heard if station not in self._probation]
        excluded = tuple(station for station in heard if station in self._probation)
        elapsed_s = (utc_ns - self.utc_ns) / NS_PER_S
        numbers = self._chart.dop(used, settings.master).copy() if used else {}
        doubted = not consistent[0] or len(used) < 3
        # Three stations cannot show that a fault has ended, so the warning stands for a while.
        doubted |= len(used) == 3 and utc_ns < self._warn_until_ns
        if not doubted and not numbers["hdop"] <= settings.max_hdop:
            return Fix(utc_ns, Status.POOR_GEOMETRY, len(used), **_known(numbers))

        outlook = bank.outlook(elapsed_s, settings.integrity_risk)
        numbers["lat"], numbers["lon"] = self._chart.place(*outlook.state[:CLOCK])
        numbers |= outlook.fields(settled=self._measured >= _SETTLING_RANGES * len(heard))
        bounds_m = outlook.bounds_m
        if doubted:
            status = Status.FAULT
        elif len(used) == 3:
            status, numbers["fault_free_m"] = Status.NO_REDUNDANCY, bounds_m[0]
        else:
            # Whichever station is wrong, the row that leaves it out is consistent and bounded.
            status, numbers["fault_free_m"] = (
                Status.EXCLUDED if excluded else Status.OK,
                bounds_m[0],
            )
            rows = zip(bounds_m, consistent, (True, *bank.uses[0]), strict=True)
            numbers["protection_m"] = max(bound_m for bound_m, *counts in rows if all(counts))
        if used:
            innovations_m = [self._innovations_m[station] for station in used]
            numbers["residual_m"] = math.hypot(*innovations_m) / math.sqrt(len(used))
            ages_s = [_age_s(heard[name], utc_ns) for name in used]
            numbers["correction_age_s"] = math.nan if math.isnan(sum(ages_s)) else max(ages_s)
        alert = numbers.get("protection_m", numbers.get("fault_free_m", 0)) > settings.limit_m
        return Fix(utc_ns, status, len(used), excluded=excluded, alert=alert, **_known(numbers))


def _age_s(item: Range, utc_ns: int) -> float:
    return item.delay.age_s + (utc_ns - item.utc_ns) / NS_PER_S if item.delay else math.nan


def _known(numbers: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in numbers.items() if math.isfinite(value)}
