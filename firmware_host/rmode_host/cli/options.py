"""Options that several commands have, and the parsing of their values."""

import math
from typing import Annotated, Any

import typer

from rmode_host.errors import InputError
from rmode_host.files.angles import parse_latitude, parse_longitude
from rmode_host.files.text import quote
from rmode_host.files.times import DateOrder
from rmode_host.navigation import Place, Signal


def number(least: float, most: float, meaning: str, panel: str | None = None, **more: Any) -> Any:
    """An option that is refused outside its limits, and when it is not a number at all."""

    def check(value: float | None) -> float | None:
        if value is not None and not (math.isfinite(value) and least <= value <= most):
            raise typer.BadParameter(f"{value:g} is not between {least:g} and {most:g}")
        return value

    return typer.Option(help=meaning, callback=check, rich_help_panel=panel, **more)


StationsArgument = Annotated[
    str, typer.Argument(metavar="STATIONS", help="A table of station, lat, lon and height_m.")
]
RangesArgument = Annotated[
    str,
    typer.Argument(
        metavar="RANGES",
        help="A table of utc, station, pseudorange_m, sigma_m and doppler_hz; - for a pipe.",
    ),
]
SignalOption = Annotated[
    Signal, typer.Option(help="Straight lines between antennas, or geodesics.")
]
HeightOption = Annotated[float, number(-500, 10_000, "The antenna's, above the ellipsoid.")]
SigmaOption = Annotated[
    float | None, number(1e-6, 1e6, "Of ranges that state none.", show_default="10; Loran 15")
]
ClockWalkOption = Annotated[
    float, number(0, 1e6, "The clock's random walk: its σ after a second.", "Filter")
]
DriftWalkOption = Annotated[float, number(0, 1e4, "The same for the clock's drift.", "Filter")]
DateOrderOption = Annotated[
    DateOrder | None, typer.Option(help="How to read a date such as 01/02/2026.")
]
EncodingOption = Annotated[str | None, typer.Option(help="The tables' code page, if any.")]


def parse_place(option: str, text: str) -> Place:
    """LAT,LON, or LAT;LON where commas are decimal."""
    parts = text.split(";" if ";" in text else ",")
    if len(parts) != 2:
        raise InputError(f"{option} {quote(text)} is not LAT,LON, such as 38.84,121.56")
    angles = []
    for part, parse in zip(parts, (parse_latitude, parse_longitude), strict=True):
        try:
            angles.append(parse(part))
        except ValueError as error:
            raise InputError(f"{option}: {quote(part)} {error}") from None
    return angles[0], angles[1]
