"""`rmode loran`."""

from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from rmode_gateware.loran_plan import GRIS
from rmode_host.cli import options as shared
from rmode_host.cli.loran.rows import ARRIVAL_COLUMNS, MESSAGE_COLUMNS, arrival_row, message_row
from rmode_host.cli.output import FormatOption, Row, warn, write_rows
from rmode_host.cli.progress import counter
from rmode_host.cli.toa.values import parse_hertz, parse_start
from rmode_host.errors import InputError
from rmode_host.files.growing import is_stream
from rmode_host.files.outputs import check_picture
from rmode_host.files.text import quote
from rmode_host.loran import Arrival, Message, open_sources, read_listings, receive
from rmode_host.loran.receiver import Result
from rmode_host.loran.table import station_name
from rmode_host.recordings.recording import SampleFormat

_RECORDING = "Where the file does not say"


def loran(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="IQ that covers 100 kHz; - for standard input."),
    ],
    gri: Annotated[
        list[int] | None,
        typer.Option(min=GRIS[0], max=GRIS[-1], help="Look for this chain only. May be repeated."),
    ] = None,
    messages: Annotated[
        bool, typer.Option("--messages", help="Print Eurofix messages in place of ranges.")
    ] = False,
    station: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Print this one only, such as 6731Y. May be repeated."),
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="CSV", help="More stations, with emission_delay_us.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="PNG", help="Draw the mean pulses and the delays.")
    ] = None,
    sample_format: Annotated[
        SampleFormat | None, typer.Option(help="Of a raw file.", rich_help_panel=_RECORDING)
    ] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="Samples a second.", rich_help_panel=_RECORDING)
    ] = None,
    center_hz: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="The tuning, if not 100k.", rich_help_panel=_RECORDING),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(metavar="UTC", help="The first sample's time.", rich_help_panel=_RECORDING),
    ] = None,
    date: Annotated[
        datetime | None,
        typer.Option(
            formats=["%Y-%m-%d"],
            metavar="YYYY-MM-DD",
            help="The UTC day of a KiwiSDR's stamps, which hold no week.",
            rich_help_panel=_RECORDING,
        ),
    ] = None,
    encoding: shared.EncodingOption = None,
    output_format: FormatOption = None,
) -> None:
    """Time each Loran station in a recording, or decode its Eurofix messages."""
    check_picture(plot, [*files, *filter(None, [table])])
    wanted = {_station(each) for each in station or ()}
    sources = open_sources(
        files,
        sample_format=sample_format,
        rate_hz=parse_hertz("--rate", rate),
        center_hz=parse_hertz("--center-hz", center_hz),
        start=parse_start(start),
        day_utc=int(date.replace(hour=12, tzinfo=UTC).timestamp()) if date else None,
        warn=warn,
    )
    listings = read_listings(table, encoding)
    results = _only(wanted, receive(sources, gris=gri or (), listings=listings, warn=warn))
    if plot:
        from rmode_host.loran.plots import plotting

        results = plotting(results, plot)
    columns = MESSAGE_COLUMNS if messages else ARRIVAL_COLUMNS
    write_rows(columns, _rows(results, messages), output_format, live=any(map(is_stream, files)))


def _station(text: str) -> str:
    if name := station_name(text):
        return name
    raise InputError(f"--station {quote(text)} is not a GRI and a letter, such as 6731Y")


def _only(wanted: set[str], results: Iterable[Result]) -> Iterator[Result]:
    """Those of the stations wanted, or of all. Tells of progress, and of what was not heard."""
    heard, advance, time_s = set(), counter("s of signal"), None
    for result in results:
        heard.add(result.station)
        if isinstance(result, Arrival) and result.time_s != time_s:
            time_s = result.time_s
            advance(1)
        if not wanted or result.station in wanted:
            yield result
    if not heard:
        warn("no Loran station; check --gri, the rate, the sample format and --center-hz")
    elif wanted - heard:
        warn(f"{', '.join(sorted(wanted - heard))} not heard, only {', '.join(sorted(heard))}")


def _rows(results: Iterable[Result], messages: bool) -> Iterator[Row]:
    for result in results:
        if messages and isinstance(result, Message):
            yield message_row(result)
        elif not messages and isinstance(result, Arrival):
            yield arrival_row(result)
