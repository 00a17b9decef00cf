"""A Kalman filter, and beside it one for each station that takes the opposite view of it.

Row 0 is the filter that is reported. The row of a station in use leaves that station out: it is
clean if the station fails, so it bounds the error and takes over. The row of an excluded station
keeps it in, to learn when it is sound again. All rows share one linearisation, and run as one.

The clock may also have stepped, or changed its rate, before any of the latest ranges. Each row
carries its response c to each such slip, so the innovations give the slip's size s and variance v.
A filter that knew of the slip would be at x - c s with covariance P + v c cᵀ, and the bound holds
for every one of these (Willsky and Jones, 1976).
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host.geodesy import Floats
from rmode_host.navigation.dynamics import UNKNOWN_DRIFT_M_S, Dynamics
from rmode_host.navigation.integrity import chi_square_limit
from rmode_host.navigation.jumps import Smoothing

EAST, NORTH, CLOCK, EAST_RATE, NORTH_RATE, DRIFT = range(6)

_VAGUE = np.diag(np.array([1e4, 1e4, 1e4, 15.0, 15.0, UNKNOWN_DRIFT_M_S]) ** 2)
_IDENTITY = np.eye(6)
_VELOCITY = slice(EAST_RATE, DRIFT)
_SURE_SPEED_M_S, _VAGUE_SPEED_M_S = 0.5, 4.0
"""A speed is known at once with the first sigma, and with the second once the filter settles."""
_LOST_M2 = 1e10
_TESTED_RUN = 12
"""Every run of up to this many of the latest innovations is tested."""
_EXCUSED = np.arange(1, _TESTED_RUN + 1) + 2.0
"""The sum of a run's squares beyond which the bound grows with it."""
_SLIP_MOMENTS = 12
_SLIPS = slice(1, 1 + 2 * _SLIP_MOMENTS)
_STATIONS = _SLIPS.stop
_NO_INFORMATION = 1e-12


class Outlook(NamedTuple):
    state: list[float]
    covariance: list[list[float]]
    """Both of row 0."""
    bounds_m: list[float]
    """Of row 0's error, if each row in turn is sound."""

    def fields(self, *, settled: bool) -> dict[str, float]:
        """Of a `Fix`. Speed and course are left out until they are known."""
        state, covariance = self.state, self.covariance
        east_m, north_m = math.sqrt(covariance[EAST][EAST]), math.sqrt(covariance[NORTH][NORTH])
        fields = {
            "clock_m": state[CLOCK],
            "drift_m_s": state[DRIFT],
            "sigma_east_m": east_m,
            "sigma_north_m": north_m,
            "correlation": covariance[EAST][NORTH] / (east_m * north_m),
        }
        (east, cross), (_, north) = (row[_VELOCITY] for row in covariance[_VELOCITY])
        sigma_m_s = math.sqrt((east + north) / 2 + math.hypot((east - north) / 2, cross))
        if sigma_m_s <= (_VAGUE_SPEED_M_S if settled else _SURE_SPEED_M_S):
            fields["speed_m_s"] = math.hypot(*state[_VELOCITY])
            if fields["speed_m_s"] > 2 * sigma_m_s:
                fields["course_deg"] = math.degrees(math.atan2(*state[_VELOCITY])) % 360
        return fields


