"""Reads the positions in an RTKLIB solution, a `.pos` file."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from functools import cache
from typing import TYPE_CHECKING

from rmode_host.errors import InputError
from rmode_host.files.angles import parse_latitude, parse_longitude
from rmode_host.files.left_out import LeftOut
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import quote
from rmode_host.files.times import parse_time
from rmode_host.utc import SECONDS_PER_DAY

if TYPE_CHECKING:
    from pyproj import Transformer

_HEADER = re.compile(r"\s*\"?%\W*(GPST|UTC|JST)\W+(latitude\(de?|x-ecef|e-baseline)", re.IGNORECASE)
_SOLUTION = re.compile(r"(\d{4}/\d\d/\d\d \d\d:\d\d:\d\d|\d{4} +\d{1,6})\.\d+( +-?\d+\.\d{4,}){3} ")
_GPS_EPOCH = 315_964_800
_LEAPS = (915_148_800, 1_136_073_600, 1_230_768_000, 1_341_100_800, 1_435_708_800, 1_483_228_800)
"""The midnights after the leap seconds of 1998 to 2016."""
_GPS_AHEAD_BEFORE_S = 12
_LEAPS_IN_GPS_TIME = [utc + _GPS_AHEAD_BEFORE_S + n for n, utc in enumerate(_LEAPS, 1)]
_JST_AHEAD_S = 9 * 3600
_MEASURED = range(1, 7)
"""Of Q: fix, float, SBAS, DGPS, single and PPP."""


def is_rtklib(line: str) -> bool:
    return bool(_HEADER.match(line) or _SOLUTION.match(line))


def rtklib_points(
    lines: Iterable[str], file: str, left_out: LeftOut
) -> Iterator[tuple[int, float, float]]:
    """UTC in nanoseconds, latitude and longitude."""
    header = None
    for number, line in enumerate(lines, 1):
        place = f"{file}, line {number}"
        header = _HEADER.match(line) or header
        if "=Tokyo" in line or (header and header[2].lower() == "e-baseline"):
            raise InputError(f"{place}: have RTKLIB write latitude and longitude in WGS 84")
        fields = re.findall(r"[^\s,;\"]+", line)
        if not (fields and fields[0][0].isdigit()):
            continue
        if not header:
            raise InputError(f"{place}: no header says if times are GPST or UTC; have one written")
        try:
            utc_ns, lat, lon, quality = _point_of(fields, header[1].upper(), header[2].lower())
        except (ValueError, OverflowError) as error:
            if line.endswith("\n"):
                raise InputError(f"{place}: {quote(line.strip())} {error}") from None
            left_out["cut short"] += 1
            continue
        if quality in _MEASURED:
            yield utc_ns, lat, lon
        else:
            left_out["with no measured position"] += 1


def _point_of(fields: list[str], scale: str, form: str) -> tuple[int, float, float, float]:
    """The time, the place and Q."""
    width = 3 if form == "latitude(d" else 1
    if len(fields) < 2 * width + 4:
        raise ValueError("lacks a time, a position or Q")
    if form == "x-ecef":
        lat, lon = _lat_lon(*map(parse_number, fields[2:5]))
    else:
        lat = parse_latitude(" ".join(fields[2 : 2 + width]))
        lon = parse_longitude(" ".join(fields[2 + width : 2 + 2 * width]))
    return _utc_ns(fields[0], fields[1], scale), lat, lon, parse_number(fields[2 * width + 3])


def _utc_ns(day: str, time: str, scale: str) -> int:
    """From a date and a time, or a week and its seconds."""
    if day.isdigit():
        whole, fraction = divmod(parse_number(time), 1)
        seconds = _GPS_EPOCH + 7 * SECONDS_PER_DAY * int(day) + int(whole)
    else:
        seconds, fraction = parse_time(f"{day} {time}")
    if not _LEAPS[0] < seconds < 2**32:
        raise ValueError("is not between 1999 and 2106")
    if scale == "GPST":
        seconds -= _GPS_AHEAD_BEFORE_S + bisect_right(_LEAPS_IN_GPS_TIME, seconds)
    return (seconds - _JST_AHEAD_S * (scale == "JST")) * 10**9 + round(fraction * 1e9)


def _lat_lon(x_m: float, y_m: float, z_m: float) -> tuple[float, float]:
    lat, lon, height_m = _to_geodetic().transform(x_m, y_m, z_m)
    if not abs(height_m) < 100_000:
        raise ValueError("is not a place on the earth")
    return lat, lon


@cache
def _to_geodetic() -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs("EPSG:4978", "EPSG:4979")
