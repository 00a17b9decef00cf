"""Fixes as rows or as GeoJSON, and their score against the truth."""

import json
import math
import sys
from array import array
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from itertools import islice

import numpy as np

from rmode_host.cli.output import Cell, Column, Format, Row, plain_cell, write_rows
from rmode_host.geodesy import Floats
from rmode_host.navigation import Accuracy, Fix, Truth
from rmode_host.utc import format_utc_ns

_SCORED_AT_ONCE = 1024
_COLUMNS = (
    Column("utc", width=22, text=True),
    Column("status", width=13, text=True),
    Column("lat", decimals=9, width=13),
    Column("lon", decimals=9, width=14),
    Column("clock_m", decimals=3, width=12),
    *(Column(name, decimals=3, width=6) for name in ("hdop", "gdop", "tdoa_dop")),
    Column("protection_m", decimals=3),
    Column("stations"),
    Column("excluded", text=True),
)
_DETAILS = (
    *(Column(name, decimals=3) for name in ("fault_free_m", "sigma_east_m", "sigma_north_m")),
    Column("residual_m", decimals=3),
    Column("correction_age_s", decimals=1),
)
_MOTION = tuple(Column(name, decimals=3) for name in ("speed_m_s", "course_deg", "drift_m_s"))
_ERRORS = tuple(Column(name, decimals=3) for name in ("east_error_m", "north_error_m", "error_m"))
SUMMARY_COLUMNS = tuple(Column(name, decimals=3) for name in Accuracy._fields)


class FixFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"
    GEOJSON = "geojson"


def fix_row(fix: Fix, error_m: Sequence[float] | None = None) -> dict[str, Cell]:
    """`error_m` is to the east and the north."""
    utc, excluded = format_utc_ns(fix.utc_ns), "|".join(fix.excluded)
    row: dict[str, Cell] = fix._asdict()
    row |= {"utc": utc, "excluded": excluded, "alert": int(not fix.usable)}
    errors_m = (*error_m, math.hypot(*error_m)) if error_m else ()
    return row | {column.name: value for column, value in zip(_ERRORS, errors_m, strict=False)}


class Scoring:
    """Adds each fix's error to its row, and keeps the errors."""

    def __init__(self, truth: Truth) -> None:
        self._truth, self._errors_m = truth, array("d")

    @property
    def errors_m(self) -> Floats:
        return np.array(self._errors_m).reshape(-1, 2)

    def rows(self, fixes: Iterator[Fix], *, live: bool) -> Iterator[Row]:
        while block := list(islice(fixes, 1 if live else _SCORED_AT_ONCE)):
            for fix, error_m in zip(block, self._truth.errors_m(block).tolist(), strict=True):
                self._errors_m.extend(error_m)
                yield fix_row(fix, error_m)


def fix_columns(row_format: Format, *, filtered: bool, scored: bool) -> tuple[Column, ...]:
    """A table leaves out the details, so that it fits a terminal."""
    details = _DETAILS * (row_format != Format.TABLE)
    return _COLUMNS + details + _MOTION * filtered + _ERRORS * scored + (Column("alert"),)


def write_fixes(
    rows: Iterable[Row], asked: FixFormat | None, *, filtered: bool, scored: bool, live: bool
) -> None:
    if asked == FixFormat.GEOJSON:
        _write_geojson(fix_columns(Format.JSONL, filtered=filtered, scored=scored), rows, live)
        return
    row_format = Format.resolve(Format(asked) if asked else None)
    columns = fix_columns(row_format, filtered=filtered, scored=scored)
    write_rows(columns, rows, row_format, live=live)


def _write_geojson(columns: Sequence[Column], rows: Iterable[Row], live: bool) -> None:
    """RFC 7946, a feature to a line. It is closed properly however the run ends."""
    opening = '{"type": "FeatureCollection", "features": [\n'
    try:
        for row in rows:
            properties = {
                column.name: plain_cell(row.get(column.name), column) for column in columns
            }
            lon, lat = properties.pop("lon"), properties.pop("lat")
            point = None if lat is None else {"type": "Point", "coordinates": [lon, lat]}
            feature = {"type": "Feature", "geometry": point, "properties": properties}
            print(opening or ",", json.dumps(feature), sep="", flush=live)
            opening = ""
    finally:
        if not opening or not sys.exception():
            print(opening + "]}")
