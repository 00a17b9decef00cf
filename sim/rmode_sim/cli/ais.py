"""`rmode sim ais`."""

from typing import Annotated

import typer

from rmode_gateware.ais_frames import AisSettings, Channels
from rmode_gateware.ais_plan import BIT_HZ, FCS_BITS, HEADER_BITS, PREAMBLE_BITS
from rmode_gateware.choices import ChannelsName
from rmode_gateware.plan import CLOCK_HZ, DEFAULT_IF_HZ
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.cli.output import FormatOption, RowWriter, warn
from rmode_host.cli.toa.options import BitRateOption, MethodOption
from rmode_host.files.text import display_name, open_binary
from rmode_sim.cli.options import DiscriminatorName, EngineOption, IfOption, settings_of
from rmode_sim.engine import Engine

__all__ = ["ChannelsOption", "ais", "ais_settings_of"]

ChannelsOption = Annotated[
    ChannelsName, typer.Option(help="At the IF: 162.000 MHz with both channels, or one channel.")
]

_LEAST_SAMPLES = CLOCK_HZ * (PREAMBLE_BITS + HEADER_BITS + FCS_BITS) // BIT_HZ
"""No burst is shorter."""


def ais(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="12-bit samples as little-endian int16 at 10 MS/s; - is standard input.",
        ),
    ],
    engine: EngineOption = Engine.RTL,
    method: MethodOption = Method.ML,
    bit_rate: BitRateOption = BitRate.FIT,
    if_hz: IfOption = DEFAULT_IF_HZ,
    channels: ChannelsOption = ChannelsName.BOTH,
    output_format: FormatOption = None,
) -> None:
    """Run the AIS receiver on a capture of ADC samples, and print a row for each burst."""
    from rmode_host.ais.board import time_bursts
    from rmode_host.cli.columns.burst import TIMED_COLUMNS, BoardBurstRows
    from rmode_sim.capture import Capture
    from rmode_sim.progress import progress, reporting
    from rmode_sim.stations.ais import ais_station, drained_bytes, records_in

    settings = ais_settings_of(if_hz, channels)
    name = display_name(file)
    rows, found, unrefined = BoardBurstRows(), 0, 0
    with open_binary(file) as source:
        capture = Capture(source, name, _LEAST_SAMPLES)
        station = ais_station(engine, settings)
        with progress("Receiving", capture.seconds) as advance:
            writer = RowWriter(TIMED_COLUMNS, output_format, live=True)
            records = records_in(drained_bytes(station, reporting(capture, advance)))
            for burst in time_bursts(records, method, bit_rate):
                writer.write(rows.timed(burst))
                found += 1
                unrefined += burst.method != method
    if not found:
        warn(f"{name}: no AIS burst; check --if-hz and --channels")
    if unrefined:
        warn(f"{name}: {unrefined} of {found} bursts had no usable snapshot; see `method`")


def ais_settings_of(if_hz: float, channels: ChannelsName) -> AisSettings:
    if_word = settings_of(if_hz, DiscriminatorName.NARROW).if_word
    return AisSettings(if_word, Channels[channels.name], snapshots=1)
