"""Dates for the fixes in a GNSS receiver's log, since GGA has only the time of day."""

from collections.abc import Callable, Iterable, Iterator

from rmode_host.nmea.gnss import GnssFix, GnssTime
from rmode_host.utc import SECONDS_PER_DAY

_DAY_MS = 1000 * SECONDS_PER_DAY
_SAME_RUN_MS = 60_000


def dated(
    reports: Iterable[GnssTime | GnssFix], assume_date: Callable[[int], int]
) -> Iterator[tuple[int, GnssFix]]:
    """Each fix with its UTC in milliseconds. After a break, fixes wait for the next date."""
    latest_ms: int | None = None
    waiting: list[GnssFix] = []
    for report in reports:
        if isinstance(report, GnssTime):
            latest_ms = 1000 * report.utc + report.millisecond
            yield from _chained(reversed(waiting), latest_ms)
            waiting.clear()
            continue
        if latest_ms is not None and not waiting:
            utc_ms = nearest_ms(report.millisecond_of_day, latest_ms)
            if abs(utc_ms - latest_ms) <= _SAME_RUN_MS:
                latest_ms = utc_ms
                yield utc_ms, report
                continue
        waiting.append(report)
    if waiting:
        yield from _chained(waiting, latest_ms or assume_date(waiting[0].millisecond_of_day))


def _chained(fixes: Iterable[GnssFix], utc_ms: int) -> Iterator[tuple[int, GnssFix]]:
    for fix in fixes:
        utc_ms = nearest_ms(fix.millisecond_of_day, utc_ms)
        yield utc_ms, fix


def nearest_ms(millisecond_of_day: int, utc_ms: int) -> int:
    return utc_ms + (millisecond_of_day - utc_ms + _DAY_MS // 2) % _DAY_MS - _DAY_MS // 2
