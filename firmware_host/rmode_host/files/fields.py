"""The kinds of value that several files of settings hold, for pydantic."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo

from rmode_gateware.clock_plan import MAX_CABLE_DELAY_NS
from rmode_host.files.angles import parse_latitude, parse_longitude
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import legible


def from_text(parse: Callable[[str], object]) -> BeforeValidator:
    return BeforeValidator(lambda value: parse(value) if isinstance(value, str) else value)


def within(lowest: float, highest: float) -> object:
    return Field(ge=lowest, le=highest, strict=True, allow_inf_nan=False)


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("holds a control character; write a backslash twice")
    return text


def _mmsi_of(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text.strip()):
        raise ValueError("must be nine digits")
    return int(text)


def _from_the_folder(file: str, info: ValidationInfo) -> str:
    return str((info.context or {}).get("folder", Path()) / Path(file).expanduser())


PortName = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_printable)]
Baud = Annotated[int, Field(ge=300, le=4_000_000, strict=True)]
File = Annotated[PortName, AfterValidator(_from_the_folder)]
"""Named from the `folder` in the validation's context."""
Name = Annotated[str, from_text(lambda text: legible(text).strip())]
Mmsi = Annotated[int, Field(ge=1, le=999_999_999, strict=True), from_text(_mmsi_of)]
Latitude = Annotated[float, within(-90, 90), from_text(parse_latitude)]
Longitude = Annotated[float, within(-180, 180), from_text(parse_longitude)]
CableDelay = Annotated[
    float, within(-MAX_CABLE_DELAY_NS, MAX_CABLE_DELAY_NS), from_text(parse_number)
]
