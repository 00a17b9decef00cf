"""Reads a moving receiver's track from an RTK receiver's NMEA log."""

from array import array
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from rmode_host.asf import Track
from rmode_host.errors import InputError
from rmode_host.files.left_out import LeftOut
from rmode_host.files.text import display_name
from rmode_host.nmea.gnss import GnssFix, GnssTime, NmeaParser, read_nmea
from rmode_host.nmea.tracks import dated, nearest_ms
from rmode_host.utc import format_utc

__all__ = ["MAX_FIXES", "read_track"]

MAX_FIXES = 2_000_000
_RTK_FIXED, _RTK_FLOAT = 4, 5
_SIGMA_M = {_RTK_FIXED: 0.02, _RTK_FLOAT: 0.5}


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
    left_out = LeftOut()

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
        start_ms = nearest_ms(millisecond_of_day, 1000 * near_utc)
        warn(f"{name}: no RMC or ZDA gives the date; taken as {format_utc(start_ms // 1000)}")
        return start_ms

    times, values = array("q"), array("d")
    for utc_ms, fix in dated(trusted(), assume_date):
        assert fix.height_m is not None
        times.append(utc_ms)
        values.extend((fix.lat, fix.lon, fix.height_m, _SIGMA_M[fix.quality]))
    left_out["damaged sentences"] = parser.damaged_sentences
    left_out["sentences with no fix"] = parser.void_sentences
    summary = str(left_out)
    if not times:
        found = f"only {summary}" if summary else "nor any GGA sentence with a fix and a checksum"
        raise InputError(f"{name}: no RTK fixed position (GGA quality 4), {found}")
    if summary:
        warn(f"{name}: left out {summary}")
    return Track(times, *np.frombuffer(values).reshape(-1, 4).T)
