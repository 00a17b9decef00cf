"""What one station's ranges show by themselves: their real noise, and their steps.

Neither needs a position, so what is learnt outlasts a filter's restart. Noise comes from each
range's innovation against the parabola through the three before it, which a ship's turn and a
clock's drift do not enter. A step spoils one rate between two that agree, and is not noise.
"""

import math
from collections import deque
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from rmode_host.navigation.dynamics import Dynamics
from rmode_host.navigation.integrity import chi_square_limit

LONGEST_SPAN_S = 60.0
"""Ranges further apart than this say nothing of each other."""

_SURPRISE_SIGMAS, _STEP_SIGMAS = 3.3, 4.5
_STEP_SQUARE = 8
_WARY_RANGES = 2
_WINDOWS = (8, 32, 128)
_LATEST = 12
_SAMPLES_PER_DEGREE = 2.3
"""Neighbouring innovations share ranges, so they count for less than independent ones."""
_LINGERING = 1.5
"""Once shown, noise is believed while any window's mean square is above this."""
_CALM = 30
"""Noise has ended once a short window's squares are all this many times smaller."""


class Finding(NamedTuple):
    """What a range adds to the account of its station."""

    sigma_m: float
    """The stated one, or more if the ranges scatter more."""
    step_m: float = 0.0
    """How far the ranges have left their line."""
    tolerance_m: float = 0.0
    """Of `step_m`."""
    settled: bool = True
    """False until the next ranges have told a step from a stray range, a turn or noise."""
    suspicion: float = 1.0
    """How many times `sigma_m` the latest ranges scatter by, though that may be chance."""
    recorrected: bool = False
    """Its correction has stepped."""
    keenest_sigma_m: float = 0.0
    """`sigma_m` for the best of the latest ranges, where each states its own."""


class _Point(NamedTuple):
    utc_ns: int
    value_m: float
    sigma_m: float


class _Rate(NamedTuple):
    m_s: float
    span_s: float
    end_ns: int
    sigma_m: float
    """The greater of its two ranges' stated ones."""


