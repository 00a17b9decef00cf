"""A ship's fixes, as read back from its NMEA, against where it truly was."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host.geodesy import Floats
from rmode_host.navigation import NS_PER_S, Accuracy, accuracy_of
from rmode_host.nmea.gnss import GnssFix, NmeaParser
from rmode_sim.trial.chain import ShipLog
from rmode_sim.trial.scenario import START_UTC, Jump
from rmode_sim.trial.ship import Mode
from rmode_sim.trial.world import World, site_of

GOOD_HDOP = 2.0
ALERT_LIMIT_M = 25
_AFTERMATH_S = 120


class Score(NamedTuple):
    """Arrays have a value for each fix of the scored time."""

    times_s: Floats
    errors: NDArray[np.complex128]
    """Metres east + j north; NaN where the NMEA gave no fix."""
    hdop: Floats
    """At the true place."""
    bound_m: Floats
    """`protection_m`, or with three stations `fault_free_m`."""
    protected: bool
    """Every bound is a `protection_m`."""
    due: int
    """How many fixes there should have been."""

    @property
    def valid(self) -> NDArray[np.bool]:
        return np.isfinite(self.errors)

    @property
    def availability_pct(self) -> float:
        return 100 * int(self.valid.sum()) / self.due if self.due else math.nan

    @property
    def misleading(self) -> int:
        """How many valid fixes were further out than their bound."""
        return int((np.abs(self.errors) > self.bound_m).sum())

    def accuracy(self, where: NDArray[np.bool] | slice = slice(None)) -> Accuracy | None:
        errors = self.errors[where]
        return accuracy_of(np.stack([errors.real, errors.imag], axis=-1))


class Response(NamedTuple):
    """Seconds from a jump to each answer to it; NaN if none came in two minutes."""

    warned_s: float
    """The NMEA gave no fix, or a fix that left the station out."""
    corrected_s: float
    """A correction that holds the jump was heard."""
    worst_m: float
    """Of the valid fixes in those two minutes."""
    misled_s: float
    """The last of them that was over `ALERT_LIMIT_M` out; 0 if none was."""

    @property
    def first_s(self) -> float:
        return float(np.fmin(self.warned_s, self.corrected_s))


def seconds_of(utc_ns: int) -> float:
    return (utc_ns - START_UTC * NS_PER_S) / NS_PER_S


def to_position(world: World, points: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """For each point, how far a metre of error in each station's range moves a fix."""
    stations = [world.chart.point(each.lat, each.lon) for each in world.scenario.station]
    away = np.exp(1j * np.angle(points[:, None] - np.array(stations)))
    gains = np.linalg.pinv(np.stack([away.real, away.imag, np.ones(away.shape)], axis=-1))
    return np.asarray(gains[:, 0] + 1j * gains[:, 1])


def score(world: World, log: ShipLog, mode: Mode) -> Score:
    scenario = world.scenario
    positions = "".join(line for line in log.nmea[mode].splitlines(True) if line[3:6] == "GGA")
    sent = {
        each.millisecond_of_day // 10: (each.lat, each.lon)
        for each in NmeaParser().feed(positions)
        if isinstance(each, GnssFix)
    }
    fixes = [fix for fix in log.fixes[mode] if seconds_of(fix.utc_ns) >= scenario.settle_s]
    hundredths = [(fix.utc_ns - START_UTC * NS_PER_S) // 10_000_000 for fix in fixes]
    lat, lon = np.array([sent.get(each, (np.nan, np.nan)) for each in hundredths]).reshape(-1, 2).T
    times_s = np.array(hundredths) / 100
    truth = world.tracks[site_of(log.ship)].at(times_s)
    errors = np.full(len(fixes), complex(np.nan, np.nan))
    given = np.isfinite(lat)
    errors[given] = world.chart.point(lat[given], lon[given]) - truth[given]

    if mode == Mode.FILTERED:
        step_s = scenario.fix_interval_s
        due = math.ceil(scenario.end_s / step_s) - math.ceil(scenario.settle_s / step_s)
    else:
        due = max(int((world.times_s[:, 0] >= scenario.settle_s).sum()), len(fixes))
    return Score(
        times_s,
        errors,
        hdop=np.linalg.norm(to_position(world, truth), axis=-1),
        bound_m=np.array([fix.protection_m or fix.fault_free_m for fix in fixes], float),
        protected=all(fix.protection_m for fix in fixes if fix.status.usable),
        due=due,
    )


def response_to(jump: Jump, log: ShipLog, filtered: Score) -> Response:
    since_s = filtered.times_s - jump.from_s
    after = (since_s >= 0) & (since_s < _AFTERMATH_S)
    fixes = log.fixes[Mode.FILTERED][len(log.fixes[Mode.FILTERED]) - len(since_s) :]
    left_out = np.array([jump.station in fix.excluded for fix in fixes], bool)
    warned_s = since_s[after & (~filtered.valid | left_out)]

    told = [
        (seconds_of(each.heard_ns or each.utc_ns) - jump.from_s, each.delay_m)
        for each in log.corrections
        if each.station == jump.station and not each.scales and each.delay_m is not None
    ]
    before_m = next((delay_m for at_s, delay_m in reversed(told) if at_s < 0), math.nan)
    corrected_s = (
        at_s
        for at_s, delay_m in told
        if 0 <= at_s < _AFTERMATH_S and abs(delay_m - before_m - jump.size_m) < abs(jump.size_m) / 2
    )
    accuracy = filtered.accuracy(after)
    return Response(
        float(warned_s[0]) if len(warned_s) else math.nan,
        next(corrected_s, math.nan),
        accuracy.max_m if accuracy else math.nan,
        float(since_s[after & (np.abs(filtered.errors) > ALERT_LIMIT_M)].max(initial=0)),
    )
