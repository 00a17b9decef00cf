"""Corrections from the pseudoranges of a monitor, a receiver at a known place.

What a pseudorange has beyond the true distance is the monitor's clock, which is common to the
stations, plus the station's own delay. TDMA delivers the stations at different moments while the
clock drifts, so a Kalman filter over the clock, its drift and each delay takes them apart.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

import numpy as np

from rmode_host.errors import InputError
from rmode_host.navigation.corrections import RangeCorrection
from rmode_host.navigation.dynamics import UNKNOWN_DRIFT_M_S, Dynamics
from rmode_host.navigation.epochs import EpochStream
from rmode_host.navigation.fixes import FixSettings, Place
from rmode_host.navigation.integrity import chi_square_limit
from rmode_host.navigation.ranges import NS_PER_S, Pause, Range
from rmode_host.navigation.stations import Station, sight_lines

_CLOCK, _DRIFT = 0, 1
_UNKNOWN_M = 1e4
_FORGET_S = 300
_USEFUL_SIGMAS = 3
"""A correction is held back while its sigma is more than this many times a range's."""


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
    ) -> None:
        if on_time and clock_m is None:
            raise InputError("a correction can scale with the path only if the clock is known")
        super().__init__(0, len(stations))
        self._settings = settings = settings or FixSettings()
        lengths_m = sight_lines(stations, *at, settings.height_m, settings.signal).distance_m
        names = [station.name for station in stations]
        self._distance_m: dict[str, float] = dict(zip(names, lengths_m.tolist(), strict=True))
        self._delays = _Delays(settings, dynamics or Dynamics(), smooth_s, clock_m)
        self._on_time = on_time

    def _take(self, epoch: list[Range]) -> Iterator[RangeCorrection]:
        utc_ns = epoch[0].utc_ns
        excesses = {
            item.station: (
                item.pseudorange_m - self._distance_m[item.station],
                item.sigma_m or self._settings.default_sigma_m,
            )
            for item in epoch
        }
        for station, delay_m, sigma_m in self._delays.update(utc_ns, excesses):
            distance_m = self._distance_m[station]
            yield RangeCorrection(utc_ns, station, delay_m, sigma_m, distance_m, self._on_time)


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
        self._jumped: set[str] = set()
        self._last_jumped: str | None = None

    def update(
        self, utc_ns: int, excesses: dict[str, tuple[float, float]]
    ) -> Iterator[tuple[str, float, float]]:
        """From each station's excess and sigma at one moment, its delay and sigma."""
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
        for station, (_, range_sigma_m) in excesses.items():
            delay_m, sigma_m = float(self._state[self._slot[station]]), self._sigma_m(station)
            if (jump_m := doubted[station]) is not None:
                # A jump or a stray range: until the next one tells, a ship should trust neither.
                yield station, delay_m + jump_m, abs(jump_m)
            elif sigma_m <= _USEFUL_SIGMAS * range_sigma_m:
                yield station, delay_m, sigma_m

    def _prepare(self, station: str, excess_m: float, sigma_m: float) -> None:
        if station in self._slot:
            # A random walk of this size makes the filter an average over `smooth_s`.
            since_s = abs(self._utc_ns - self._heard_ns[station]) / NS_PER_S
            slot = self._slot[station]
            self._covariance[slot, slot] += (sigma_m * since_s / self._smooth_s) ** 2
        else:
            # The first station's delay is defined as zero, which fixes the arbitrary constant.
            defines_clock = self._known_clock_m is None and not self._slot
            self._state[_CLOCK] = excess_m if defines_clock else self._state[_CLOCK]
            self._slot[station] = len(self._state)
            self._state = np.append(self._state, excess_m - self._state[_CLOCK])
            self._covariance = np.pad(self._covariance, (0, 1))
            self._covariance[-1, -1] = 0 if defines_clock else (100 * _UNKNOWN_M) ** 2
        self._heard_ns[station] = self._utc_ns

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
        pair = [_CLOCK, self._slot[station]]
        variance_m2 = self._covariance[np.ix_(pair, pair)].sum() + sigma_m**2
        return excess_m - float(self._state[pair].sum()), float(variance_m2)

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
        keep[:, [_CLOCK, slot]] -= gain[:, None]
        self._covariance = keep @ self._covariance @ keep.T + np.outer(gain, gain) * sigma_m**2
        return None

    def _sigma_m(self, station: str) -> float:
        """Of what matters to a ship: this delay against the other stations'."""
        slot = self._slot[station]
        if self._known_clock_m is not None:
            return math.sqrt(self._covariance[slot, slot])
        others = [other for other in self._slot.values() if other != slot]
        variances = self._covariance.diagonal()
        differences = variances[slot] + variances[others] - 2 * self._covariance[slot, others]
        if not others:
            return math.inf
        # Of a difference, the station's part is half, or more if its own delay is less well known.
        return math.sqrt(max(float(np.median(differences)) / 2, 0.0))
