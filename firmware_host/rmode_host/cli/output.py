"""Rows to standard output as a table, CSV or JSON Lines, and messages to standard error."""

import csv
import io
import json
import math
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, TextIO

import typer

Cell = str | int | float | None
Row = Mapping[str, Cell]

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"

    @classmethod
    def resolve(cls, asked: "Format | None", file: TextIO | None = None) -> "Format":
        """The format asked for, else the one that suits `file` or standard output."""
        return asked or (cls.TABLE if (file or sys.stdout).isatty() else cls.CSV)


FormatOption = Annotated[
    Format | None,
    typer.Option("--format", help="A table on a terminal and CSV on a pipe, unless given."),
]


@dataclass(frozen=True)
class Column:
    name: str
    decimals: int | None = None
    """Floats are rounded to this many places; None keeps every digit."""
    width: int = 0
    """Room for the cells in a table, which is printed before its widest cell is known."""
    text: bool = False
    """A table aligns text to the left and numbers to the right."""


class RowWriter:
    """Writes the header at once, then each row as it comes.

    A cell that is absent, None or not finite is unknown: empty, or null in JSON. With `live`,
    every row is flushed. `file` is standard output unless given.
    """

    def __init__(
        self,
        columns: Sequence[Column],
        output_format: Format | None = None,
        *,
        live: bool = False,
        file: TextIO | None = None,
    ) -> None:
        self._columns = columns
        self._live = live
        self._file = file or sys.stdout
        self._format = Format.resolve(output_format, self._file)
        self._csv = csv.writer(self._file, lineterminator="\n")
        if self._format != Format.JSONL:
            self.write({column.name: column.name for column in columns})

    def write(self, row: Row) -> None:
        if self._format == Format.CSV:
            self._csv.writerow([_spell(row.get(each.name), each, True) for each in self._columns])
        elif self._format == Format.JSONL:
            cells = {each.name: plain_cell(row.get(each.name), each) for each in self._columns}
            self._file.write(json.dumps(cells) + "\n")
        else:
            texts = (_pad(_spell(row.get(each.name), each), each) for each in self._columns)
            self._file.write("  ".join(texts).rstrip() + "\n")
        if self._live:
            self._file.flush()


def write_rows(
    columns: Sequence[Column],
    rows: Iterable[Row],
    output_format: Format | None = None,
    *,
    live: bool = False,
) -> None:
    """Write `rows` to standard output. If making the first one fails, nothing is written."""
    rows = iter(rows)
    first = next(rows, None)
    writer = RowWriter(columns, output_format, live=live)
    if first is not None:
        writer.write(first)
    for row in rows:
        writer.write(row)


def use_utf8() -> None:
    """Whatever the locale, so that any name can be printed, and our tables read back anywhere."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")


def warn(message: str) -> None:
    """Print one line on standard error."""
    print("rmode:", _printable(" ".join(message.splitlines())), file=sys.stderr, flush=True)


def log(message: str) -> None:
    """`warn` for a service, whose log may be on the disk that has just filled."""
    with suppress(OSError):
        warn(message)


def plain_cell(cell: Cell, column: Column) -> Cell:
    """As JSON holds it."""
    if isinstance(cell, bool):
        return int(cell)
    if not isinstance(cell, float):
        return None if cell == "" else cell
    if not math.isfinite(cell):
        return None
    # Adding zero turns -0.0 into 0.0.
    return float(cell if column.decimals is None else round(cell, column.decimals)) + 0.0


def _spell(cell: Cell, column: Column, disarm: bool = False) -> str:
    """`disarm` keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, str):
        return f"'{cell}" if disarm and cell.startswith(_FORMULA_STARTS) else cell
    if isinstance(cell, float) and column.decimals is not None and math.isfinite(cell):
        return f"{cell:z.{column.decimals}f}"
    cell = plain_cell(cell, column)
    return "" if cell is None else str(cell)


def _pad(text: str, column: Column) -> str:
    width = max(column.width, len(column.name))
    return _printable(text).ljust(width) if column.text else _printable(text).rjust(width)


def _printable(text: str) -> str:
    """Keep control characters in users' text from reaching the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)
