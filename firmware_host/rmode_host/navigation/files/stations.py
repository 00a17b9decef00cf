"""Reads a list of stations, and finds them by the names that other files use."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.files.table import TableRow, read_table
from rmode_host.files.text import display_name
from rmode_host.navigation import Station

__all__ = ["MAX_STATIONS", "PLACE_ALIASES", "StationNames", "read_stations"]

MAX_STATIONS = 10_000
PLACE_ALIASES = {
    **dict.fromkeys(["latitude", "lat_deg", "latitude_deg", "lat_n", "latitude_n"], "lat"),
    **dict.fromkeys(["longitude", "lon_deg", "longitude_deg", "lon_e", "longitude_e"], "lon"),
    **dict.fromkeys(["long", "lng"], "lon"),
}
_ALIASES = PLACE_ALIASES | {"station_name": "station", "name": "station", "height": "height_m"}
_LIKE_HEIGHT = re.compile(
    r"(ant\w*_|ellips\w*_)?(height|altitude|elevation|(alt|elev|hgt|h)(_(m|ft))?$)"
)


class StationNames:
    """Matches a name or an MMSI whatever its letter case, spacing and leading zeros."""

    def __init__(self, stations: Iterable[Station] = ()) -> None:
        self.names: list[str] = []
        self._by_key: dict[str, str] = {}
        for station in stations:
            self.add(station)

    def add(self, station: Station) -> None:
        self.names.append(station.name)
        for name in filter(None, (station.name, station.mmsi)):
            self._by_key[_key(name)] = station.name

    def find(self, name: str) -> str | None:
        """The station's name as the list has it."""
        return self._by_key.get(_key(name))


def read_stations(path: str | Path, *, encoding: str | None = None) -> list[Station]:
    """The rows of a table with `station`, `lat`, `lon`, and perhaps `height_m` and `mmsi`."""
    stations: list[Station] = []
    names = StationNames()
    columns = ["lat", "lon", "station"], ["height_m", "mmsi"]
    for row in read_table(path, *columns, encoding=encoding, aliases=_ALIASES):
        if len(stations) == MAX_STATIONS:
            raise InputError(f"{row.file}: more than the limit of {MAX_STATIONS} stations")
        station = _station_of(row)
        for column, name in (("station", station.name), ("mmsi", station.mmsi)):
            if name and names.find(name):
                raise row.error(column, "is listed twice")
        stations.append(station)
        names.add(station)
    if not stations:
        raise InputError(f"{display_name(path)}: no station is listed")
    return stations


def _station_of(row: TableRow) -> Station:
    if row.cut_short:
        raise InputError(f"{row.file}, line {row.line}: the file ends in the middle of this row")
    name, lat, lon = row.text("station"), row.latitude("lat"), row.longitude("lon")
    if name is None or lat is None or lon is None:
        raise row.error("station" if name is None else "lat" if lat is None else "lon", "is empty")
    if "height_m" not in row.cells:
        for column in row.cells:
            if _LIKE_HEIGHT.match(column):
                raise row.error(column, "is not read; give metres in a column named height_m")
    height_m = row.number_within("height_m", -500, 10_000) or 0.0
    return Station(name, lat, lon, height_m, row.text("mmsi"))


@lru_cache(maxsize=4096)
def _key(name: str) -> str:
    key = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    # A spreadsheet takes an MMSI for a number: it drops the leading zeros, and may add decimals.
    number = re.fullmatch(r"0*(\d+)(?:[.,]0+)?", key)
    return number[1] if number else key
