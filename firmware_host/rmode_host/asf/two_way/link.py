"""A two-way path, second by second. One direction is interpolated to the time of the other."""

import math
from collections.abc import Callable
from enum import StrEnum
from typing import NamedTuple

from rmode_host.asf.delays import Delay
from rmode_host.asf.two_way.baseline import Baseline, Sender
from rmode_host.asf.two_way.clock import ClockOffset, ClockTrack
from rmode_host.asf.two_way.legs import Direction, Point, Slope, leg_of

_LEG_S = 10
"""A longer turn is cut into several legs, so that it gives several solutions."""
_MAX_SPAN_S = 180
"""Of an interpolation. It covers the longest cycle that a board can keep."""
_SILENT_CYCLES = 2.5
"""After so long with nothing heard, a board may have been reset and its clock moved unseen."""
_NOISE_FLOOR_NS = 0.1


class Method(StrEnum):
    TWO_WAY = "two-way"
    ONE_WAY = "one-way"
    """The other direction has failed, and the clocks' offset is carried on."""


class Solution(NamedTuple):
    """From one leg. Like a delay, it is the value at the middle of second `utc`."""

    utc: int
    asf_ns: float
    sigma_ns: float
    clock_ns: float
    method: Method


class Instant(NamedTuple):
    """From one second, with the clocks' offset as it is predicted."""

    asf_ns: float
    noise_ns: float
    clock: ClockOffset


class TwoWayLink:
    """Takes the seconds that both ends measured, in order of time.

    `solved` is given each `Solution`, in order, once the other direction has been heard again.
    """

    def __init__(
        self, baseline: Baseline, solved: Callable[[Solution], object] = lambda solution: None
    ) -> None:
        self._baseline, self._solved = baseline, solved
        self._directions = {sender: Direction() for sender in Sender}
        self._sender = Sender.HUB
        self._seconds: list[Point] = []
        self._waiting: list[Point] = []
        """Legs of the last direction heard, which the other has not yet closed in."""
        self._waiting_sender = Sender.HUB
        self._track: ClockTrack | None = None
        self._heard_utc = -math.inf
        self._cycle_s = _MAX_SPAN_S / _SILENT_CYCLES

    def add(self, sender: Sender, hub: Delay, remote: Delay) -> Instant | None:
        """None until the clocks' offset is known, and for a second that is out of line."""
        utc, seconds = hub.utc, self._seconds
        if utc <= self._heard_utc:
            return None
        if utc - self._heard_utc > _SILENT_CYCLES * self._cycle_s:
            self.restart()
        elif seconds and (sender != self._sender or utc - seconds[0].utc >= _LEG_S):
            self._end_leg()
        self._sender, self._heard_utc = sender, utc
        noise_ns = max(math.hypot(hub.sigma_ns or 0, remote.sigma_ns or 0), _NOISE_FLOOR_NS)
        excess_ns = self._baseline.excess_ns(sender, hub.delay_ns, remote.delay_ns)
        self._seconds.append(point := Point(utc, excess_ns, noise_ns**2))
        clock = self.clock_at(utc)
        if clock is None or not self._directions[sender].follows(point):
            return None
        return Instant(excess_ns - sender * clock.clock_ns, noise_ns, clock)

    def clock_at(self, utc: float) -> ClockOffset | None:
        """At the middle of that second; None until it is measured, and after a step."""
        return self._track.at(utc, self._wander_ns2_s) if self._track else None

    def restart(self) -> None:
        """Solve what is waiting, and forget the clocks: at the end, or when one has stepped."""
        self._end_leg()
        self._give_up(math.inf)
        self._track, self._heard_utc = None, -math.inf
        for direction in self._directions.values():
            direction.restart()

    @property
    def _wander_ns2_s(self) -> float:
        hub, remote = self._directions.values()
        return (hub.wander_ns2_s + remote.wander_ns2_s) / 2

    def _end_leg(self) -> None:
        leg, self._seconds = leg_of(self._seconds), []
        if leg is None:
            return
        direction, after = self._directions[self._sender], leg.mean
        before, follows = direction.last, direction.add(leg)
        answers = self._sender != self._waiting_sender
        if answers and follows and before and after.utc - before.utc <= _MAX_SPAN_S:
            self._cycle_s = after.utc - before.utc
            for point in self._waiting:
                self._interpolate(point, before, after)
        elif follows:
            self._give_up(math.inf if answers else after.utc - _MAX_SPAN_S)
        else:
            # Legs of this direction came before the step; the other's may have come after it.
            self._give_up(-math.inf if answers else math.inf)
            self._track = None
        if answers or not follows:
            self._waiting = []
        self._waiting_sender = self._sender
        if follows:
            self._waiting.append(after)

    def _interpolate(self, point: Point, before: Point, after: Point) -> None:
        sender, slope = self._waiting_sender, Slope.between(before, after)
        since_s, until_s = point.utc - before.utc, after.utc - point.utc
        other_ns = before.value_ns + slope.ns_s * since_s
        noise_ns2 = until_s**2 * before.variance_ns2 + since_s**2 * after.variance_ns2
        walk_ns2 = self._wander_ns2_s * since_s * until_s / slope.span_s
        variance_ns2 = (point.variance_ns2 + noise_ns2 / slope.span_s**2 + walk_ns2) / 4
        clock_ns, rate_ns_s = sender * (point.value_ns - other_ns) / 2, -sender * slope.ns_s
        rate_variance = slope.variance + self._wander_ns2_s / slope.span_s
        # Neighbouring solutions share their legs, so each tells less than its variance says.
        measured = ClockTrack(point.utc, clock_ns, 2 * variance_ns2, rate_ns_s, rate_variance)
        if self._track:
            self._track.update(measured, self._wander_ns2_s)
        else:
            self._track = measured
        utc = math.floor(point.utc)
        clock_ns += rate_ns_s * (utc - point.utc)
        asf_ns = (point.value_ns + other_ns) / 2
        self._solved(Solution(utc, asf_ns, math.sqrt(variance_ns2), clock_ns, Method.TWO_WAY))

    def _give_up(self, until_utc: float) -> None:
        """Solve the legs that have waited since before then, one way."""
        while self._waiting and self._waiting[0].utc < until_utc:
            point = self._waiting.pop(0)
            if clock := self.clock_at(point.utc):
                utc = math.floor(point.utc)
                asf_ns = point.value_ns - self._waiting_sender * clock.clock_ns
                sigma_ns = math.sqrt(point.variance_ns2 + clock.sigma_ns**2)
                clock_ns = clock.clock_ns + clock.rate_ns_s * (utc - point.utc)
                self._solved(Solution(utc, asf_ns, sigma_ns, clock_ns, Method.ONE_WAY))
