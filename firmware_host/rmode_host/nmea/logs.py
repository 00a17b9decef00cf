"""What loggers put around sentences: time stamps and tag blocks."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from rmode_host.files.text import quote
from rmode_host.files.times import DateOrder, parse_time
from rmode_host.nmea.framing import Frame, checksum

MAX_LINE_CHARACTERS = 1024

_TAG_BLOCK = re.compile(r"\\([ -\[\]-~]*)\*([0-9A-Fa-f]{2})(?=\\)")
_UNIX_TIME = re.compile(r"(\d{10})(\d{3}|\d{6}|\d{9})?", re.ASCII)
_AROUND_TIME = " \t,;:|[]()<>\"'-\ufeff"
_LOGGED_AT = re.compile(
    r"(?<![\d.])(\d{10})(?:\d{3})?(?!\d)|\d{4}-\d\d-\d\d[T ]\d\d:[\d:.]+(?:Z|[+-]\d\d:?\d\d)"
)


class Stamp(NamedTuple):
    utc_s: float | None
    fault: str | None = None
    """Why what looked like a time could not be read."""


def split_lines(pieces: Iterable[str]) -> Iterator[str]:
    """Lines from text in pieces of any size. Of one that is too long, just enough to show it."""
    held = ""
    for piece in pieces:
        *lines, held = re.split(r"\r\n?|\n", held + piece)
        held = held[: MAX_LINE_CHARACTERS + 1]
        yield from lines
    yield held


def tags_in(text: str) -> dict[str, str] | None:
    """Those of all its tag blocks, or None if one has a wrong checksum."""
    blocks = _TAG_BLOCK.findall(text)
    if any(checksum(block) != int(stated, 16) for block, stated in blocks):
        return None
    return dict(tag.partition(":")[::2] for block, _ in blocks for tag in block.split(","))


def stamp_of(
    line: str, frame: Frame | None, tags: dict[str, str], date_order: DateOrder | None
) -> Stamp:
    """The time in a line's tags, or else before or after its sentence."""
    if (tagged_s := _unix_time(tags.get("c", ""))) or not frame:
        return Stamp(tagged_s)
    prefix = line[: frame.begin].partition("\\")[0].strip(_AROUND_TIME)
    suffix = line[frame.end :].rpartition(",")[2].strip(_AROUND_TIME + "\r\n")
    if unix_s := _unix_time(prefix) or _unix_time(suffix):
        return Stamp(unix_s)
    fault = None
    for text in filter(None, (prefix, suffix)):
        try:
            return Stamp(sum(parse_time(text, date_order)), fault)
        except ValueError as error:
            if text is prefix and ":" in text:
                fault = f"{quote(text)} {error}"
    return Stamp(None, fault)


def logged_at(line: str) -> int | None:
    """The second that a logger wrote anywhere before a `$` sentence."""
    before, dollar, _ = line.partition("$")
    if not (dollar and (stamp := _LOGGED_AT.search(before))):
        return None
    try:
        return parse_time(stamp[1] or stamp[0])[0]
    except ValueError:
        return None


def _unix_time(text: str) -> float | None:
    """In seconds, milliseconds, microseconds or nanoseconds."""
    match = _UNIX_TIME.fullmatch(text)
    return float(f"{match[1]}.{match[2] or 0}") if match else None
