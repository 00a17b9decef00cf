"""Corrections from the pseudoranges of a monitor, a receiver at a known place.

What a pseudorange has beyond the true distance is the monitor's clock, which is common to the
stations, plus the station's own delay. TDMA delivers the stations at different moments while the
clock drifts, so a Kalman filter over the clock, its drift and each delay takes them apart.

Stations that jitter leave the clock in doubt, and its estimate would pass their jitter on. So each
burst's excess then goes out too, as it is: the clock in it runs smoothly, and a ship absorbs it.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from rmode_host.errors import InputError
from rmode_host.navigation.corrections import RangeCorrection
from rmode_host.navigation.dynamics import UNKNOWN_DRIFT_M_S, Dynamics
from rmode_host.navigation.epochs import EpochStream
from rmode_host.navigation.fixes import FixSettings, Place
from rmode_host.navigation.integrity import chi_square_limit
from rmode_host.navigation.news import Tell, dated, tell_nobody
from rmode_host.navigation.ranges import NS_PER_S, Pause, Range
from rmode_host.navigation.series import Series
from rmode_host.navigation.stations import Station, sight_lines

_CLOCK, _DRIFT = 0, 1
_UNKNOWN_M = 1e4
_FORGET_S = 300
_USEFUL_SIGMAS = 3
"""A correction is held back while its sigma is more than this many times a range's."""
_JITTER_SIGMAS = 4
"""Beyond this many times its stated sigma, a station's bursts are better corrected one by one."""
_FIRST_RANGES = 4
"""Until then noise is not yet learnt, so a jump is taken for jitter."""
_BURSTS_LAST_NS = 300 * NS_PER_S
"""A ship's filter starts again when they begin or end, so they do not come and go quickly."""


def monitor_corrections(
    stations: Sequence[Station],
    ranges: Iterable[Range | Pause],
    at: Place,
    settings: FixSettings | None = None,
    dynamics: Dynamics | None = None,
    *,
    smooth_s: float = 30.0,
    clock_m: float | None = None,
    on_time: bool = False,
) -> Iterator[RangeCorrection]:
    """A `Monitor`'s corrections for these ranges."""
    monitor = Monitor(
        stations, at, settings, dynamics, smooth_s=smooth_s, clock_m=clock_m, on_time=on_time
    )
    return monitor.run(ranges)


