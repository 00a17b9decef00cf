"""`rmode weather read` and `rmode weather import`."""

import time
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from rmode_host.asf.files.site import read_any_site
from rmode_host.cli.options import DateOrderOption, EncodingOption, number
from rmode_host.cli.output import Column, FormatOption, warn, write_rows
from rmode_host.cli.weather.options import (
    ColumnOption,
    HeadingOption,
    KeepDateOption,
    TimezoneOption,
    UnitOption,
    weather_reader,
)
from rmode_host.link.port import Port
from rmode_host.utc import format_utc
from rmode_host.weather import NmeaWeather, Weather

app = typer.Typer(help="Read weather from NDBC, Weather Underground, CSV or NMEA, and store it.")

_COLUMNS = (
    Column("utc", width=20, text=True),
    Column("air_c", decimals=2, width=6),
    Column("water_c", decimals=2),
    Column("wind_m_s", decimals=3),
    Column("wind_deg", decimals=1),
    Column("pressure_hpa", decimals=2),
    Column("humidity_pct", decimals=1),
    Column("condition", text=True),
)
_PATIENCE_S = 10


@app.command()
def read(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A file, - for a pipe, or a port with live NMEA.")
    ],
    unit: UnitOption = None,
    column: ColumnOption = None,
    timezone: TimezoneOption = None,
    heading_deg: HeadingOption = None,
    baud: Annotated[int, number(50, 4_000_000, "Of a port.")] = 4800,
    seconds: Annotated[float | None, number(0, 1e9, "Leave a port after this long.")] = None,
    date_order: DateOrderOption = None,
    encoding: EncodingOption = None,
    keep_date: KeepDateOption = False,
    output_format: FormatOption = None,
) -> None:
    """Print weather in UTC and SI units, oldest first."""
    live = "://" in file or Path(file).is_char_device()
    reader = weather_reader(unit, column, timezone, heading_deg, date_order, encoding, keep_date)
    found = _listen(file, baud, NmeaWeather(heading_deg), seconds) if live else reader(file)
    rows = (each._asdict() | {"utc": format_utc(each.utc)} for each in found)
    write_rows(_COLUMNS, rows, output_format, live=live)


@app.command("import")
def import_(
    site_file: Annotated[str, typer.Argument(metavar="SITE", help="The station's site file.")],
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files of weather.")],
    unit: UnitOption = None,
    column: ColumnOption = None,
    timezone: TimezoneOption = None,
    heading_deg: HeadingOption = None,
    date_order: DateOrderOption = None,
    encoding: EncodingOption = None,
    keep_date: KeepDateOption = False,
) -> None:
    """Add weather to a site's store, even while its station runs. A repeat changes nothing."""
    from rmode_host.station import open_store

    site = read_any_site(site_file, warn=warn)
    reader = weather_reader(unit, column, timezone, heading_deg, date_order, encoding, keep_date)
    contents = [reader(file) for file in files]  # A bad file stops them all.
    with open_store(site_file, site, create=True) as store:
        for file, found in zip(files, contents, strict=True):
            span = f"{format_utc(found[0].utc)} to {format_utc(found[-1].utc)}"
            warn(f"{file}: stored {store.add_weather(found):,} observations, {span}")


def _listen(name: str, baud: int, decoder: NmeaWeather, seconds: float | None) -> Iterator[Weather]:
    """Dated by this computer's clock."""
    began_s, told = time.monotonic(), False
    with closing(Port(name, baud, warn)) as port:
        while seconds is None or time.monotonic() - began_s < seconds:
            arrival = port.read()
            yield from decoder.feed(arrival.data, int(arrival.wall_s))
            if not told and time.monotonic() - began_s > _PATIENCE_S:
                told = True
                silence = [] if decoder.observations else ["no weather yet; check --baud"]
                for problem in [*decoder.problems()] or silence:
                    warn(f"{name}: {problem}")
    yield from decoder.flush()
    for problem in decoder.problems():
        warn(f"{name}: {problem}")
