"""One row of a table, and the values in its cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from rmode_host.errors import InputError
from rmode_host.files.angles import parse_latitude, parse_longitude
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import CodePageError, legible, quote
from rmode_host.files.times import DateOrder, parse_time, parse_utc_second
from rmode_host.utc import YEAR_2200

_UNKNOWN = {"", "-", "na", "n/a", "#n/a", "nan", "null", "none"}
_FLAGS = {"true": True, "yes": True, "y": True, "false": False, "no": False, "n": False}
_Value = TypeVar("_Value")


@dataclass
class Conventions:
    decimal_mark: str | None = "."
    date_order: DateOrder | None = None
    headings: dict[str, str] = field(default_factory=dict)
    names: Sequence[str] = ()


@dataclass(slots=True)
class TableRow:
    """One row. Each reading method returns None for an empty cell or an absent column.

    A cell that cannot be read raises InputError, naming the file, line, column, value and cause.
    """

    file: str
    line: int
    cells: dict[str, str]
    """By column name, in small letters with underscores."""
    cut_short: bool
    """The file ends in the middle of this row, so its last cell may be incomplete."""
    _conventions: Conventions

    def heading(self, column: str) -> str:
        """The file's own name for a column, which may be an alias."""
        return self._conventions.headings.get(column, column)

    def is_repeated(self, column: str) -> bool:
        """For a caller that chooses its columns only once it has seen the header."""
        return self._conventions.names.count(column) > 1

    @property
    def is_invalid(self) -> bool:
        """There is a column `valid`, and it does not say yes."""
        return "valid" in self.cells and not self.flag("valid")

    def text(self, column: str) -> str | None:
        if not self.cells.get(column):
            return None
        # The apostrophe is what keeps a spreadsheet from running such text as a formula.
        return self._parse(column, lambda cell: re.sub(r"^'(?=[-=+@])", "", legible(cell)))

    def number(self, column: str) -> float | None:
        return self._read(column, lambda cell: parse_number(cell, self._conventions.decimal_mark))

    def flag(self, column: str) -> bool | None:
        return self._read(column, _parse_flag)

    def time(self, column: str) -> tuple[int, float] | None:
        """Whole UTC seconds and the fraction."""
        return self._read(column, lambda cell: parse_time(cell, self._conventions.date_order))

    def utc_ns(self, column: str) -> int | None:
        """Unix time in whole nanoseconds."""
        time = self.time(column)
        if time and not 0 < time[0] < YEAR_2200:
            raise self.error(column, "is not between 1970 and 2200")
        return None if time is None else time[0] * 10**9 + round(time[1] * 1e9)

    def number_within(self, column: str, least: float, most: float) -> float | None:
        number = self.number(column)
        if number is not None and not least <= number <= most:
            raise self.error(column, f"is not between {least:g} and {most:g}")
        return number

    def utc_second(self, column: str) -> int | None:
        return self._read(column, lambda cell: parse_utc_second(cell, self._conventions.date_order))

    def latitude(self, column: str) -> float | None:
        return self._read(column, parse_latitude)

    def longitude(self, column: str) -> float | None:
        return self._read(column, parse_longitude)

    def error(self, column: str, cause: str) -> InputError:
        """The error to raise about a cell; `cause` follows the value in a sentence."""
        value = quote(self.cells.get(column, ""))
        return InputError(f"{self.file}, line {self.line}: {column} {value} {cause}")

    def _read(self, column: str, parse: Callable[[str], _Value]) -> _Value | None:
        unknown = self.cells.get(column, "").lower() in _UNKNOWN
        return None if unknown else self._parse(column, parse)

    def _parse(self, column: str, parse: Callable[[str], _Value]) -> _Value:
        try:
            return parse(self.cells[column])
        except CodePageError as error:
            advice = "or name the page with --encoding, such as gbk or cp1252"
            raise self.error(column, f"{error}, {advice}") from None
        except ValueError as error:
            raise self.error(column, str(error)) from None


def _parse_flag(cell: str) -> bool:
    if re.fullmatch(r"[01]([.,]0+)?", cell):
        return cell.startswith("1")
    if cell.lower() not in _FLAGS:
        raise ValueError("is neither 0 nor 1")
    return _FLAGS[cell.lower()]
