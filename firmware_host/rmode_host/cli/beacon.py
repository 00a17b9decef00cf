"""`rmode beacon`."""

from contextlib import closing
from itertools import islice
from typing import Annotated

import typer

from rmode_host.beacon import BeaconSettings, read_beacon_settings, run_beacon
from rmode_host.cli.output import Column, Format, FormatOption, warn, write_rows
from rmode_host.cli.stream.rows import print_seconds

_LICENCE = (
    "transmitting needs a licence, and slots that the authority has assigned to this station;"
    " without both, use a cable and no antenna"
)
_PLAN = (
    Column("slot"),
    Column("slots"),
    Column("kind", width=8, text=True),
    Column("if_hz", decimals=3, width=12),
)


def beacon(
    settings_file: Annotated[
        str, typer.Argument(metavar="SETTINGS", help="A TOML file like examples/beacon.toml.")
    ],
    port: Annotated[
        str | None, typer.Option(help="A serial port or pyserial URL, in place of the file's.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Print a minute's slots, and open no port.")
    ] = False,
    computer_time: Annotated[
        bool,
        typer.Option(
            "--computer-time", help="Without GNSS time, trust this computer's to name the seconds."
        ),
    ] = False,
    seconds: Annotated[
        int | None, typer.Option(min=1, max=2**31, help="Stop after this many frames.")
    ] = None,
    timeout: Annotated[
        float | None, typer.Option(min=0, help="Give up after this many seconds with no frame.")
    ] = None,
    output_format: FormatOption = None,
) -> None:
    """Send AIS and VDES ranging bursts from a beacon board, and print a row for each second.

    Transmitting needs a licence, and assigned slots. The board is silent unless this runs.
    """
    settings = read_beacon_settings(settings_file)
    if check:
        return _print_plan(settings, output_format)
    if port is not None:
        settings = settings.model_copy(update={"port": port})
    with closing(
        run_beacon(settings, warn, computer_time=computer_time, timeout_s=timeout)
    ) as readings:
        warn(_LICENCE)
        print_seconds(islice(readings, seconds), Format.resolve(output_format), live=True)


def _print_plan(settings: BeaconSettings, output_format: Format | None) -> None:
    plan = sorted(
        (slot, slots, burst.kind, burst.if_hz)
        for burst in settings.burst
        for slots in [settings.pattern(burst, 0, 0).slots]
        for slot in burst.first_slots
    )
    names = [column.name for column in _PLAN]
    write_rows(_PLAN, (dict(zip(names, row, strict=True)) for row in plan), output_format)
