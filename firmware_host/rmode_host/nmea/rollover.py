"""Puts right the date of a receiver that has lost count of GPS's cycles of 1024 weeks."""

import time
from collections.abc import Callable

from rmode_host.utc import SECONDS_PER_DAY, format_utc

ROLLOVER_S = 1024 * 7 * SECONDS_PER_DAY
_YEAR_2026 = 1_767_225_600
"""No board ran before this."""
_YEAR_2030 = 1_893_456_000


def latest_possible_utc() -> float:
    """A computer may not know the date, so nothing before 2030 counts as the future."""
    return max(_YEAR_2030, time.time() + SECONDS_PER_DAY)


class Rollover:
    """Moves a date before 2026 on by whole cycles, unless that would put it in the future.

    `keep_date` is the user's option of that name, or None in a command that lacks it.
    """

    def __init__(self, warn: Callable[[str], None], *, keep_date: bool | None = False) -> None:
        self._warn = warn
        self._advice = "" if keep_date is None else "; --keep-date leaves it as it is"
        self._latest = 0 if keep_date else latest_possible_utc()
        self._told = False

    def put_right(self, utc: int) -> int:
        cycles = -((utc - _YEAR_2026) // ROLLOVER_S)
        moved = utc + cycles * ROLLOVER_S
        if cycles <= 0 or moved > self._latest:
            return utc
        if not self._told:
            self._told = True
            self._warn(
                f"week rollover: the GNSS receiver's {format_utc(utc)} is taken as"
                f" {format_utc(moved)}, {1024 * cycles} weeks on{self._advice}"
            )
        return moved
