"""Reads a moving receiver's track from an RTK receiver's NMEA log."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

import numpy as np

from rmode_host.asf import Track
from rmode_host.errors import InputError
from rmode_host.files.text import display_name
from rmode_host.nmea.gnss import GnssFix, GnssTime, NmeaParser, read_nmea
from rmode_host.utc import SECONDS_PER_DAY, format_utc

__all__ = ["MAX_FIXES", "read_track"]

MAX_FIXES = 2_000_000
_RTK_FIXED, _RTK_FLOAT = 4, 5
_SIGMA_M = {_RTK_FIXED: 0.02, _RTK_FLOAT: 0.5}
_DAY_MS = 1000 * SECONDS_PER_DAY
_SAME_RUN_MS = 60_000


def read_track(
    path: str | Path,
    *,
    rtk_float: bool = False,
    near_utc: int | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Track:
    """The RTK fixed positions in a log, and the RTK float ones too if asked.

    Dates come from RMC or ZDA. A log with neither is taken to start within 12 hours of `near_utc`.
    """
    name, parser = display_name(path), NmeaParser()
    qualities = {_RTK_FIXED, _RTK_FLOAT} if rtk_float else {_RTK_FIXED}
    left_out: Counter[str] = Counter()

    def trusted() -> Iterator[GnssTime | GnssFix]:
        count = 0
        for report in read_nmea(path, parser):
            if isinstance(report, GnssTime):
                yield report
            elif report.quality not in qualities:
                hint = " (--rtk-float accepts them)" if report.quality == _RTK_FLOAT else ""
                left_out[f"fixes of quality {report.quality}{hint}"] += 1
            elif report.height_m is None:
                left_out["fixes with no altitude or geoid separation"] += 1
            elif (count := count + 1) > MAX_FIXES:
                raise InputError(f"{name}: more than the limit of {MAX_FIXES} fixes; split it")
            else:
                yield report

    def assume_date(millisecond_of_day: int) -> int:
        if near_utc is None:
            raise InputError(f"{name}: no RMC or ZDA sentence gives the date")
        start_ms = _nearest(millisecond_of_day, 1000 * near_utc)
        warn(f"{name}: no RMC or ZDA gives the date; taken as {format_utc(start_ms // 1000)}")
        return start_ms

    times, values = array("q"), array("d")
    for utc_ms, fix in _dated(trusted(), assume_date):
        assert fix.height_m is not None
        times.append(utc_ms)
        values.extend((fix.lat, fix.lon, fix.height_m, _SIGMA_M[fix.quality]))
    left_out["damaged sentences"] = parser.damaged_sentences
    summary = ", ".join(f"{count} {what}" for what, count in left_out.items() if count)
    if not times:
        found = f"only {summary}" if summary else "nor any GGA sentence with a fix and a checksum"
        raise InputError(f"{name}: no RTK fixed position (GGA quality 4), {found}")
    if summary:
        warn(f"{name}: left out {summary}")
    return Track(times, *np.frombuffer(values).reshape(-1, 4).T)


def _dated(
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
            utc_ms = _nearest(report.millisecond_of_day, latest_ms)
            if abs(utc_ms - latest_ms) <= _SAME_RUN_MS:
                latest_ms = utc_ms
                yield utc_ms, report
                continue
        waiting.append(report)
    if waiting:
        yield from _chained(waiting, latest_ms or assume_date(waiting[0].millisecond_of_day))


def _chained(fixes: Iterable[GnssFix], utc_ms: int) -> Iterator[tuple[int, GnssFix]]:
    for fix in fixes:
        utc_ms = _nearest(fix.millisecond_of_day, utc_ms)
        yield utc_ms, fix


def _nearest(millisecond_of_day: int, utc_ms: int) -> int:
    return utc_ms + (millisecond_of_day - utc_ms + _DAY_MS // 2) % _DAY_MS - _DAY_MS // 2
