"""The one reader for every table: CSV as any spreadsheet saves it, JSON Lines, or our own print.

It reads a row at a time, after a look ahead that settles the decimal mark and the date order.
"""

import csv
import json
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import chain
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.files.aligned import MisalignedError, cells_under
from rmode_host.files.growing import GrowingText
from rmode_host.files.meanings import Meanings
from rmode_host.files.numbers import decimal_marks_in
from rmode_host.files.rows import Conventions, TableRow
from rmode_host.files.text import MAX_LINE_CHARACTERS, display_name, open_text, quote
from rmode_host.files.times import DateOrder, date_orders_in

__all__ = [
    "MAX_TITLE_LINES",
    "TableRow",
    "follow_table",
    "read_table",
    "table_of_lines",
]

MAX_TITLE_LINES = 100
_LOOK_AHEAD_ROWS = 1000
_DELIMITERS = ",;\t|"
_ALIGNED = " "
_OUR_PRINT = re.compile(r"[a-z0-9_ ]+\s*")


def read_table(
    path: str | Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    date_order: DateOrder | None = None,
    encoding: str | None = None,
    aliases: Mapping[str, str] | None = None,
    live: bool = False,
) -> Iterator[TableRow]:
    """The rows under the first line that names every `required` column.

    Titles above it, blank rows, `#` comments, a row of units and repeats of the header are skipped.
    A column that changes the meaning of a `required` or `optional` one is used or refused. With
    `live` there is no look ahead, so a row from a pipe comes out as soon as it is whole. `aliases`
    gives the column that another name stands for, in a file that lacks that column.
    """
    with open_text(path, encoding) as text:
        reader = _Reader(text.readline, display_name(path), required, optional, aliases or {})
        yield from filter(None, reader.rows(1 if live else _LOOK_AHEAD_ROWS, date_order))


def follow_table(
    text: GrowingText,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    date_order: DateOrder | None = None,
    aliases: Mapping[str, str] | None = None,
) -> Iterator[TableRow | None]:
    """As `read_table`, but it never waits: None says that no more has been written yet."""
    reader = _Reader(text.readline, text.name, required, optional, aliases or {})
    return reader.rows(_LOOK_AHEAD_ROWS, date_order)


def table_of_lines(
    lines: Iterator[str],
    file: str,
    required: Sequence[str],
    aliases: Mapping[str, str],
    optional: Sequence[str] | None = None,
    date_order: DateOrder | None = None,
) -> Iterator[TableRow]:
    """As `read_table`, for text that the caller has already begun to read.

    With no `optional` the caller chooses its columns itself, and gets any row of units.
    """
    reader = _Reader(lambda _: next(lines, ""), file, required, optional, aliases)
    return filter(None, reader.rows(_LOOK_AHEAD_ROWS, date_order))


