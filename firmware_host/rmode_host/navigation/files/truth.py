"""Reads where a ship really was."""

from array import array
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.files.table import read_table
from rmode_host.files.text import display_name
from rmode_host.files.times import DateOrder
from rmode_host.navigation import Truth
from rmode_host.navigation.files.stations import PLACE_ALIASES

__all__ = ["MAX_POINTS", "read_truth"]

MAX_POINTS = 10_000_000


def read_truth(path: str | Path, *, date_order: DateOrder | None = None) -> Truth:
    """A track from a table with `utc`, `lat` and `lon`. A row that lacks one is left out."""
    times, places = array("q"), array("d")
    for row in read_table(
        path, ["utc", "lat", "lon"], date_order=date_order, aliases=PLACE_ALIASES
    ):
        if row.cut_short:
            continue
        if len(times) == MAX_POINTS:
            raise InputError(f"{row.file}: more than the limit of {MAX_POINTS} rows; split it")
        utc_ns, lat, lon = row.utc_ns("utc"), row.latitude("lat"), row.longitude("lon")
        if utc_ns is not None and lat is not None and lon is not None:
            times.append(utc_ns)
            places.extend((lat, lon))
    if not times:
        raise InputError(f"{display_name(path)}: no row has a time and a position")
    return Truth(places[::2], places[1::2], times)
