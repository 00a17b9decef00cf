"""`rmode sim receive`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from rmode_gateware.plan import CLOCK_HZ, DEFAULT_IF_HZ
from rmode_host.cli.output import FormatOption, warn, write_rows
from rmode_sim.cli.options import (
    DiscriminatorName,
    DiscriminatorOption,
    EngineOption,
    IfOption,
    settings_of,
)
from rmode_sim.engine import Engine

__all__ = ["receive"]


def receive(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="12-bit samples as little-endian int16 at 10 MS/s, sample 0 on a PPS;"
            " - is standard input.",
        ),
    ],
    engine: EngineOption = Engine.RTL,
    discriminator: DiscriminatorOption = DiscriminatorName.NARROW,
    if_hz: IfOption = DEFAULT_IF_HZ,
    output_format: FormatOption = None,
) -> None:
    """Run the receiver on a capture of ADC samples, and print a row for each second."""
    from rmode_host.cli.columns.receiver import RECEIVER_COLUMNS, receiver_row
    from rmode_sim.capture import Capture
    from rmode_sim.progress import progress, reporting
    from rmode_sim.stations.receiver import measurements, receiver_station, serial_bytes

    settings = settings_of(if_hz, discriminator)
    name = "standard input" if file == "-" else file
    with nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb") as source:
        capture = Capture(source, name)
        station = receiver_station(engine, settings)
        with progress("Receiving", capture.seconds) as advance:
            found = measurements(serial_bytes(station, reporting(capture, advance)))
            write_rows(RECEIVER_COLUMNS, map(receiver_row, found), output_format, live=True)
    if spare := capture.samples_read % CLOCK_HZ:
        warn(f"{name}: the last {spare} samples are less than a second, and give no row")