class _Reader:
    """Inside it, an empty line with no line end says that nothing more has been written yet."""

    def __init__(
        self,
        readline: Callable[[int], str | None],
        file: str,
        required: Sequence[str],
        optional: Sequence[str] | None,
        aliases: Mapping[str, str],
    ) -> None:
        self.conventions = Conventions()
        self.delimiter = ","
        self._readline, self._file, self._aliases = readline, file, aliases
        self._required, self._wanted = required, () if optional is None else (*required, *optional)
        self._line = 0
        self._line_ended = True
        self._paused = False

    def rows(self, look_ahead: int, date_order: DateOrder | None) -> Iterator[TableRow | None]:
        rows, ahead = self._unsettled_rows(), []
        for row in rows:
            if row:
                ahead.append(row)
            elif not ahead:
                yield None
            if ahead and (not row or len(ahead) == look_ahead):
                break
        cells = [cell for row in ahead for cell in row.cells.values()]
        marks, orders = decimal_marks_in(cells), date_orders_in(cells)
        # Semicolons separate the columns in the countries where commas are decimal.
        marks = marks or {"," if self.delimiter == ";" else "."}
        self.conventions.decimal_mark = marks.pop() if len(marks) == 1 else None
        self.conventions.date_order = date_order or (orders.pop() if len(orders) == 1 else None)
        yield from chain(ahead, rows)

    def _unsettled_rows(self) -> Iterator[TableRow | None]:
        lines = self._lines()
        nearest: list[str] = []
        for line in lines:
            if self._take_pause():
                yield None
                continue
            if line.lstrip().startswith("{"):
                yield from self._json_rows(chain([line], lines))
                return
            for delimiter in _DELIMITERS + _ALIGNED * bool(_OUR_PRINT.fullmatch(line)):
                names = self._names(next(_records(iter([line]), delimiter, line, strict=False), []))
                if not self._missing(names):
                    self.delimiter = delimiter
                    yield from self._csv_rows(lines, line, names)
                    return
                nearest = min(nearest, names, key=lambda names: len(self._missing(names)))
            if self._line > MAX_TITLE_LINES:
                break
        if not self._line:
            raise InputError(f"{self._file}: the file is empty")
        found = f"; the nearest header has {quote(', '.join(nearest))}" if nearest else ""
        raise InputError(
            f"{self._file}: no column is named {' or '.join(self._missing(nearest))}"
            f" in the first {MAX_TITLE_LINES} lines{found}"
        )

    def _lines(self) -> Iterator[str]:
        while (line := self._readline(MAX_LINE_CHARACTERS + 1)) != "":
            if self._paused:
                raise self._error("a quotation mark is astray")
            if line is None:
                self._paused = True
                yield ""
                continue
            self._line += 1
            self._line_ended = line.endswith("\n")
            if len(line) > MAX_LINE_CHARACTERS:
                raise self._error(f"longer than the limit of {MAX_LINE_CHARACTERS} characters")
            # Joined files keep their marks, DOS ends one with ^Z, and a power cut leaves NULs.
            yield line.lstrip("\ufeff\x1a\0")

    def _take_pause(self) -> bool:
        paused, self._paused = self._paused, False
        return paused

    def _csv_rows(
        self, lines: Iterator[str], header: str, names: list[str]
    ) -> Iterator[TableRow | None]:
        meanings, is_first = self._meanings(names), True
        records = _records(lines, self.delimiter, header, strict=True)
        while True:
            first_line = self._line + 1
            try:
                cells = [cell.strip() for cell in next(records)]
            except StopIteration:
                return
            except csv.Error as error:
                raise self._error(f"a quotation mark is astray ({error})", first_line) from None
            except MisalignedError as error:
                raise self._error(str(error)) from None
            if not cells and self._take_pause():
                yield None
            if not any(cells) or (cells[0].startswith("#") and not any(cells[1:2])):
                continue
            if not (is_first and _may_be_units(cells, names)) and self._is_header(cells):
                names = self._names(cells)
                meanings, is_first = self._meanings(names), True
                continue
            if any(cells[len(names) :]):
                raise self._error(
                    f"{len(cells)} cells under {len(names)} column names;"
                    f" put a value that holds {self.delimiter!r} in quotation marks"
                )
            cut_short = len(cells) < len(names) and not self._line_ended
            cells += [""] * (len(names) - len(cells))
            try:
                if is_first and meanings.is_row_of_units(cells):
                    continue
                if not cut_short:
                    meanings.apply(cells)
            except ValueError as error:
                raise self._error(str(error), first_line) from None
            is_first, by_name = False, dict(zip(meanings.names, cells, strict=False))
            yield TableRow(self._file, first_line, by_name, cut_short, self.conventions)

    def _json_rows(self, lines: Iterator[str]) -> Iterator[TableRow | None]:
        for line in lines:
            if self._take_pause():
                yield None
            if not line.strip():
                continue
            try:
                fields = json.loads(line, parse_float=str, parse_int=str)
            except (ValueError, RecursionError):
                fields = None
            if fields is None and not self._line_ended:
                yield TableRow(self._file, self._line, {}, True, self.conventions)
                return
            if not isinstance(fields, dict):
                raise self._error("not a JSON object")
            cells = ["" if value is None else str(value).strip() for value in fields.values()]
            if missing := self._missing(names := self._names(list(fields))):
                raise self._error(f"no key is named {' or '.join(missing)}")
            meanings = self._meanings(names)
            try:
                meanings.apply(cells)
            except ValueError as error:
                raise self._error(str(error)) from None
            by_name = dict(zip(meanings.names, cells, strict=False))
            yield TableRow(self._file, self._line, by_name, False, self.conventions)

    def _is_header(self, cells: list[str]) -> bool:
        # The quick test spares nearly every row the slow one.
        first = self._required[0]
        hint = self.conventions.headings.get(first, first).partition("_")[0]
        return hint in "".join(cells).lower() and not self._missing(self._names(cells))

    def _names(self, cells: list[str]) -> list[str]:
        names = [_column_name(cell) for cell in cells]
        while names and not names[-1]:
            names.pop()
        headings = {}
        for alias, name in self._aliases.items():
            if alias in names and name not in names:
                names[names.index(alias)], headings[name] = name, alias
        if not self._missing(names):
            self.conventions.headings, self.conventions.names = headings, names
        return names

    def _meanings(self, names: list[str]) -> Meanings:
        try:
            return _meanings_of(tuple(names), self._required[0], self._wanted)
        except ValueError as error:
            raise self._error(str(error)) from None

    def _missing(self, names: list[str]) -> list[str]:
        return [name for name in self._required if name not in names]

    def _error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(f"{self._file}, line {line or self._line}: {cause}")


def _records(
    lines: Iterator[str], delimiter: str, header: str, *, strict: bool
) -> Iterator[list[str]]:
    if delimiter == _ALIGNED:
        return (cells_under(header, line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)


def _may_be_units(cells: list[str], names: list[str]) -> bool:
    """A row of units can say `UTC` under `utc`, but it repeats no other name."""
    repeated = set(map(_column_name, cells)) & set(names)
    return len(names) > 1 and not any(cells[len(names) :]) and repeated <= {"utc"}


@lru_cache(maxsize=16)  # JSON Lines brings its header with every row.
def _meanings_of(names: tuple[str, ...], key: str, wanted: tuple[str, ...]) -> Meanings:
    for name in (key, *wanted):
        if names.count(name) > 1:
            raise ValueError(f"two columns are named {name}; rename one")
    return Meanings(names, wanted)


@lru_cache(maxsize=256)
def _column_name(cell: str) -> str:
    """`Delay (ns)` is `delay_ns`."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", cell).lower()).strip("_")
