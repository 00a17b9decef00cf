"""Weather from a table: plain CSV, JSON Lines or a Weather Underground export."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import chain, islice
from typing import Any
from zoneinfo import ZoneInfo

from rmode_host.errors import InputError
from rmode_host.files.table import TableRow, table_of_lines
from rmode_host.files.text import quote
from rmode_host.files.times import DateOrder, date_orders_in, parse_time
from rmode_host.utc import YEAR_2200
from rmode_host.weather.columns import Layout, Source, find_layout
from rmode_host.weather.observation import COMPASS, Weather, humidity_from_dew_point
from rmode_host.weather.quantities import squeeze

_UTC_NAMES = (
    *("dateutc", "dateutc_br", "date_utc", "time_utc", "utc_time", "datetime_utc", "date_time_utc"),
    *("timestamp_utc", "obstimeutc", "time_gmt", "date_time_gmt", "epoch", "unix_time"),
)
_OTHER_NAMES = ("timestamp", "datetime", "date_time", "local_time", "time_local", "time", "date")
_ALIASES = dict.fromkeys(_UTC_NAMES + _OTHER_NAMES, "utc")
_LOOK_AHEAD_ROWS = 5000
_MAX_CONDITION_CHARACTERS = 80

_MISSING_WORDS = {"m", "mm", "--", "---", "----", "missing", "variable", "var", "vrb", "unknown"}
_MISSING_NUMBER = re.compile(r"-?9{2,}(\.9+|\.0)")
_NO_SECONDS = re.compile(r"(?<=[ T_])(\d\d?:\d\d)(?![:\d])(?<!:\d\d \d\d:\d\d)")
_ZONED = re.compile(r"\d{10}([.,]\d+)?|.*:\d\d.*(Z|UTC|GMT|[+-]\d\d(:?\d\d)?)", re.IGNORECASE)
_LINE_BREAK_TAG = re.compile(r"<br ?/?>")
_POINTS = {"north": "n", "south": "s", "east": "e", "west": "w"}


@dataclass(frozen=True)
class TableOptions:
    units: Mapping[str, str] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    zone: ZoneInfo | None = None
    date_order: DateOrder | None = None


def weather_of_table(
    lines: Iterator[str], file: str, options: TableOptions, warn: Callable[[str], None]
) -> Iterator[Weather]:
    """In the file's order. A value that no weather has is left out, with a warning."""
    rows = table_of_lines(lines, file, ["utc"], _ALIASES)
    ahead = list(islice(rows, _LOOK_AHEAD_ROWS))
    if not ahead:
        return
    header, clock = dict.fromkeys(ahead[0].cells, ""), _Clock(ahead, options)
    if _is_row_of_units(ahead[0]):
        header = ahead.pop(0).cells
        clock.is_utc |= header["utc"].upper() == "UTC"
    layout = find_layout(file, header, options.units, options.columns)
    for source in layout.sources:
        if ahead and ahead[0].is_repeated(source.column):
            raise InputError(f"{file}: two columns are named {source.column}; rename one")
    columns = header.keys()
    impossible: Counter[str] = Counter()
    examples: dict[str, InputError] = {}
    for row in chain(ahead, rows):
        if row.cut_short:
            warn(f"{file}, line {row.line}: left out, since the file ends in the middle of it")
            continue
        if _is_row_of_units(row) and row.cells == header:
            continue
        if row.cells.keys() != columns:
            columns = row.cells.keys()
            layout = find_layout(file, dict.fromkeys(columns, ""), options.units, options.columns)
        values: dict[str, Any] = {}
        for source in layout.sources:
            if (number := _number_of(row, source)) is None:
                continue
            if source.quantity.is_possible(value := source.unit.convert(number)):
                values[source.quantity.field] = value
            elif not _MISSING_NUMBER.fullmatch(repr(number)):
                impossible[source.column] += 1
                examples.setdefault(source.column, row.error(source.column, "is impossible"))
        if values := _completed(values, row, layout):
            yield Weather(clock.utc_of(row), **values)
    for column, count in impossible.items():
        warn(f"{examples[column]}; values left out of this column: {count}")


