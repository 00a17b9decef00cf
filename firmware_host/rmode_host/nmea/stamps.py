"""The time that a logger wrote beside a sentence."""

import re
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, NamedTuple

from rmode_host.files.text import quote
from rmode_host.files.times import DateOrder, parse_time

_JSON_KEYS = ("toa", "rxuxtime", "rxtime", "utc", "received_at", "timestamp", "time")
"""The first three are AIS-catcher's, whose `timestamp` is a field of the message."""

_MONTH = r"(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}"
_DATE = (
    rf"\d{{1,4}}[-/.年]\d\d?[-/.月]\d{{1,4}}日?|\d\d?[- ]{_MONTH}[- ]\d{{2,4}}"
    rf"|{_MONTH} \d\d?,? \d{{4}}"
)
_CLOCK = r"\d\d?:\d\d:\d\d(?:[.,]\d{1,9})?(?: ?[AP]M\b)?"
# A zone such as CET is taken in, so that the stamp is refused and not read as UTC.
_ZONE = r"(?: ?(?:Z|UTC|[A-Z]{2,3}T)\b)?(?:[+-]\d\d?(?::?\d\d)?| [+-]\d\d:?\d\d)?"
_DATED = re.compile(rf"(?<![\d.])({_DATE})[T_ ,;\t\"]{{1,3}}({_CLOCK})({_ZONE})", re.IGNORECASE)
_CTIME = re.compile(rf"({_MONTH}) +(\d\d?) ({_CLOCK})({_ZONE}) (\d{{4}})(?!\d)")
_COMPACT = re.compile(r"(?<![\d.])(20\d\d)(\d\d)(\d\d)[T_ -]?(\d\d)(\d\d)(\d\d)(?!\d)")
_TIME_OF_DAY = re.compile(rf"\W*({_CLOCK})(?![\d:])")
_UNIX = re.compile(r"(?<![\w.])(\d{10})(?:\.(\d{1,9})|(\d{3}|\d{6}|\d{9}))?(?![\w.])", re.ASCII)
_PADDING = " \t\r\n,;:|[]()<>\"'\ufeff"
_LIKE_A_TIME = re.compile(
    r"(?<![\d.])(?:\d\d?:\d\d(?!\d)|\d{1,4}([-/.])\w{1,3}\1\d{2,4}(?![\d.])|\d{5,}\.\d)"
    r"|\b(?:time(?:stamp)?|date)\W+\w",
    re.IGNORECASE,
)
_LIKE_A_CLOCK = re.compile(r"\W*(?:\d{6}|\d+\.\d+(?![\d.]))")
"""At the start of a line, where loggers put the time since they were switched on."""


class Scale(Enum):
    UTC = auto()
    LOCAL = auto()
    """A date and time that names no zone."""
    TIME_OF_DAY = auto()
    UTC_OR_COUNT = auto()
    """A lone number after the sentence, where rtl_ais puts its count of samples."""


class Stamp(NamedTuple):
    seconds: float
    scale: Scale = Scale.UTC


class StampError(ValueError):
    """There is a stamp, but it cannot be read or trusted."""


def stamp_around(before: str, after: str, date_order: DateOrder | None) -> Stamp | None:
    """From the text on each side of a line's sentences. Raises StampError."""
    if (around := f"{before}\n{after}").isspace():
        return None
    dated = _dated(around, date_order)
    if isinstance(dated, Stamp) and dated.scale == Scale.UTC:
        return dated
    # `gpspipe -uu` follows its local time with Unix time. A row of ours with no time starts empty.
    if not before.startswith(",") and (unix := _UNIX.search(before)):
        return Stamp(_seconds(unix))
    tail = after.strip(_PADDING)
    if unix := _UNIX.fullmatch(re.split(r"[,;:=\s]", tail)[-1]):
        return Stamp(_seconds(unix), Scale.UTC_OR_COUNT if tail.isdigit() else Scale.UTC)
    if isinstance(dated, StampError):
        raise dated
    if dated:
        return dated
    if clock := _TIME_OF_DAY.match(before) or _TIME_OF_DAY.fullmatch(tail):
        return Stamp(_parsed(f"1970-01-01 {clock[1]}", None), Scale.TIME_OF_DAY)
    if _LIKE_A_TIME.search(around) or _LIKE_A_CLOCK.match(before):
        # A spreadsheet may have made a day number of it.
        return Stamp(_parsed(before.strip(_PADDING) or tail, date_order), Scale.LOCAL)
    return None


def stamp_in_field(text: str, date_order: DateOrder | None) -> Stamp:
    """From a tag or a key that is meant to hold UTC. Raises StampError."""
    if unix := _UNIX.fullmatch(text):
        return Stamp(_seconds(unix))
    return Stamp(_parsed(_spelt_out(text), date_order))


def stamp_in_json(fields: Mapping[str, Any], date_order: DateOrder | None) -> Stamp | None:
    keys = _JSON_KEYS[:3] if fields.get("class") == "AIS" else _JSON_KEYS
    key = next((key for key in keys if key in fields), None)
    return None if key is None else stamp_in_field(str(fields[key]), date_order)


def stamp_in_pghp(fields: list[str]) -> Stamp:
    """Gatehouse's `$PGHP,1` dates the message that follows it. Raises StampError."""
    year, month, day, *clock, millisecond = (*fields, *[""] * 8)[1:8]
    time = ":".join(each.zfill(2) if each else "?" for each in clock)
    return Stamp(_parsed(f"{year}-{month}-{day} {time}.{millisecond:0>3}", None))


def _dated(text: str, date_order: DateOrder | None) -> Stamp | StampError | None:
    if not (match := _DATED.search(_CTIME.sub(r"\1 \2 \5 \3\4", _spelt_out(text)))):
        return None
    date, clock, zone = match.groups()
    try:
        seconds = _parsed(f"{date} {clock}{zone}", date_order)
    except StampError as error:
        return error
    return Stamp(seconds, Scale.UTC if zone or "timestamp: " in text else Scale.LOCAL)


def _spelt_out(text: str) -> str:
    return _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", text)


def _parsed(text: str, date_order: DateOrder | None) -> float:
    try:
        return sum(parse_time(text, date_order))
    except ValueError as error:
        raise StampError(f"the stamp {quote(text)} {error}") from None


def _seconds(unix: re.Match[str]) -> float:
    """From seconds, milliseconds, microseconds or nanoseconds."""
    return float(f"{unix[1]}.{unix[2] or unix[3] or 0}")
