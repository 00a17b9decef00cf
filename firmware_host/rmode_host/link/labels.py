"""Gives each frame the UTC second that it describes.

A frame leaves the board just after the PPS that ends its second. A clock therefore need only name
one pulse. From there the board's count names the rest, however late their frames arrive.
"""

from collections import deque
from collections.abc import Sequence
from enum import Enum
from itertools import pairwise
from typing import NamedTuple

from rmode_gateware.frames import Status
from rmode_host.link.port import Arrival
from rmode_host.utc import NO_LEAP, Leap, format_utc

_STEADY_FRAMES = 10
_STEADY_SPREAD_S = 0.2
_LATE_S = 0.75
_SHORT_GAP_S = 10
"""A longer one may hide a reset."""


class UtcSource(Enum):
    """Where a label came from. The values are stored in byte logs."""

    COMPUTER = 1
    GNSS = 2
    GIVEN = 3
    GNSS_LOG = 4
    GNSS_UNSURE = 5
    """It may be out by whole seconds."""


class Label(NamedTuple):
    utc: int
    """The start of the second that a frame describes."""
    source: UtcSource
    inserted: bool = False
    """This is 23:59:60, and `utc` is that of 23:59:59."""
    leap: Leap = NO_LEAP
    """The leap second that a count from this label must allow for."""

    @classmethod
    def at(cls, elapsed: int, source: UtcSource, leap: Leap) -> "Label":
        utc, inserted = leap.utc(elapsed)
        return cls(utc, source, inserted, leap)

    @property
    def text(self) -> str:
        return format_utc(self.utc, self.inserted)

    def later(self, seconds: int) -> "Label":
        return self.at(self.leap.elapsed(self.utc, self.inserted) + seconds, self.source, self.leap)


class Verdict(NamedTuple):
    label: Label
    mislabelled_s: int = 0
    """For how many seconds before this frame the labels have turned out wrong."""


def restarted(before: Status, after: Status) -> bool:
    """Whether the board's count began again between two frames."""
    return after.second <= before.second or after.design_hash != before.design_hash


def counts_on(before: Status, after: Status) -> bool:
    """Whether the count from one frame to the next is the time between them, in UTC's seconds."""
    aligned = before.health.ready and after.health.ready
    near = after.second - before.second <= _SHORT_GAP_S
    return bool(aligned and near and not restarted(before, after))


class CountLabeller:
    """Counts from one frame whose label is known, until the board is reset.

    That frame is the first whose count is at least `second`, or the very first.
    """

    def __init__(self, start: Label, second: int | None = None) -> None:
        self._start, self._second = start, second
        self._previous: Status | None = None
        self.ended = False

    def label(self, status: Status) -> Label | None:
        if self._second is None:
            self._second = status.second
        if self._previous is None and status.second < self._second:
            return None
        self.ended |= self._previous is not None and restarted(self._previous, status)
        self._previous = status
        if self.ended:
            return None
        return self._start.later(status.second - self._second)


class ClockLabeller:
    """Labels live frames from the computer's clock.

    The clock is read again when the count cannot be trusted: after a reset, a step of the PPS or
    an outage that the count does not explain. It also prevails once it has disagreed steadily for
    ten frames, which jitter, a backlog and a simulation off real time never do.
    """

    def __init__(self) -> None:
        self._origin: int | None = None
        """The time that count 0 has."""
        self._last: Label | None = None
        self._previous: tuple[Status, float] | None = None
        self._errors_s: deque[float] = deque(maxlen=_STEADY_FRAMES)

    def label(self, statuses: Sequence[Status], arrival: Arrival) -> list[Label]:
        """Label frames that arrived together."""
        if not statuses:
            return []
        breaks = [n for n, pair in enumerate(pairwise(statuses), 1) if restarted(*pair)]
        labels = []
        for start, end in pairwise([0, *breaks, len(statuses)]):
            run = statuses[start:end]
            if self._origin is None or self._count_is_doubtful(run, arrival):
                origin = self._read_clock(run, arrival.wall_s)
            else:
                origin = self._check_clock(self._origin, run[-1], arrival.wall_s)
            labels += [Label(origin + status.second, UtcSource.COMPUTER) for status in run]
            self._origin, self._last = origin, labels[-1]
            self._previous = run[-1], arrival.monotonic_s
        return labels

    def _count_is_doubtful(self, run: Sequence[Status], arrival: Arrival) -> bool:
        assert self._previous
        previous, previous_s = self._previous
        if restarted(previous, run[0]):
            return True
        uncounted_s = arrival.monotonic_s - previous_s - (run[-1].second - previous.second)
        # A reset during an outage can leave a count that looks like a mere gap.
        if arrival.reconnected and abs(uncounted_s) > _LATE_S:
            return True
        if run[0].second > previous.second + 1 and uncounted_s > _LATE_S:
            return True
        # Until its PPS stepped, the board's seconds ended anywhere between two of the clock's.
        return any(status.health.stepped for status in run) and abs(uncounted_s) <= _LATE_S

    def _read_clock(self, run: Sequence[Status], now_s: float) -> int:
        self._errors_s.clear()
        origin = _origin_of(run[-1], now_s)
        if self._last:
            # A simulation that outran the clock must not use its labels again.
            origin = max(origin, self._last.utc + 1 - run[0].second)
        return origin

    def _check_clock(self, origin: int, newest: Status, now_s: float) -> int:
        errors_s = self._errors_s
        errors_s.append(now_s - (origin + newest.second + 1))
        steady = len(errors_s) == errors_s.maxlen and (
            max(errors_s) - min(errors_s) <= _STEADY_SPREAD_S
        )
        if steady and min(map(abs, errors_s)) > _LATE_S:
            errors_s.clear()
            return _origin_of(newest, now_s)
        return origin


def _origin_of(newest: Status, now_s: float) -> int:
    """Of frames that arrive together, only the newest can have just left the board."""
    return round(now_s) - 1 - newest.second