class Series:
    def __init__(self, dynamics: Dynamics, false_alarm: float) -> None:
        rate_walk_m_s = max(dynamics.velocity_walk_m_s, dynamics.speed_walk_m_s or 0.0)
        self._rate_walk2 = rate_walk_m_s**2 + dynamics.drift_walk_m_s**2
        self._clock_walk2 = dynamics.clock_walk_m**2
        self._noise = _Noise(false_alarm)
        self._points: deque[_Point] = deque(maxlen=3)
        self._steady: _Rate | None = None
        self._surprises_m: list[float] = []
        self._tolerance_m = 0.0
        self._held: list[float] = []
        """Squares that count as noise only if the surprises turn out to be no step."""
        self._upsets: deque[int] = deque(maxlen=2)
        self._excess_m2 = 0.0
        self._expected_m2: deque[float] = deque(maxlen=3)
        self._stated_m: deque[float] = deque(maxlen=_LATEST)
        self._wary = 0, 0.0
        self.count = 0

    def add(self, utc_ns: int, value_m: float, sigma_m: float) -> Finding:
        point = _Point(utc_ns, value_m, sigma_m)
        self.count += 1
        self._stated_m.append(sigma_m)
        if not self._points or not 0 < (utc_ns - self._points[-1].utc_ns) / 1e9 <= LONGEST_SPAN_S:
            self._points.clear()
            self._steady, self._surprises_m, self._held = None, [], []
            self._points.append(point)
            sigma_m = math.sqrt(sigma_m**2 + self._excess_m2)
            return Finding(sigma_m, keenest_sigma_m=sigma_m)
        last = self._points[-1]
        span_s = (utc_ns - last.utc_ns) / 1e9
        if len(self._points) > 1:
            self._expected_m2.append(self._hold_innovation(point))
        self._points.append(point)
        rate = _Rate((value_m - last.value_m) / span_s, span_s, utc_ns, max(sigma_m, last.sigma_m))
        step_m = self._follow(rate)
        # The first range after a gap is expected to be far off, which says nothing of its noise.
        if (ratio := self._noise.ratio) > 1:
            self._excess_m2 = max(ratio * min(self._expected_m2) - sigma_m**2, 0.0)
        else:
            self._excess_m2 = 0.0
        until, wary_m2 = self._wary
        more_m2 = self._excess_m2 + wary_m2 * (self.count < until)
        return Finding(
            math.sqrt(sigma_m**2 + more_m2),
            step_m,
            self._tolerance_m,
            settled=not self._surprises_m,
            suspicion=self._noise.suspicion(),
            keenest_sigma_m=math.sqrt(min(self._stated_m) ** 2 + more_m2),
        )

    def _hold_innovation(self, new: _Point) -> float:
        """Keep its square over the expected one. Returns the range variance that would explain."""
        ages_ns = tuple([new.utc_ns - point.utc_ns for point in self._points])
        weights, gain = _extrapolation(ages_ns)
        innovation_m, variance_m2 = new.value_m, new.sigma_m**2
        for weight, (_, value_m, sigma_m) in zip(weights, self._points, strict=True):
            innovation_m -= weight * value_m
            variance_m2 += (weight * sigma_m) ** 2
        span_s, whole_s = ages_ns[-1] / 1e9, ages_ns[0] / 1e9
        variance_m2 += (self._rate_walk2 * span_s * whole_s + self._clock_walk2 * gain) * span_s / 3
        self._held.append(innovation_m**2 / variance_m2)
        return variance_m2 / gain

    def _follow(self, rate: _Rate) -> float:
        """Judge a rate against the last steady one, and return the step so far."""
        steady, surprises_m = self._steady or rate, self._surprises_m
        variance_m2 = max(rate.sigma_m, steady.sigma_m) ** 2 + self._excess_m2
        surprise_m = (rate.m_s - steady.m_s) * rate.span_s
        stretch, since_s = rate.span_s / steady.span_s, (rate.end_ns - steady.end_ns) / 1e9
        walked_s = since_s + (steady.span_s - 2 * rate.span_s) / 3
        spread_m = math.sqrt(
            2 * variance_m2 * (1 + stretch + stretch**2)
            + self._rate_walk2 * rate.span_s**2 * abs(walked_s)
            + self._clock_walk2 * rate.span_s * (1 + stretch)
        )
        comes_back = abs(sum(surprises_m) + surprise_m) < abs(surprise_m)
        if abs(surprise_m) <= _SURPRISE_SIGMAS * spread_m and not comes_back:
            # Half of what the rate has changed by was there during the step.
            step_m = sum(surprises_m) - surprise_m * len(surprises_m) / 2
            self._settle(rate, noise=not surprises_m)
            return step_m
        if not surprises_m:
            self._tolerance_m = _STEP_SIGMAS * spread_m
        surprises_m.append(surprise_m)
        step_m = sum(surprises_m)
        alike = surprises_m[0] * surprise_m > 0
        if len(surprises_m) < 3 and (alike or abs(step_m) < self._tolerance_m):
            return step_m
        # A new rate that holds is the clock's or the ship's. Anything else is noise.
        holds = len(surprises_m) == 3 and abs(surprise_m - surprises_m[1]) < self._tolerance_m
        self._settle(rate, noise=not holds)
        if holds:
            # Jitter can look so for a moment.
            self._wary = self.count + _WARY_RANGES, surprise_m**2 / 4
        return 0.0

    def _settle(self, rate: _Rate, *, noise: bool) -> None:
        if self._surprises_m:
            noise |= len(self._upsets) == 2 and self.count - self._upsets[0] <= _WINDOWS[1]
            self._upsets.append(self.count)
        # A step counts a little, or noise that often looks like one would never be learnt.
        most = math.inf if noise else max(_STEP_SQUARE, 2 * self._noise.ratio)
        for square in self._held:
            self._noise.add(min(square, most))
        if not noise:
            self._points.popleft()
        self._steady, self._surprises_m, self._held = rate, [], []


@lru_cache(maxsize=256)
def _extrapolation(ages: tuple[int, ...]) -> tuple[list[float], float]:
    """Lagrange's weights for values of these ages, and the variance that an innovation gains."""
    weights = [math.prod(other / (other - age) for other in ages if other != age) for age in ages]
    return weights, 1 + sum(weight**2 for weight in weights)


class _Noise:
    """The variance of normalised innovations: 1 until they show that it is more."""

    def __init__(self, false_alarm: float) -> None:
        self._false_alarm = false_alarm
        self._squares: deque[float] = deque(maxlen=_WINDOWS[-1])
        self.ratio = 1.0

    def suspicion(self) -> float:
        mean = sum(islice(self._squares, _LATEST)) / min(len(self._squares) + 1, _LATEST)
        return math.sqrt(max(mean / (_LINGERING * self.ratio), 1.0))

    def add(self, square: float) -> None:
        squares, short = self._squares, _WINDOWS[0]
        squares.appendleft(square)
        if self.ratio == 1 and square < _LINGERING:
            return
        if len(squares) > short and max(islice(squares, short)) * _CALM < self.ratio > 1:
            self._squares = squares = deque(islice(squares, short), squares.maxlen)
            self.ratio = 1.0
        shown, ratio, overall = False, 1.0, sum(squares) / len(squares)
        for window in _WINDOWS:
            count = min(window, len(squares))
            mean, degrees = sum(islice(squares, count)) / count, count / _SAMPLES_PER_DEGREE
            limit = chi_square_limit(math.ceil(degrees), self._false_alarm) / math.ceil(degrees)
            shown |= mean > limit or (self.ratio > 1 and mean > _LINGERING)
            if count == len(squares) or mean > overall * (1 + 2 * math.sqrt(2 / degrees)):
                # A few samples may well have fallen short, and the bound must not.
                ratio = max(ratio, mean * (1 + 4 / degrees))
        self.ratio = ratio if shown else 1.0
