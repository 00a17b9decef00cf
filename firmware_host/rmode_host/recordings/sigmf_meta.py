"""SigMF metadata, as far as it says how to read the samples and when they were taken.

The sigmf library does not do this job. It takes longer to import than a short recording takes to
decode, unpacks compressed archives into memory, and leaves gaps to its caller. The tests read what
it writes.
"""

import json
import math
import re
from dataclasses import replace
from typing import Any, NamedTuple

from rmode_host.files.text import quote
from rmode_host.files.times import parse_time
from rmode_host.recordings.samples import SampleLayout
from rmode_host.recordings.sigmf_captures import Capture, Segment, Stamp, lay_out
from rmode_host.recordings.stream import Warn

__all__ = ["MAX_METADATA_CHARACTERS", "Metadata", "parse_metadata"]

MAX_METADATA_CHARACTERS = 10_000_000

_DATATYPE = re.compile(r"([cr])(?:([iu])(8)(?:_[lb]e)?|([fiu])(16|32|64)_([lb])e)")
_FRACTION = re.compile(r"(?<=\d\d[.,])(\d{1,12})\d*(?=\D*$|[+-])")
"""SigMF allows any number of digits, and a picosecond is fine enough."""


class Metadata(NamedTuple):
    layout: SampleLayout
    dataset: str | None
    """The samples' file, if it is not named after the metadata."""
    header_bytes: int
    trailing_bytes: int


def parse_metadata(text: str, warn: Warn) -> Metadata:
    """For samples that `read_blocks` can read in one run; `open_recording` reads any.

    Raises ValueError with the place and the cause.
    """
    metadata, segments = parse_segments(text, None, warn)
    if any(each.header_bytes or each.after.retuned_hz for each in segments[1:]):
        raise ValueError("the captures differ in frequency or have headers between; split them")
    if any(each.filled or each.after.lost_s or not each.after.exact for each in segments):
        warn("the captures' times do not run on from each other, so core:datetime is not used")
        return metadata._replace(layout=replace(metadata.layout, start=None))
    return metadata


def parse_segments(text: str, rate_hz: float | None, warn: Warn) -> tuple[Metadata, list[Segment]]:
    """`rate_hz` overrules the metadata's. Raises ValueError with the place and the cause."""
    whole, listed = _objects_in(text)
    datatype = _text(whole, "core:datatype") or ""
    if not (match := _DATATYPE.fullmatch(datatype)) or match.group(4, 5) == ("f", "16"):
        raise ValueError(f"core:datatype {quote(datatype)} is not a SigMF type such as ci16_le")
    dtype = (
        f"{'>' if match[6] == 'b' else '<'}{match[2] or match[4]}{int(match[3] or match[5]) // 8}"
    )
    if _number(whole, "core:num_channels") not in (None, 1):
        raise ValueError("core:num_channels is not 1; split the recording")

    is_iq, stated_hz = match[1] == "c", _number(whole, "core:sample_rate")
    captures = sorted(map(_capture_of, listed), key=lambda capture: capture.sample)
    center_hz = next((each.center_hz for each in captures if each.center_hz is not None), None)
    offset = _count(whole, "core:offset")
    start, segments = lay_out(captures, offset, max(rate_hz or stated_hz or 1, 1), center_hz, warn)
    layout = SampleLayout(dtype, 1 + is_iq, is_iq, stated_hz, center_hz, start)
    dataset, trailing_bytes = _text(whole, "core:dataset"), _count(whole, "core:trailing_bytes")
    return Metadata(layout, dataset, captures[0].header_bytes, trailing_bytes), segments


def _objects_in(text: str) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    if len(text) > MAX_METADATA_CHARACTERS:
        raise ValueError(f"more than the limit of {MAX_METADATA_CHARACTERS} characters")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise ValueError("nested too deeply to be SigMF") from None
    whole = document.get("global") if isinstance(document, dict) else None
    if not isinstance(whole, dict):
        raise ValueError("not SigMF metadata: it has no `global` object")
    captures = document.get("captures") or [{}]
    if not (isinstance(captures, list) and all(isinstance(each, dict) for each in captures)):
        raise ValueError("`captures` is not a list of objects")
    return whole, captures


def _capture_of(fields: dict[str, Any]) -> Capture:
    counted = fields.get("core:global_index") is not None
    return Capture(
        _count(fields, "core:sample_start"),
        _count(fields, "core:header_bytes"),
        _number(fields, "core:frequency"),
        _count(fields, "core:global_index") if counted else None,
        _stamp_of(_text(fields, "core:datetime")),
    )


def _stamp_of(text: str | None) -> Stamp | None:
    if text is None:
        return None
    try:
        utc, fraction = parse_time(_FRACTION.sub(r"\1", text))
    except ValueError as error:
        raise ValueError(f"core:datetime {quote(text)} {error}") from None
    digits = _FRACTION.search(text)
    return Stamp(utc, fraction, 10.0 ** -len(digits[1]) if digits else 1.0)


def _text(fields: dict[str, Any], key: str) -> str | None:
    value = fields.get(key)
    if value is None or isinstance(value, str):
        return value
    raise ValueError(f"{key} is {quote(json.dumps(value))}, and should be text")


def _number(fields: dict[str, Any], key: str) -> float | None:
    value = fields.get(key)
    if value is None:
        return None
    if type(value) in (int, float) and abs(value) < 1e18:
        return float(value)
    raise ValueError(f"{key} is {quote(json.dumps(value))}, and should be a number")


def _count(fields: dict[str, Any], key: str) -> int:
    value = fields.get(key)
    # A radio that counts its samples from 1970 is past what a float holds exactly.
    if type(value) is int and 0 <= value < 1 << 64:
        return value
    value = _number(fields, key) or 0
    if value < 0 or value != math.floor(value):
        raise ValueError(f"{key} is {value:g}, and should be a whole number from 0")
    return int(value)
