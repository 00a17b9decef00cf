"""`rmode sim receive`."""

from typing import Annotated

import typer

from rmode_gateware.plan import CLOCK_HZ, DEFAULT_IF_HZ
from rmode_host.cli.echo_options import (
    PlotOption,
    ResponseOption,
    SaveResponseOption,
    watching_echoes,
)
from rmode_host.cli.output import FormatOption, warn, write_rows
from rmode_host.files.text import display_name, open_binary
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
    response: ResponseOption = None,
    save_response: SaveResponseOption = None,
    plot: PlotOption = None,
) -> None:
    """Run the receiver on a capture of ADC samples, and print a row for each second."""
    from rmode_host.cli.columns.receiver import ECHO_COLUMNS, RECEIVER_COLUMNS, receiver_row
    from rmode_host.link import read_byte_log
    from rmode_sim.capture import Capture
    from rmode_sim.progress import progress, reporting
    from rmode_sim.stations.receiver import receiver_station, serial_bytes

    settings = settings_of(if_hz, discriminator)
    name = display_name(file)
    with watching_echoes(response, save_response, plot) as follow, open_binary(file) as source:
        capture = Capture(source, name)
        station = receiver_station(engine, settings)
        with progress("Receiving", capture.seconds) as advance:
            sent = serial_bytes(station, reporting(capture, advance))
            found = read_byte_log(sent, look_ahead=False, channels=bool(follow))
            checked = follow(found) if follow else found
            rows = (receiver_row(each.measurement) for each in checked if each.measurement)
            write_rows(RECEIVER_COLUMNS + ECHO_COLUMNS, rows, output_format, live=True)
    if spare := capture.samples_read % CLOCK_HZ:
        warn(f"{name}: the last {spare} samples are less than a second, and give no row")
