"""Reads a record of a PPS's time error: seconds, one value a line, one line a second."""

import gzip
import re
import zlib
from array import array
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.typing import NDArray

from rmode_host.errors import InputError
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import display_name, lines_of, open_text, quote

__all__ = ["read_pps_record"]

_LARGEST_ERROR_S = 0.5
_COMMENT = re.compile(r"(#(?!N/A|[A-Z/0]+!)|%).*")
"""Not a spreadsheet's `#N/A` or `#VALUE!`, which stands where a value should."""
_PADDING = " \t\r\n\xa0\udca0\ufeff\x1a\0\"';,"
_NO_HEADING = re.compile(
    r"^(#|[-+−–]?[.,]?\d|[-+]?(nan|inf|n/?a|null)\b)|\d(e-\d+|[.,]0{4}\d+)$", re.IGNORECASE
)
"""A value, a mark for a missing one, or a value with something before it."""


def read_pps_record(path: str | Path) -> NDArray[np.float64]:
    """How late each pulse was, in seconds. A name that ends in `.gz` is unpacked.

    Blank lines, comments after `#` or `%`, and headings before the first value are skipped.
    Anything else that is not one number raises InputError, as skipping it would shift time.
    """
    name = display_name(path)
    if not name.lower().endswith(".gz"):
        with open_text(path) as text:
            return _values(text, name)
    try:
        with gzip.open(path, "rt", encoding="utf-8-sig", errors="surrogateescape") as text:
            return _values(text, name)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name}: not a whole gzip file: {error}") from None


def _values(text: TextIO, name: str) -> NDArray[np.float64]:
    values = array("d")
    for number, line in enumerate(lines_of(text, name), 1):
        # A comma may be the start of a number, so only the line's end is cleared of them.
        cell = _COMMENT.sub("", line).rstrip(_PADDING).lstrip(_PADDING.removesuffix(","))
        if not cell or not (values or _NO_HEADING.search(cell)):
            continue
        place = f"{name}, line {number}: {quote(cell)}"
        try:
            value = parse_number(cell)
        except ValueError as error:
            raise InputError(f"{place} {error}; a record has one value a line") from None
        if abs(value) > _LARGEST_ERROR_S:
            raise InputError(
                f"{place} is too large for a PPS's error; a record has one value a line, in seconds"
            )
        values.append(value)
    if not values:
        raise InputError(f"{name}: holds no values; a record has one a line, in seconds")
    return np.asarray(values)