class _Clock:
    """Reads the time of each row, which may be local, and in two columns."""

    def __init__(self, ahead: list[TableRow], options: TableOptions) -> None:
        orders = date_orders_in(map(self._text_of, ahead))
        self._order = options.date_order or (orders.pop() if len(orders) == 1 else None)
        self._zone = options.zone
        self._previous = [0, 0]
        self.is_utc = ahead[0].heading("utc") not in _OTHER_NAMES

    def utc_of(self, row: TableRow) -> int:
        text = self._text_of(row)
        try:
            seconds, _ = parse_time(text, self._order)
            if not 0 < seconds < YEAR_2200:
                raise ValueError("is not between 1970 and 2200")
            if not (self.is_utc or _ZONED.fullmatch(text)):
                seconds = self._from_local(seconds)
        except ValueError as error:
            place = f"{row.file}, line {row.line}"
            raise InputError(f"{place}: {row.heading('utc')} {quote(text)} {error}") from None
        self._previous = [self._previous[1], seconds]
        return seconds

    def _from_local(self, seconds: int) -> int:
        if not self._zone:
            raise ValueError("names no time zone; give --timezone UTC, or one like Asia/Shanghai")
        local = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=self._zone)
        first, second = (int(local.replace(fold=fold).timestamp()) for fold in (0, 1))
        if first > second:
            raise ValueError(f"is in an hour that {self._zone.key} skips")
        # When the clocks go back an hour comes twice, and the order of the rows tells which.
        before, last = self._previous
        if last < before:
            return second if second < last else first
        return first if first > last else second

    @staticmethod
    def _text_of(row: TableRow) -> str:
        text = _LINE_BREAK_TAG.sub("", row.cells["utc"])
        if re.match(r"\d\d?:", text):
            text = f"{row.cells.get('date', '')} {text}".strip()
        elif ":" not in text and row.heading("utc") == "date_utc":
            text = f"{text} {row.cells.get('time_utc', '')}".strip()
        return _NO_SECONDS.sub(r"\1:00", text, count=1)


def _is_row_of_units(row: TableRow) -> bool:
    return not any(re.fullmatch(r"[-+.,\d]+", cell) for cell in row.cells.values()) and not any(
        map(str.isdigit, row.cells["utc"])
    )


def _number_of(row: TableRow, source: Source) -> float | None:
    """In the column's unit."""
    word = row.cells[source.column].lower()
    if word in _MISSING_WORDS:
        return None
    if word == "calm":
        return 0.0 if source.quantity.field == "wind_m_s" else None
    if source.quantity.field == "wind_deg" and word[:1].isalpha():
        point = re.sub("|".join(_POINTS), lambda whole: _POINTS[whole[0]], squeeze(word)).upper()
        if point in COMPASS:
            return 22.5 * COMPASS.index(point) / source.unit.scale
    if source.quantity.field == "humidity_pct":
        row.cells[source.column] = word.removesuffix("%").strip()
    return row.number(source.column)


def _completed(values: dict[str, Any], row: TableRow, layout: Layout) -> dict[str, Any]:
    dew_point_c = values.pop("dew_point_c", None)
    if dew_point_c is not None and "air_c" in values and "humidity_pct" not in values:
        values["humidity_pct"] = humidity_from_dew_point(values["air_c"], dew_point_c)
    # Weather Underground writes 0 degrees beside these words.
    if layout.compass and row.cells[layout.compass].lower() in ("calm", "variable"):
        values.pop("wind_deg", None)
    if layout.condition:
        text = (row.text(layout.condition) or "").lower()
        words = " ".join("".join(c if c.isprintable() else " " for c in text).split())
        if len(words) > _MAX_CONDITION_CHARACTERS:
            cause = f"is longer than the limit of {_MAX_CONDITION_CHARACTERS} characters"
            raise row.error(layout.condition, cause)
        if words not in ("", "-", "n/a", "na", "null", "-999", "-9999", "--", "unknown"):
            values["condition"] = words
    return values
