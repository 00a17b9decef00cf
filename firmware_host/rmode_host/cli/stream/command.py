"""`rmode stream`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from rmode_gateware.frames import AisFrame, VdesFrame
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.cli.echo_options import (
    PlotOption,
    ResponseOption,
    SaveResponseOption,
    watching_echoes,
)
from rmode_host.cli.output import Format, FormatOption, warn
from rmode_host.cli.stream.rows import (
    print_bursts,
    print_cold_bursts,
    print_seconds,
    print_vdes_bursts,
)
from rmode_host.cli.toa.options import (
    BitRateOption,
    MethodOption,
    SequenceOption,
    is_given,
    refuse_options,
)
from rmode_host.errors import InputError
from rmode_host.link import StreamOptions, open_stream
from rmode_host.link.board_port import USUAL_BAUDS_TEXT
from rmode_host.link.kinds import STATION_KINDS

_MAX_BAUD = 100_000_000
_ECHO_OPTIONS = "response", "save_response", "plot"

BaudOption = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=_MAX_BAUD,
        help="The board's serial rate.",
        show_default=f"finds {USUAL_BAUDS_TEXT}",
    ),
]


class Rows(StrEnum):
    BURSTS = "bursts"
    SECONDS = "seconds"


def stream(
    context: typer.Context,
    port: Annotated[
        str,
        typer.Argument(
            metavar="PORT", help="A serial port, a pyserial URL, a saved byte log, or - for one."
        ),
    ],
    gnss: Annotated[
        str | None,
        typer.Option(
            metavar="NMEA", help="Take UTC from this port, URL or file, not through the board."
        ),
    ] = None,
    gnss_out: Annotated[
        Path | None,
        typer.Option(help="Write the GNSS bytes that the board forwards to a new file or a pipe."),
    ] = None,
    keep_date: Annotated[
        bool, typer.Option("--keep-date", help="Take an old GNSS date as true, not as a rollover.")
    ] = False,
    record: Annotated[
        Path | None, typer.Option(help="Also save the bytes and their times in this new file.")
    ] = None,
    seconds: Annotated[
        int | None, typer.Option(min=1, max=2**31, help="Stop after this many frames.")
    ] = None,
    timeout: Annotated[
        float | None,
        typer.Option(min=0, help="Give up after this many seconds with no frame from a port."),
    ] = None,
    start: Annotated[
        str | None, typer.Option(metavar="UTC", help="The utc of a saved log's first frame.")
    ] = None,
    start_second: Annotated[
        int | None, typer.Option(min=0, help="--start is the utc of this `second` instead.")
    ] = None,
    rows: Annotated[
        Rows | None, typer.Option(help="From an AIS or VDES board.", show_default="bursts")
    ] = None,
    method: MethodOption = Method.ML,
    bit_rate: BitRateOption = BitRate.FIT,
    sequence: SequenceOption = None,
    baud: BaudOption = None,
    gnss_baud: Annotated[
        int, typer.Option(min=1, max=_MAX_BAUD, help="The GNSS receiver's serial rate.")
    ] = 9600,
    output_format: FormatOption = None,
    response: ResponseOption = None,
    save_response: SaveResponseOption = None,
    plot: PlotOption = None,
    no_gnss: Annotated[
        bool,
        typer.Option("--no-gnss", help="Take the slots from the bursts, and UTC from Message 4."),
    ] = False,
    trust: Annotated[
        list[int] | None,
        typer.Option(
            metavar="MMSI",
            min=0,
            max=999_999_999,
            help="With --no-gnss, range and believe only these stations. May be repeated.",
        ),
    ] = None,
) -> None:
    """Print a board's frames, labelled with UTC: a row for each second or burst."""
    if no_gnss:
        refuse_options(context, ["gnss", "rows", *_ECHO_OPTIONS], "does not go with --no-gnss")
    else:
        refuse_options(context, ["trust"], "needs --no-gnss")
    options = StreamOptions(
        baud=baud,
        gnss=gnss,
        gnss_baud=gnss_baud,
        gnss_out=gnss_out,
        keep_date=keep_date,
        record=record,
        seconds=seconds,
        timeout_s=timeout,
        start=start,
        start_second=start_second,
        channels=bool(response or save_response or plot),
    )
    with (
        watching_echoes(response, save_response, plot) as follow,
        open_stream(port, warn, options) as board,
    ):
        if board.kind is not VdesFrame:
            refuse_options(context, ["sequence"], "is for a VDES board")
        elif rows != Rows.SECONDS:
            refuse_options(context, ["method", "trust"], "is for an AIS board")
        if no_gnss and board.kind in (AisFrame, VdesFrame):
            rate = bit_rate if is_given(context, "bit_rate") else None
            print_cold_bursts(board, Format.resolve(output_format), method, rate, sequence, trust)
        elif board.kind is VdesFrame and rows != Rows.SECONDS and not follow:
            symbol_rate = bit_rate if is_given(context, "bit_rate") else BitRate.EXACT
            print_vdes_bursts(board, Format.resolve(output_format), sequence or [], symbol_rate)
        elif board.kind is AisFrame and rows != Rows.SECONDS and not follow:
            print_bursts(board, Format.resolve(output_format), method, bit_rate)
        elif rows == Rows.BURSTS or no_gnss:
            kind = STATION_KINDS[board.kind]
            raise InputError(f"{board.name}: the board is {kind}, which hears no bursts")
        else:
            readings = follow(board.readings()) if follow else board.readings()
            print_seconds(readings, Format.resolve(output_format), live=board.live)
