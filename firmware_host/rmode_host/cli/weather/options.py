"""The options that say what a weather file does not, for `rmode weather` and `rmode model`."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated

import typer

from rmode_host.cli.options import number
from rmode_host.cli.output import warn
from rmode_host.cli.progress import counter
from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.files.times import DateOrder
from rmode_host.weather import Weather, read_weather

_PANEL = "Weather files"

UnitOption = Annotated[
    list[str] | None,
    typer.Option(
        "--unit",
        metavar="QUANTITY=UNIT",
        help="A unit that the header lacks, such as air=F, wind=kn or pressure=inHg.",
        rich_help_panel=_PANEL,
    ),
]
ColumnOption = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="QUANTITY=NAME",
        help="The column of air, water, dew-point, wind, direction, pressure, humidity or"
        " condition.",
        rich_help_panel=_PANEL,
    ),
]
TimezoneOption = Annotated[
    str | None,
    typer.Option(help="Of times that name none: UTC, Asia/Shanghai...", rich_help_panel=_PANEL),
]
HeadingOption = Annotated[
    float | None,
    number(0, 360, "The NMEA wind sensor is fixed, its zero mark on this true bearing.", _PANEL),
]
KeepDateOption = Annotated[
    bool,
    typer.Option(
        "--keep-date",
        help="Take an old date in RMC or ZDA as true, not as a week rollover.",
        rich_help_panel=_PANEL,
    ),
]


def weather_reader(
    unit: Sequence[str] | None,
    column: Sequence[str] | None,
    timezone: str | None,
    heading_deg: float | None,
    date_order: DateOrder | None,
    encoding: str | None,
    keep_date: bool | None = None,
) -> Callable[[str], list[Weather]]:
    """Reads a file as these options say."""
    return partial(
        read_weather,
        units=_pairs("--unit", unit),
        columns=_pairs("--column", column),
        timezone=timezone,
        heading_deg=heading_deg,
        date_order=date_order,
        encoding=encoding,
        keep_date=keep_date,
        warn=warn,
        advance=counter("observations read"),
    )


def _pairs(option: str, texts: Sequence[str] | None) -> dict[str, str]:
    """From a repeated option's KEY=VALUE."""
    found = {}
    for text in texts or ():
        key, _, value = text.partition("=")
        if not value.strip():
            raise InputError(f"{option} {quote(text)} is not QUANTITY=VALUE")
        found[key.strip().lower()] = value.strip()
    return found
