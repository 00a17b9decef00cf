"""The standard meteorological files of NOAA's National Data Buoy Center, in all their layouts."""

import re
from collections.abc import Iterator

from rmode_host.errors import InputError

_HEADER = re.compile(r"\W*(YY|YYYY)\W+MM\W+DD\W+hh\b", re.IGNORECASE)
_ROW = re.compile(r"(\d\d|\d{4})[\s,;]+\d")
# The format fixes the units. Each column's code for a missing value is one that it cannot hold.
_COLUMNS = {
    "WDIR": "wind_deg",
    "WD": "wind_deg",
    "WSPD": "wind_m_s",
    "PRES": "pressure_hpa",
    "BAR": "pressure_hpa",
    "ATMP": "air_c",
    "WTMP": "water_c",
    "DEWP": "dew_point_c",
}


def is_ndbc_header(line: str) -> bool:
    return bool(_HEADER.match(line))


def ndbc_as_table(lines: Iterator[str], file: str) -> Iterator[str]:
    """Each line rewritten for the table reader: tabs between cells, and the time in one."""
    width = least = time_cells = 0
    for number, line in enumerate(lines, 1):
        cells = _cells_of(line)
        if is_ndbc_header(line):
            names = [cell.upper() for cell in cells]
            width, time_cells = len(names), 5 if names[4:5] == ["MM"] else 4
            least = width - (names[-1] == "TIDE")  # Some archives have it in only some rows.
            names = [_COLUMNS.get(name, f"other_{name}") for name in names[time_cells:]]
            yield "\t".join(["utc", *names]) + "\n"
        elif not width or not cells or line.lstrip(' \t"').startswith("#"):
            yield "\n"
        elif len(cells) < width and not line.endswith("\n"):
            yield "cut short"
        elif not (_ROW.match(" ".join(cells)) and least <= len(cells) <= width):
            raise InputError(f"{file}, line {number}: not {width} values under NDBC's header")
        else:
            year, month, day, hour, minute = [*cells[:time_cells], "0"][:5]
            time = f"{'19' * (len(year) == 2)}{year}-{month}-{day}T{hour}:{minute:0>2}:00Z"
            yield "\t".join([time, *cells[time_cells:]]) + "\n"


def _cells_of(line: str) -> list[str]:
    """A spreadsheet may have saved them with commas, or with semicolons and decimal commas."""
    line = line.replace('"', "").replace(";", " ").strip()
    commas_are_decimal = len(line.split()) > 4 and ", " not in line
    return (line if commas_are_decimal else line.replace(",", " ")).split()
