"""SigMF metadata, as far as it says how to read the samples and when they were taken."""

import json
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from rmode_host.files.text import quote
from rmode_host.files.times import parse_time
from rmode_host.recordings.samples import SampleLayout

__all__ = ["MAX_METADATA_CHARACTERS", "Metadata", "parse_metadata"]

MAX_METADATA_CHARACTERS = 10_000_000

_DATATYPE = re.compile(r"([cr])(?:([iu])(8)(?:_[lb]e)?|([fiu])(16|32|64)_([lb])e)")
_CLOCK_STEP_S = 1e-6


class Metadata(NamedTuple):
    layout: SampleLayout
    dataset: str | None
    """The samples' file, if it is not named after the metadata."""
    header_bytes: int
    trailing_bytes: int


def parse_metadata(text: str, warn: Callable[[str], None]) -> Metadata:
    """Raises ValueError with the place and the cause."""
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

    datatype = _text(whole, "core:datatype") or ""
    if not (match := _DATATYPE.fullmatch(datatype)) or match.group(4, 5) == ("f", "16"):
        raise ValueError(f"core:datatype {quote(datatype)} is not a SigMF type such as ci16_le")
    dtype = (
        f"{'>' if match[6] == 'b' else '<'}{match[2] or match[4]}{int(match[3] or match[5]) // 8}"
    )
    if _number(whole, "core:num_channels") not in (None, 1):
        raise ValueError("core:num_channels is not 1; split the recording")
    frequencies_hz = {_number(each, "core:frequency") for each in captures} - {None}
    if len(frequencies_hz) > 1 or any(_count(each, "core:header_bytes") for each in captures[1:]):
        raise ValueError("the captures differ in frequency or have headers between; split them")

    is_iq, rate_hz = match[1] == "c", _number(whole, "core:sample_rate")
    start = _start_of(captures, rate_hz, _count(whole, "core:offset"), warn)
    layout = SampleLayout(dtype, 1 + is_iq, is_iq, rate_hz, next(iter(frequencies_hz), None), start)
    return Metadata(
        layout,
        _text(whole, "core:dataset"),
        _count(captures[0], "core:header_bytes"),
        _count(whole, "core:trailing_bytes"),
    )


def _start_of(
    captures: list[dict[str, Any]], rate_hz: float | None, first: int, warn: Callable[[str], None]
) -> tuple[int, float] | None:
    starts = []
    for capture in captures:
        if (stamp := _text(capture, "core:datetime")) is not None and rate_hz:
            try:
                utc, fraction = parse_time(stamp)
            except ValueError as error:
                raise ValueError(f"core:datetime {quote(stamp)} {error}") from None
            samples = max(_count(capture, "core:sample_start") - first, 0)
            starts.append((utc, fraction - samples / max(rate_hz, 1)))
    if any(abs(utc - starts[0][0] + part - starts[0][1]) > _CLOCK_STEP_S for utc, part in starts):
        warn("the captures' times do not run on from each other, so core:datetime is not used")
        return None
    return starts[0] if starts else None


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
    value = _number(fields, key) or 0
    if value < 0 or value != math.floor(value):
        raise ValueError(f"{key} is {value:g}, and should be a whole number from 0")
    return int(value)