class Monitor(EpochStream[RangeCorrection]):
    """Gives a correction for each range, once the clock's drift is known well enough.

    Without `clock_m`, the monitor's known clock, all corrections share an arbitrary constant,
    which a ship's clock absorbs. `on_time` declares that the stations have no emission error, so
    that each correction is an ASF and scales with the path, as in paper 5.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        at: Place,
        settings: FixSettings | None = None,
        dynamics: Dynamics | None = None,
        *,
        smooth_s: float = 30.0,
        clock_m: float | None = None,
        on_time: bool = False,
        tell: Tell = tell_nobody,
    ) -> None:
        if on_time and clock_m is None:
            raise InputError("a correction can scale with the path only if the clock is known")
        super().__init__(0, len(stations))
        self._settings = settings = settings or FixSettings()
        lengths_m = sight_lines(stations, *at, settings.height_m, settings.signal).distance_m
        names = [station.name for station in stations]
        self._distance_m: dict[str, float] = dict(zip(names, lengths_m.tolist(), strict=True))
        nearest = min(names, key=self._distance_m.__getitem__)
        if self._distance_m[nearest] > settings.reach_m:
            raise InputError(f"a monitor at {at[0]:g},{at[1]:g} is too far: {self._far(nearest)}")
        dynamics = dynamics or Dynamics()
        self._delays = _Delays(settings, dynamics, smooth_s, clock_m)
        at_rest = replace(dynamics, velocity_walk_m_s=0, speed_walk_m_s=None)
        self._series: dict[str, Series] = defaultdict(lambda: Series(at_rest, settings.false_alarm))
        self._on_time, self._clock_m, self._tell = on_time, clock_m, tell
        self._too_far: set[str] = set()
        self._jittered_ns: int | None = None
        self._last_m: dict[str, float] = {}

    def _take(self, epoch: list[Range]) -> Iterator[RangeCorrection]:
        utc_ns, heard = epoch[0].utc_ns, [item for item in epoch if self._in_reach(item)]
        if not heard:
            return
        excess_m = {
            each.station: each.pseudorange_m - self._distance_m[each.station] for each in heard
        }
        stated_m = {each.station: each.sigma_m or self._settings.default_sigma_m for each in heard}
        noise_m = self._learnt_noise_m(utc_ns, excess_m, stated_m)
        steady_m = {each.station: each.steady_m for each in heard}
        measured = {station: (excess_m[station], noise_m[station]) for station in excess_m}
        for station, delay_m, sigma_m, jumped in self._delays.update(utc_ns, measured):
            early = jumped and self._series[station].count <= _FIRST_RANGES
            jitters = early or noise_m[station] > _JITTER_SIGMAS * stated_m[station]
            by_burst = self._by_burst(utc_ns, station if jitters else None)
            if not (by_burst or jumped or sigma_m <= _USEFUL_SIGMAS * noise_m[station]):
                continue
            # The next burst's jitter is as unknown as this one's was.
            jitter_m2 = max(noise_m[station] ** 2 - stated_m[station] ** 2, 0)
            sigma_m = math.sqrt(sigma_m**2 + jitter_m2 + steady_m[station] ** 2)
            burst = excess_m[station] - (self._clock_m or 0.0), stated_m[station]
            yield RangeCorrection(
                utc_ns,
                station,
                delay_m,
                sigma_m,
                self._distance_m[station],
                self._on_time,
                burst_m=burst[0] if by_burst else None,
                burst_sigma_m=burst[1] if by_burst else None,
            )

    def _in_reach(self, item: Range) -> bool:
        near = self._distance_m[item.station] <= self._settings.reach_m
        if not near and item.station not in self._too_far:
            self._too_far.add(item.station)
            self._tell(dated(item.utc_ns, f"{self._far(item.station)}, and gets no corrections"))
        return near

    def _far(self, station: str) -> str:
        away_km, reach_km = self._distance_m[station] / 1e3, self._settings.reach_m / 1e3
        return f"{station} is {away_km:,.0f} km away, beyond --max-range-m ({reach_km:,g} km)"

    def _learnt_noise_m(
        self, utc_ns: int, excess_m: dict[str, float], stated_m: dict[str, float]
    ) -> dict[str, float]:
        # Ranges of one moment share the clock exactly, so it may be as wild as it likes.
        changes_m = [excess_m[name] - self._last_m[name] for name in excess_m.keys() & self._last_m]
        shared = len(changes_m) > 1 and self._clock_m is None
        clock_m = median(changes_m) if shared else 0.0
        noise_m = {}
        for station in excess_m:
            self._last_m[station] = own_m = excess_m[station] - clock_m
            noise_m[station] = self._series[station].add(utc_ns, own_m, stated_m[station]).sigma_m
        return noise_m

    def _by_burst(self, utc_ns: int, jittering: str | None) -> bool:
        since_ns = self._jittered_ns
        already = since_ns is not None and abs(utc_ns - since_ns) < _BURSTS_LAST_NS
        if jittering:
            self._jittered_ns = utc_ns
            if not already:
                self._tell(dated(utc_ns, f"{jittering} jitters, so each burst gets a correction"))
        return already or bool(jittering)


class _Delays:
    def __init__(
        self, settings: FixSettings, dynamics: Dynamics, smooth_s: float, clock_m: float | None
    ) -> None:
        self._limit = chi_square_limit(1, settings.false_alarm)
        self._dynamics, self._smooth_s, self._known_clock_m = dynamics, smooth_s, clock_m
        self._utc_ns = 0
        self._restart()

    def _restart(self) -> None:
        unknown = self._known_clock_m is None
        self._state = np.array([self._known_clock_m or 0.0, 0.0])
        self._covariance = np.diag([_UNKNOWN_M**2, UNKNOWN_DRIFT_M_S**2]) * unknown
        self._slot: dict[str, int] = {}
        self._heard_ns: dict[str, int] = {}
        self._noise_m: dict[str, float] = {}
        self._jumped: set[str] = set()
        self._last_jumped: str | None = None

    def update(
        self, utc_ns: int, excesses: dict[str, tuple[float, float]]
    ) -> Iterator[tuple[str, float, float, bool]]:
        """From each station's excess and sigma at one moment: its delay, sigma, and any jump."""
        elapsed_s, self._utc_ns = (utc_ns - self._utc_ns) / NS_PER_S, utc_ns
        if abs(elapsed_s) > _FORGET_S:
            self._restart()
        elif self._known_clock_m is None:
            transition, noise = self._dynamics.clock_model(elapsed_s)
            self._state[:2] = transition @ self._state[:2]
            self._covariance[:2] = transition @ self._covariance[:2]
            self._covariance[:, :2] = self._covariance[:, :2] @ transition.T
            self._covariance[:2, :2] += noise
        for station, (excess_m, sigma_m) in excesses.items():
            self._prepare(station, excess_m, sigma_m)
        self._follow_clock_step(excesses, elapsed_s)
        doubted = {station: self._measure(station, *excesses[station]) for station in excesses}
        for station in excesses:
            delay_m, sigma_m = float(self._state[self._slot[station]]), self._sigma_m(station)
            if (jump_m := doubted[station]) is not None:
                # A jump or a stray range: until the next one tells, a ship should trust neither.
                yield station, delay_m + jump_m, abs(jump_m), True
            else:
                yield station, delay_m, sigma_m, False

    def _prepare(self, station: str, excess_m: float, sigma_m: float) -> None:
        if station in self._slot:
            # A random walk of this size makes the filter an average over `smooth_s`.
            since_s = abs(self._utc_ns - self._heard_ns[station]) / NS_PER_S
            slot = self._slot[station]
            self._covariance[slot, slot] += (sigma_m * since_s / self._smooth_s) ** 2
            if sigma_m > _JITTER_SIGMAS * self._noise_m[station]:
                # The last ranges were trusted too much, and so was all that came of them.
                self._covariance[slot, slot] += sigma_m**2
                if self._known_clock_m is None and since_s:
                    self._covariance[:2, :2] += np.diag([sigma_m, sigma_m / since_s]) ** 2
        else:
            # The first station's delay is defined as zero, which fixes the arbitrary constant.
            defines_clock = self._known_clock_m is None and not self._slot
            self._state[_CLOCK] = excess_m if defines_clock else self._state[_CLOCK]
            self._slot[station] = len(self._state)
            self._state = np.append(self._state, excess_m - self._state[_CLOCK])
            self._covariance = np.pad(self._covariance, (0, 1))
            self._covariance[-1, -1] = 0 if defines_clock else (100 * _UNKNOWN_M) ** 2
        self._heard_ns[station], self._noise_m[station] = self._utc_ns, sigma_m

    def _follow_clock_step(self, excesses: dict[str, tuple[float, float]], step_s: float) -> None:
        """A jump of most stations at once, or of two in a row, is the clock's."""
        jumps_m = {name: self._jump_m(name, *excess) for name, excess in excesses.items()}
        jumped = {name: jump_m for name, jump_m in jumps_m.items() if jump_m is not None}
        witnesses = {*jumped, *filter(None, [self._last_jumped])}
        self._last_jumped = next(iter(jumped)) if len(jumped) == len(excesses) else None
        if self._known_clock_m is None and len(witnesses) > 1 and 2 * len(jumped) > len(excesses):
            step_m = median(jumped.values())
            self._state[_CLOCK] += step_m
            self._covariance[_CLOCK, _CLOCK] += _UNKNOWN_M**2
            self._covariance[_DRIFT, _DRIFT] += (
                min(abs(step_m / (step_s or 1)), UNKNOWN_DRIFT_M_S) ** 2
            )
            self._jumped.clear()
            self._last_jumped = None

    def _innovation(self, station: str, excess_m: float, sigma_m: float) -> tuple[float, float]:
        slot, state, covariance = self._slot[station], self._state.item, self._covariance.item
        variance_m2 = covariance(_CLOCK, _CLOCK) + covariance(slot, slot) + sigma_m**2
        return excess_m - state(_CLOCK) - state(slot), variance_m2 + 2 * covariance(_CLOCK, slot)

    def _jump_m(self, station: str, excess_m: float, sigma_m: float) -> float | None:
        innovation_m, variance_m2 = self._innovation(station, excess_m, sigma_m)
        return innovation_m if innovation_m**2 > self._limit * variance_m2 else None

    def _measure(self, station: str, excess_m: float, sigma_m: float) -> float | None:
        """Take the range in, or return the jump that makes it doubtful."""
        slot, jump_m = self._slot[station], self._jump_m(station, excess_m, sigma_m)
        if jump_m is not None:
            if station not in self._jumped:
                self._jumped.add(station)
                return jump_m
            self._state[slot] += jump_m
            self._covariance[slot, slot] += _UNKNOWN_M**2
        self._jumped.discard(station)
        innovation_m, variance_m2 = self._innovation(station, excess_m, sigma_m)
        gain = (self._covariance[_CLOCK] + self._covariance[slot]) / variance_m2
        self._state += gain * innovation_m
        # Joseph's form, since the variances span twenty orders of magnitude.
        keep = np.eye(len(gain))
        keep[:, _CLOCK] -= gain
        keep[:, slot] -= gain
        self._covariance = keep @ self._covariance @ keep.T + gain[:, None] * gain * sigma_m**2
        return None

    def _sigma_m(self, station: str) -> float:
        """Of what matters to a ship: this delay against the other stations'."""
        slot = self._slot[station]
        if self._known_clock_m is not None:
            return math.sqrt(self._covariance[slot, slot])
        covariance = self._covariance.item
        differences = [
            covariance(slot, slot) + covariance(other, other) - 2 * covariance(slot, other)
            for other in self._slot.values()
            if other != slot
        ]
        # Of a difference, the station's part is half, or more if its own delay is less well known.
        return math.sqrt(max(median(differences) / 2, 0.0)) if differences else math.inf
