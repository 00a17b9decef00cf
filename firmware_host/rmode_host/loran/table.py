"""The table of stations' emission delays, and naming what is heard by it."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from rmode_gateware.loran_plan import GRIS
from rmode_host.errors import InputError
from rmode_host.files.table import TableRow, read_table
from rmode_host.files.text import display_name
from rmode_host.loran.search import gri_s

_SHIPPED = Path(__file__).with_name("stations.csv")
_MAX_ROWS = 1000
_MOST_BASELINE_S = 6.5e-3
_LEAST_TRAVEL_S, _MOST_TRAVEL_S, _MOST_FAINT_TRAVEL_S = -1e-3, 12e-3, 20e-3
"""From emission to arrival. A faint station may be a sky wave from much further."""


class Listing(NamedTuple):
    gri: int
    letter: str
    emission_delay_s: float
    on_time: bool = True
    """Its chain keeps Loran time."""


def station_name(text: str) -> str | None:
    """Such as `6731Y`, from any spacing and letter case."""
    match = re.fullmatch(r"([4-9][0-9]{3})[ _-]*([A-Z][0-9]*)", text.strip().upper())
    return match and match[1] + match[2]


def read_listings(
    path: str | Path | None = None, encoding: str | None = None
) -> dict[str, Listing]:
    """The stations that rmode knows, by name. A user's table adds to them, or replaces some."""
    return _read(_SHIPPED, None) | (_read(path, encoding) if path else {})


def letters_of(
    secondaries: Sequence[Listing],
    heard: Sequence[tuple[float, bool]],
    master_s: float | None,
    timed: bool,
) -> list[str | None]:
    """For each of one chain's secondaries that is heard, the only letter that fits it, if any.

    `heard` has each one's arrival within the GRI, in Loran time if `timed`, and if it is faint.
    """

    def fits(listing: Listing, arrival_s: float, faint: bool) -> bool:
        if master_s is not None:
            least_s, most_s = master_s - _MOST_BASELINE_S, master_s + _MOST_BASELINE_S
        elif timed and listing.on_time:
            least_s, most_s = _LEAST_TRAVEL_S, _MOST_FAINT_TRAVEL_S if faint else _MOST_TRAVEL_S
        else:
            return True
        late_s = (arrival_s - listing.emission_delay_s - least_s) % gri_s(listing.gri)
        return late_s <= most_s - least_s

    fitting = [[each.letter for each in secondaries if fits(each, *one)] for one in heard]
    return [each[0] if len(each) == 1 == fitting.count(each) else None for each in fitting]


def _read(path: str | Path, encoding: str | None) -> dict[str, Listing]:
    listings: dict[str, Listing] = {}
    for row in read_table(path, ["station", "emission_delay_us"], ["on_time"], encoding=encoding):
        if len(listings) == _MAX_ROWS:
            raise InputError(f"{row.file}: more than the limit of {_MAX_ROWS} stations")
        listing = _listing_of(row, listings)
        listings[f"{listing.gri}{listing.letter}"] = listing
    if not listings:
        raise InputError(f"{display_name(path)}: no station is listed")
    return listings


def _listing_of(row: TableRow, before: Mapping[str, Listing]) -> Listing:
    if row.cut_short:
        raise InputError(f"{row.file}, line {row.line}: the file ends in the middle of this row")
    name = station_name(row.text("station") or "")
    if not name or name[-1].isdigit():
        raise row.error("station", f"is not a GRI from {GRIS[0]} to {GRIS[-1]} and a letter")
    if name in before:
        raise row.error("station", "is listed twice")
    gri, letter = int(name[:-1]), name[-1]
    least_us, most_us = (0, 0) if letter == "M" else (8000, 1e6 * gri_s(gri))
    delay_us = row.number_within("emission_delay_us", least_us, most_us)
    if delay_us is None and letter != "M":
        raise row.error("emission_delay_us", "is empty")
    return Listing(gri, letter, (delay_us or 0) * 1e-6, row.flag("on_time") is not False)
