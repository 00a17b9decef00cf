"""One direction of a two-way path: its seconds gathered into legs, and the steps between them.

A clock that steps between two legs would pass for ASF in whatever is interpolated across them.
"""

from collections import deque
from collections.abc import Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

RUBIDIUM_WANDER_NS2_S = 2 * 0.02**2
"""The random walk in time between two oscillators whose ADEV at 1 s is 2e-11."""
_GATE_SIGMAS = 8
"""Wide, as a real GNSS pulse has long tails. At 85 dB-Hz it is 9 ns, and a board jumps by 100."""
_MEDIAN_SQUARE = 0.4549
"""Of a Gaussian value of variance 1."""
_WANDER_MEMORY_LEGS = 63


class Point(NamedTuple):
    """ASF ± clock at the middle of second `utc`. A mean of seconds may lie between two."""

    utc: float
    value_ns: float
    variance_ns2: float


class Slope(NamedTuple):
    ns_s: float
    variance: float
    span_s: float

    @classmethod
    def between(cls, first: Point, last: Point) -> "Slope":
        span_s = last.utc - first.utc
        variance = (first.variance_ns2 + last.variance_ns2) / span_s**2
        return cls((last.value_ns - first.value_ns) / span_s, variance, span_s)


class Leg(NamedTuple):
    """A few seconds of one turn."""

    mean: Point
    slope: Slope | None
    """From its first second to its last."""


def leg_of(seconds: Sequence[Point]) -> Leg | None:
    """Without the seconds that are out of line; None if that leaves none."""
    if len(seconds) > 2:
        start = seconds[0].utc
        ns_s = median([(b.value_ns - a.value_ns) / (b.utc - a.utc) for a, b in pairwise(seconds)])
        levels = [each.value_ns - ns_s * (each.utc - start) for each in seconds]
        middle = median(levels)
        seconds = [
            each
            for each, level in zip(seconds, levels, strict=True)
            if (level - middle) ** 2 <= _GATE_SIGMAS**2 * each.variance_ns2
        ]
    if not (count := len(seconds)):
        return None
    utc, value_ns, variance_ns2 = (sum(column) / count for column in zip(*seconds, strict=True))
    slope = Slope.between(seconds[0], seconds[-1]) if count > 1 else None
    return Leg(Point(utc, value_ns, variance_ns2 / count), slope)


class Direction:
    """Follows one direction's legs, and learns how far they stray from a straight line.

    A leg follows on if it lies on the last slope that did, which passes over a lone step, or on
    the very last slope, which takes up a new rate.
    """

    def __init__(self) -> None:
        self.last: Point | None = None
        self.wander_ns2_s = RUBIDIUM_WANDER_NS2_S
        """Of the clocks and the path together, as a random walk."""
        self._trusted: Slope | None = None
        self._latest: Slope | None = None
        self._wanders = deque([0.0, 0.0], _WANDER_MEMORY_LEGS)

    def restart(self) -> None:
        self.last = self._trusted = self._latest = None

    def follows(self, point: Point) -> bool:
        for slope in self._trusted, self._latest:
            if self.last and slope:
                miss_ns2, noise_ns2, lever_s = _miss(self.last, slope, point)
                if miss_ns2 <= _GATE_SIGMAS**2 * (noise_ns2 + self.wander_ns2_s * lever_s):
                    return True
        return False

    def add(self, leg: Leg) -> bool:
        """Whether nothing has stepped since the last leg. The first has nothing to step from."""
        if self.last is None:
            self.last, self._trusted = leg.mean, leg.slope
            return True
        follows = self.follows(leg.mean)
        if self._latest:
            miss_ns2, noise_ns2, lever_s = _miss(self.last, self._latest, leg.mean)
            self._wanders.append((miss_ns2 / _MEDIAN_SQUARE - noise_ns2) / lever_s)
            self.wander_ns2_s = max(median(self._wanders), RUBIDIUM_WANDER_NS2_S)
        self.last, self._latest = leg.mean, Slope.between(self.last, leg.mean)
        if follows:
            self._trusted = self._latest
        return follows


def _miss(last: Point, slope: Slope, point: Point) -> tuple[float, float, float]:
    """The square of how far `point` is off the line, what noise would give, and wander's share."""
    ahead_s = point.utc - last.utc
    ratio = ahead_s / slope.span_s
    miss_ns = point.value_ns - last.value_ns - slope.ns_s * ahead_s
    line_ns2 = (1 + 2 * ratio) * last.variance_ns2 + slope.variance * ahead_s**2
    return miss_ns**2, point.variance_ns2 + line_ns2, ahead_s * (1 + ratio)
