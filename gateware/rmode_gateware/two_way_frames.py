"""What a two-way board adds to a receiver's frame, and its commands. Plain Python."""

from dataclasses import dataclass
from enum import IntEnum

from rmode_gateware.record import I16, U8, U32, Flag, Record

__all__ = [
    "DEFAULT_TURN_S",
    "MAX_OFFSET",
    "MAX_TURNS",
    "MAX_TURN_S",
    "MIN_TURN_S",
    "STEP_UNIT",
    "Place",
    "Schedule",
    "SetOffset",
    "SetSchedule",
    "SetTimeSource",
    "TimeSource",
    "TurnReport",
]

MAX_TURNS = 8
MIN_TURN_S, MAX_TURN_S = 3, 20
"""A receiver needs two seconds to find an end that it has not heard before."""
DEFAULT_TURN_S = 5
MAX_OFFSET = 1 << 14
"""100 ns, in `clock_plan.TIME_UNIT_NS`."""
STEP_UNIT = 1e-18


class TimeSource(IntEnum):
    """What a timebase steers on, once it is aligned."""

    GNSS = 0
    TRANSFER = 1


@dataclass(frozen=True)
class Place(Record):
    """Of one second in the cycle."""

    turn: U8
    age_s: U8
    """Counted from 0 within the turn."""


@dataclass(frozen=True)
class Schedule(Record):
    turns: U8
    """In a cycle: one for each end."""
    turn_s: U8
    own: U8
    """The turn in which this end transmits. The hub's is 0."""

    def place_at(self, utc: int) -> Place:
        """Hosts agree without asking each other: a cycle begins at each multiple of its length."""
        return Place(*divmod(utc % (self.turns * self.turn_s), self.turn_s))


@dataclass(frozen=True)
class TurnReport(Record):
    """One second of the schedule."""

    schedule: Schedule
    place: Place
    running: Flag
    """The schedule was in force at its end. Without that, the rest means nothing."""
    enabled: Flag
    rf_on: Flag


@dataclass(frozen=True)
class SetSchedule(Record):
    """Stops the schedule at once, and starts this one at a PPS. A late one never starts."""

    schedule: Schedule
    start: U32
    """The board's count of its first second."""
    place: Place
    """Of that second."""


@dataclass(frozen=True)
class SetOffset(Record):
    """Stands for one GNSS pulse."""

    offset: I16
    """How late our PPS is, in `clock_plan.TIME_UNIT_NS`."""
    far: Flag
    """That is against an aim which is still far from the hub's time, so the clock is not locked."""


@dataclass(frozen=True)
class SetTimeSource(Record):
    time_source: U8
