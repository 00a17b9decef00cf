"""Reads where a ship really was."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.files.left_out import LeftOut
from rmode_host.files.table import MAX_TITLE_LINES, TableRow, table_of_lines
from rmode_host.files.text import MAX_LINE_CHARACTERS, display_name, open_text
from rmode_host.files.times import DateOrder
from rmode_host.navigation import Truth
from rmode_host.navigation.files.rtklib import is_rtklib, rtklib_points
from rmode_host.navigation.files.stations import PLACE_ALIASES
from rmode_host.nmea.framing import frames_in
from rmode_host.nmea.gnss import MEASURED_QUALITIES, GnssFix, GnssTime, NmeaParser
from rmode_host.nmea.rollover import Rollover
from rmode_host.nmea.tracks import dated

__all__ = ["MAX_POINTS", "read_truth"]

MAX_POINTS = 10_000_000
_TABLE_HEADER = re.compile(r"(?=.*\butc\b).*\blat", re.IGNORECASE)
_Point = tuple[int, float, float]


def read_truth(
    path: str | Path,
    *,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> Truth:
    """A track from a table with `utc`, `lat` and `lon`, an NMEA log, or an RTKLIB solution.

    `warn` hears what was left out.
    """
    name, left_out = display_name(path), LeftOut()
    times, places = array("q"), array("d")
    with open_text(path, encoding) as text:
        rest = iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), "")
        head = list(islice(rest, MAX_TITLE_LINES))
        lines = chain(head, rest)
        if any(map(is_rtklib, head)):
            points = rtklib_points(lines, name, left_out)
        elif any(map(_has_nmea, head)) and not any(map(_TABLE_HEADER.match, head)):
            rollover = Rollover(lambda message: warn(f"{name}: {message}"), keep_date=None)
            points = _nmea_points(lines, name, rollover, left_out)
        else:
            columns = ["utc", "lat", "lon"]
            rows = table_of_lines(lines, name, columns, PLACE_ALIASES, ["valid"], date_order)
            points = _table_points(rows, left_out)
        for utc_ns, *place in points:
            if len(times) == MAX_POINTS:
                raise InputError(f"{name}: more than the limit of {MAX_POINTS} rows; split it")
            times.append(utc_ns)
            places.extend(place)
    account = f"rows left out: {left_out}" if left_out.total() else ""
    if not times:
        raise InputError(f"{name}: no row has a time and a position; {account}".rstrip("; "))
    if account:
        warn(f"{name}: {account}")
    return Truth(places[::2], places[1::2], times)


def _has_nmea(line: str) -> bool:
    return any(frame.intact for frame in frames_in(line))


def _table_points(rows: Iterable[TableRow], left_out: LeftOut) -> Iterator[_Point]:
    for row in rows:
        if row.cut_short:
            left_out["cut short"] += 1
        elif row.is_invalid:
            left_out["not valid"] += 1
        elif (utc_ns := row.utc_ns("utc")) is None:
            left_out["with no utc"] += 1
        elif (lat := row.latitude("lat")) is None or (lon := row.longitude("lon")) is None:
            left_out["with no position"] += 1
        else:
            yield utc_ns, lat, lon


def _nmea_points(
    lines: Iterable[str], name: str, rollover: Rollover, left_out: LeftOut
) -> Iterator[_Point]:
    """From GGA, which often has more digits; from RMC in a log that has no GGA."""
    parser, has_gga = NmeaParser(), False
    from_rmc: list[_Point] = []

    def measured() -> Iterator[GnssTime | GnssFix]:
        nonlocal has_gga
        for report in chain.from_iterable(map(parser.feed, lines)):
            if isinstance(report, GnssTime):
                yield (time := replace(report, utc=rollover.put_right(report.utc)))
                if time.place and not has_gga:
                    from_rmc.append((time.utc * 10**9 + time.millisecond * 10**6, *time.place))
                continue
            has_gga = True
            if report.quality in MEASURED_QUALITIES:
                yield report
            else:
                left_out["with no measured position"] += 1

    def refuse(millisecond_of_day: int) -> int:
        raise InputError(f"{name}: no RMC or ZDA sentence gives the date")

    yield from ((ms * 10**6, fix.lat, fix.lon) for ms, fix in dated(measured(), refuse))
    yield from [] if has_gga else from_rmc
    left_out.update(parser.left_out)
