"""Whole UTC seconds, counted as Unix time counts them.

Unix time has no number for an inserted leap second. Here 23:59:60 takes that of 23:59:59, and a
flag named `inserted` tells the two apart.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

SECONDS_PER_DAY = 86_400
YEAR_2200 = 7_258_118_400
"""A later time in a file is a mistake."""
_EPOCH = datetime(1970, 1, 1)


class Leap(NamedTuple):
    """A leap second, and a scale of elapsed time that is Unix time before it and runs evenly on."""

    midnight: int
    """The one that follows it."""
    seconds: int
    """1 if a second was inserted, and -1 if one was deleted."""

    def elapsed(self, utc: int, inserted: bool = False) -> int:
        return utc + inserted + self.seconds * (utc >= self.midnight)

    def utc(self, elapsed: int) -> tuple[int, bool]:
        """The second, and whether it is the inserted one."""
        if self.seconds > 0 and elapsed == self.midnight:
            return elapsed - 1, True
        return elapsed - self.seconds * (elapsed - self.seconds >= self.midnight), False


NO_LEAP = Leap(0, 0)


def format_utc(utc: int, inserted: bool = False) -> str:
    """ISO 8601 with `Z`."""
    text = (_EPOCH + timedelta(seconds=utc)).isoformat()
    return (text[:-2] + "60" if inserted else text) + "Z"


def format_utc_ns(utc_ns: int) -> str:
    """ISO 8601, with as many decimals as it needs."""
    second, nanoseconds = divmod(utc_ns, 1_000_000_000)
    return format_utc(second)[:-1] + f".{nanoseconds:09}".rstrip("0").rstrip(".") + "Z"


def next_leap_chance(utc: int) -> int:
    """The first midnight after `utc` that ends June or December, as every leap second has."""
    now = _EPOCH + timedelta(seconds=utc)
    chance = datetime(now.year, 7, 1) if now.month < 7 else datetime(now.year + 1, 1, 1)
    return (chance - _EPOCH) // timedelta(seconds=1)
