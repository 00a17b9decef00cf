"""Opens users' text files, whichever program saved them."""

import codecs
import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TextIO, cast

from rmode_host.errors import InputError
from rmode_host.files.code_page import only_where_needed

__all__ = [
    "MAX_LINE_CHARACTERS",
    "display_name",
    "encoding_of",
    "is_database",
    "legible",
    "lines_of",
    "open_binary",
    "open_text",
    "quote",
]

MAX_LINE_CHARACTERS = 65_536

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_SQLITE = b"SQLite format 3\0"
_NOT_TEXT = {
    _SQLITE: "a database; `rmode export` writes a station's store as CSV",
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV",
    b"\xd0\xcf\x11\xe0": "a workbook; save it as CSV",
    b"\x1f\x8b\x08": "compressed; unpack it first",
}
_UNDECODED = re.compile("[\ud800-\udfff]")
_QUOTED_CHARACTERS = 60


class CodePageError(ValueError):
    """Some bytes did not decode."""


def display_name(path: str | Path) -> str:
    return "standard input" if str(path) == "-" else str(path)


def home_path(name: str) -> Path:
    """As in a shell: `~` is the home folder, and a `~name` that is no user's stays as it is."""
    try:
        return Path(name).expanduser()
    except RuntimeError:
        return Path(name)


@contextmanager
def open_binary(path: str | Path) -> Iterator[io.BufferedReader]:
    """The file, or standard input for `-`."""
    with nullcontext(sys.stdin.buffer) if str(path) == "-" else Path(path).open("rb") as file:
        yield cast(io.BufferedReader, file)


@contextmanager
def open_text(path: str | Path, encoding: str | None = None) -> Iterator[TextIO]:
    """Decode by the byte-order mark, else as unmarked UTF-16 or UTF-8, else by `encoding`.

    No code page is guessed. Bytes that do not decode become surrogates, so they do no harm in a
    title or an unused column; pass text that matters through `legible`.
    """
    with open_binary(path) as file:
        encoding = encoding_of(path, file.peek(64), encoding)
        text = io.TextIOWrapper(file, encoding, errors="surrogateescape")
        try:
            yield text
        except UnicodeError as error:
            raise InputError(f"{display_name(path)}: damaged {encoding} text: {error}") from None
        finally:
            text.detach()


def read_text(path: str | Path, most_characters: int) -> str:
    """Raises InputError for a longer one, without reading the rest of it."""
    with open_text(path) as file:
        text = file.read(most_characters + 1)
    if len(text) > most_characters:
        limit = f"the limit of {most_characters} characters"
        raise InputError(f"{display_name(path)}: longer than {limit}")
    return text


def lines_of(text: TextIO, file: str) -> Iterator[str]:
    """Raises InputError at a line past the limit, without reading the rest of it."""
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_CHARACTERS + 1), ""), 1):
        if len(line) > MAX_LINE_CHARACTERS:
            raise InputError(
                f"{file}, line {number}: longer than the limit of {MAX_LINE_CHARACTERS} characters"
            )
        yield line.lstrip("\ufeff\x1a\0") or "\n"


def is_database(path: str | Path) -> bool:
    """Whether it is an SQLite file, of any name. A pipe is left unread."""
    if not Path(path).is_file():
        return False
    with Path(path).open("rb") as file:
        return file.read(len(_SQLITE)) == _SQLITE


def legible(text: str) -> str:
    """Return `text`, or raise ValueError if some of its bytes did not decode."""
    if _UNDECODED.search(text):
        raise CodePageError("is in a legacy code page; save the file as UTF-8")
    return text


def quote(text: str) -> str:
    """A value as a message shows it: quoted, and cut short."""
    shown = _UNDECODED.sub("?", text[:_QUOTED_CHARACTERS])
    return repr(shown + "..." * (len(text) > _QUOTED_CHARACTERS))


def encoding_of(path: str | Path, head: bytes, stated: str | None) -> str:
    """The encoding of a file that starts with `head`. Raises InputError if it is not text."""
    head = head[:64]
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise InputError(f"{display_name(path)}: this is {what}")
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    try:
        io.TextIOWrapper(io.BytesIO(), stated or "utf-8")
    except LookupError:
        raise InputError(f"--encoding: no text encoding is named {quote(stated or '')}") from None
    even, odd = head[::2], head[1::2]
    if 0 not in even and odd.count(0) > len(odd) / 2:
        return "utf-16-le"
    if 0 not in odd and even.count(0) > len(even) / 2:
        return "utf-16-be"
    return only_where_needed(stated) if stated else "utf-8"