class FilterBank:
    def __init__(self, clock_m: float, dynamics: Dynamics, false_alarm: float) -> None:
        self._dynamics = dynamics
        runs = range(1, _TESTED_RUN + 1)
        self._limits = np.array([chi_square_limit(run, false_alarm) for run in runs])
        self.stations: list[str] = []
        self.uses = np.zeros((1, 0), dtype=bool)
        """By row and station."""
        # After the state come its error's responses to each slip, and to a metre in each station.
        self._states = np.zeros((1, 6, _STATIONS))
        self._evidence = np.zeros((1, 2, 2 * _SLIP_MOMENTS))
        """For each slip: s / v, and 1 / v."""
        self.moments = 0
        self._states[0, CLOCK] = clock_m
        self._lasting_m = np.zeros(0)
        self._covariances = _VAGUE[None].copy()
        self._squares = np.zeros((1, _TESTED_RUN))
        """Normalised innovations, newest first."""
        self._gains: dict[str, float] = {}
        """The share of each station's latest innovation that row 0 would take in."""

    @property
    def state(self) -> Floats:
        return self._states[0, :, 0]

    def row(self, station: str) -> int:
        return 1 + self.stations.index(station)

    def in_use(self, station: str) -> bool:
        return bool(self.uses[0, self.row(station) - 1])

    def add(self, station: str) -> None:
        self._take_rows([*range(len(self.uses)), 0])
        self.stations.append(station)
        self.uses = np.pad(self.uses, ((0, 0), (0, 1)), constant_values=True)
        self.uses[-1, -1] = False
        self._states = np.pad(self._states, ((0, 0), (0, 0), (0, 1)))
        self._lasting_m = np.append(self._lasting_m, 0.0)

    def remove(self, station: str) -> None:
        row = self.row(station)
        self._take_rows([other for other in range(len(self.uses)) if other != row])
        self.stations.remove(station)
        self.uses = np.delete(self.uses, row - 1, axis=1)
        self._states = np.delete(self._states, _STATIONS + row - 1, axis=2)
        self._lasting_m = np.delete(self._lasting_m, row - 1)

    def exclude(self, station: str) -> None:
        """Every row starts again from the one that never used the station."""
        row = self.row(station)
        # That row may hold a second station's error, which its own row was free of.
        apart = (self._states[:, :, :1] - self._states[row, :, :1]) / 2
        apart[[0, row]] = 0
        self._take_rows([row] * len(self.uses))
        self._covariances += apart @ apart.mT
        self.uses[1:] ^= np.eye(len(self.stations), dtype=bool)

    def readmit(self, station: str) -> None:
        order, row = list(range(len(self.uses))), self.row(station)
        order[0], order[row] = row, 0
        self._take_rows(order)
        self.uses[:, row - 1] = np.arange(len(order)) != row

    def retry(self, station: str) -> None:
        """Start an excluded station's trial afresh."""
        row = self.row(station)
        for values in (self._states, self._covariances, self._squares, self._evidence):
            values[row] = values[0]

    def forgive(self) -> None:
        """Forget the innovations so far."""
        self._squares[:] = 0

    def advance(self, elapsed_s: float) -> None:
        step = 2 * (self.moments % _SLIP_MOMENTS)
        self.moments += 1
        self._states[..., 1 + step : 3 + step] = self._evidence[..., step : step + 2] = 0
        self._states[:, CLOCK, 1 + step] = self._states[:, DRIFT, 2 + step] = -1
        self._states, self._covariances = self._predicted(elapsed_s)
        # With three stations a row has only two, and would drift until its numbers failed.
        lost = self._covariances[:, EAST, EAST] + self._covariances[:, NORTH, NORTH] > _LOST_M2
        if lost.any():
            self._states[lost], self._covariances[lost] = self._states[0], _VAGUE
            self._evidence[lost] = self._evidence[0]

    def recentre(self, rotation: Floats) -> None:
        """Move the origin to row 0's position, where east and north have turned by `rotation`."""
        self._states[:, :CLOCK, 0] -= self.state[:CLOCK].copy()
        turn = _IDENTITY.copy()
        turn[:CLOCK, :CLOCK] = turn[EAST_RATE:DRIFT, EAST_RATE:DRIFT] = rotation
        self._states, self._covariances = turn @ self._states, turn @ self._covariances @ turn.T

    def measure_range(
        self, station: str, gradient: Floats, value_m: float, noise_m: float, lasting_m: float
    ) -> float:
        """Each row that uses the station tests the range. Returns row 0's innovation."""
        row = self.row(station)
        self._lasting_m[row - 1] = lasting_m
        values = np.zeros(self._states.shape[2])
        values[0], values[_STATIONS + row - 1] = value_m, 1.0
        using = self.uses[:, row - 1]
        variance_m2 = noise_m**2 + lasting_m**2
        self._gains[station] = 1 / (1 + variance_m2 / (gradient @ self._covariances[0] @ gradient))
        innovations, squares = self._update(using, gradient, values, variance_m2)
        shifted = np.concatenate([squares[:, None], self._squares[:, :-1]], axis=1)
        np.copyto(self._squares, shifted, where=using[:, None])
        return float(innovations[0])

    def measure_rate(self, station: str, gradient: Floats, value: float, sigma: float) -> None:
        """A rate that fails its test is dropped, and casts no doubt on the station's ranges."""
        values = np.zeros(self._states.shape[2])
        values[0] = value
        self._update(self.uses[:, self.row(station) - 1], gradient, values, sigma**2)

    def consistent(self) -> list[bool]:
        """For each row, whether its latest innovations are as small as it expects."""
        return list(np.asarray((self._squares.cumsum(-1) <= self._limits).all(-1)).tolist())

    def slipped(self, row: int, sigmas: float) -> bool:
        """Whether the row's innovations show a slip of the clock."""
        scores, information = self._evidence[row]
        return bool((scores**2 > sigmas**2 * information).any())

    def smoothing(self) -> Smoothing:
        noise_m2 = self._covariances[0, :CLOCK, :CLOCK].trace()
        lasting_m2 = np.square(self._states[0, :CLOCK, _STATIONS:] * self._lasting_m).sum()
        # A fourth station shows lasting errors in the innovations too.
        share = noise_m2 / (noise_m2 + lasting_m2) if len(self.stations) <= 3 else 1
        return Smoothing(max(self._gains.values()), float(share))

    def outlook(self, elapsed_s: float, risk: float) -> Outlook:
        """At a later time."""
        states, covariances = (
            self._predicted(elapsed_s) if elapsed_s else (self._states, self._covariances)
        )
        steady = states[..., _STATIONS:] * self._lasting_m
        total = covariances + steady @ steady.mT
        # As complex numbers: twice the variance along an ellipse is `mean` + |`skew`|.
        errors = states[:, EAST, :_STATIONS] + 1j * states[:, NORTH, :_STATIONS]
        east, north, slips = total[:, EAST, :CLOCK], total[:, NORTH, NORTH, None], errors[:, _SLIPS]
        variance, reach_m = 1 / (self._evidence[:, 1] + _NO_INFORMATION), np.abs(slips)
        mean = east[:, :1] + north + variance * reach_m**2
        skew = east[:, :1] - north + 2j * east[:, 1:] + variance * slips**2
        # Innovations that run large, though they pass, tell of more noise or a harder turn.
        excess = (self._squares.cumsum(-1) / _EXCUSED).max(-1, keepdims=True, initial=1)
        excess = 1 + (excess - 1) * self.smoothing().noise_share
        major_m2 = (mean + np.abs(skew)) * (-math.log(risk) * excess)
        apart_m = np.abs(errors[:, :1] - errors[0, 0] - slips * (self._evidence[:, 0] * variance))
        bounds_m = (apart_m + np.sqrt(major_m2)).max(-1)
        return Outlook(states[0, :, 0].tolist(), total[0].tolist(), bounds_m.tolist())

    def _predicted(self, elapsed_s: float) -> tuple[Floats, Floats]:
        transition, noise = _model(self._dynamics, elapsed_s)
        if self._dynamics.speed_walk_m_s is not None and self._dynamics.velocity_walk_m_s:
            noise = noise + self._along_course(noise, self._dynamics.speed_walk_m_s)
        return transition @ self._states, transition @ self._covariances @ transition.T + noise

    def _along_course(self, noise: Floats, speed_walk_m_s: float) -> Floats:
        """What turns each row's noise along its own course into the speed's.

        It fades as the course grows doubtful, so a ship at rest may move off in any direction.
        """
        rates = slice(EAST_RATE, DRIFT)
        velocity = self._states[:, rates, 0]
        doubt = self._covariances[:, rates, rates].trace(axis1=1, axis2=2)
        along = velocity[:, :, None] * velocity[:, None]
        along /= ((velocity**2).sum(-1) + doubt)[:, None, None]
        along *= (speed_walk_m_s / self._dynamics.velocity_walk_m_s) ** 2 - 1
        change = np.zeros((len(along), 2, 3, 2, 3))
        change[:, :, :CLOCK, :, :CLOCK] = noise[::3, None, ::3, None] * along[:, None, :, None]
        return change.reshape(-1, 6, 6)

    def _update(
        self, using: NDArray[np.bool], gradient: Floats, values: Floats, variance: float
    ) -> tuple[Floats, Floats]:
        """Update the rows that find the value plausible; return innovations and their squares."""
        innovations = values - gradient @ self._states
        spread = self._covariances @ gradient
        expected = spread @ gradient + variance
        squares = innovations[:, 0] ** 2 / expected
        weight = ((using & (squares <= self._limits[0])) / expected)[:, None]
        gain, signatures = (spread * weight)[..., None], innovations[:, _SLIPS]
        self._evidence[:, 0] += weight * signatures * innovations[:, :1]
        self._evidence[:, 1] += weight * signatures**2
        self._states += gain * innovations[:, None]
        # Joseph's form, since the variances span twenty orders of magnitude.
        keep = _IDENTITY - gain * gradient
        self._covariances = keep @ self._covariances @ keep.mT + variance * gain * gain.mT
        return innovations[:, 0], squares

    def _take_rows(self, rows: list[int]) -> None:
        self.uses, self._states = self.uses[rows], self._states[rows]
        self._covariances, self._squares = self._covariances[rows], self._squares[rows]
        self._evidence = self._evidence[rows]


@lru_cache(maxsize=64)
def _model(dynamics: Dynamics, elapsed_s: float) -> tuple[Floats, Floats]:
    model = np.zeros((2, 6, 6))
    model[:, EAST::3, EAST::3] = model[:, NORTH::3, NORTH::3] = dynamics.motion_model(elapsed_s)
    model[:, CLOCK::3, CLOCK::3] = dynamics.clock_model(elapsed_s)
    return model[0], model[1]
