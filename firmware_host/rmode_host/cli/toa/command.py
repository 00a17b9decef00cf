"""`rmode toa`."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from numpy.typing import NDArray

from rmode_host import ais
from rmode_host.ais.compiled import when_compiling
from rmode_host.cli.columns.toa import STATION_COLUMNS, BurstRows, write_stations
from rmode_host.cli.output import Format, FormatOption, RowWriter, warn
from rmode_host.cli.progress import counter
from rmode_host.cli.toa.options import (
    BitRateOption,
    MethodOption,
    SequenceOption,
    is_given,
    refuse_options,
)
from rmode_host.cli.toa.values import parse_hertz, parse_start
from rmode_host.errors import InputError
from rmode_host.recordings.recording import Recording, SampleFormat, open_recording
from rmode_host.recordings.samples import Blocks

_COMPILING = "compiling the receiver, which takes about 20 s; later runs start at once"
_QUICK_S = 10


class Signal(StrEnum):
    IQ = "iq"
    AUDIO = "audio"


class Waveform(StrEnum):
    AIS = "ais"
    VDES = "vdes"


def toa(
    context: typer.Context,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A recording, or - for standard input.")
    ],
    waveform: Annotated[Waveform, typer.Option(help="The bursts to look for.")] = Waveform.AIS,
    sequence: SequenceOption = None,
    sample_format: Annotated[
        SampleFormat | None, typer.Option(help="Of a raw file; s16 is audio.")
    ] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="Samples a second, such as 96000 or 2.4M.")
    ] = None,
    center_hz: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="The tuning. Unless given, a channel itself or 162M."),
    ] = None,
    signal: Annotated[
        Signal | None, typer.Option(help="What a stereo WAV holds. Unless given, both are tried.")
    ] = None,
    method: MethodOption = ais.Method.ML,
    bit_rate: BitRateOption = ais.BitRate.FIT,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="UTC", help="The first sample's time, to give slots and pseudoranges."
        ),
    ] = None,
    stations: Annotated[
        Path | None,
        typer.Option(metavar="CSV", help="Save the base stations' positions in this new file."),
    ] = None,
    nmea: Annotated[bool, typer.Option("--nmea", help="Print only the !AIVDM sentences.")] = False,
    output_format: FormatOption = None,
) -> None:
    """Find each AIS or VDES burst in a recording, and measure its time of arrival."""
    if waveform == Waveform.VDES:
        refuse_options(context, ["method", "stations", "nmea"], "is for --waveform ais")
    else:
        refuse_options(context, ["sequence"], "is for --waveform vdes")
    rate_hz, tuned_hz = parse_hertz("--rate", rate), parse_hertz("--center-hz", center_hz)
    start_utc, is_iq = parse_start(start), None if signal is None else signal == Signal.IQ
    if stations and stations.exists():
        raise InputError(f"{stations}: already exists; give --stations a new file")

    with open_recording(
        file, sample_format, rate_hz, warn=warn, center_hz=tuned_hz, start=start_utc, is_iq=is_iq
    ) as recording:
        if recording.origins:
            recording.warn(recording.origins)
        if waveform == Waveform.VDES:
            symbol_rate = bit_rate if is_given(context, "bit_rate") else None
            _print_vdes(_with_progress(recording), sequence or [], symbol_rate, output_format)
            return
        transmitters = ais.Transmitters()
        bursts = ais.receive_recording(
            _with_progress(recording), method=method, bit_rate=bit_rate, transmitters=transmitters
        )
        with _saving_stations(stations, transmitters), when_compiling(lambda: warn(_COMPILING)):
            # Collecting the libraries' objects at exit would take as long as seconds of signal.
            atexit.register(gc.freeze)
            _print_bursts(bursts, recording, nmea, output_format)


def _print_bursts(
    bursts: Iterator[ais.RecordedBurst],
    recording: Recording,
    nmea: bool,
    output_format: Format | None,
) -> None:
    rows, live, found = BurstRows(recording.layout.start), recording.seconds is None, False
    writer = None if nmea else RowWriter(rows.columns, output_format, live=live)
    for burst in bursts:
        row, found = rows.row(burst.reception, burst.slot), True
        if writer:
            writer.write(row)
        else:
            print(*str(row["nmea"]).split(), sep="\n", flush=live)
    if not found:
        warn(f"{recording.name}: no AIS burst; check its rate, its sample format and --center-hz")


def _print_vdes(
    recording: Recording,
    sequences: list[str],
    symbol_rate: ais.BitRate | None,
    output_format: Format | None,
) -> None:
    from rmode_host import vdes
    from rmode_host.cli.columns.vdes import recorded_columns, vdes_row

    bursts = vdes.receive_recording(
        recording, vdes.station_sequences(sequences), symbol_rate=symbol_rate
    )
    columns, found = recorded_columns(bool(recording.layout.start)), False
    writer = RowWriter(columns, output_format, live=recording.seconds is None)
    for burst in bursts:
        writer.write(vdes_row(*burst))
        found = True
    if not found:
        warn(
            f"{recording.name}: no VDES burst; check --sequence, its rate, its sample format and"
            " --center-hz"
        )


@contextmanager
def _saving_stations(path: Path | None, transmitters: ais.Transmitters) -> Iterator[None]:
    """They are written last, and even after Ctrl-C, which is how a live run ends."""
    with ExitStack() as stack:
        if path:
            listing = stack.enter_context(path.open("x", encoding="utf-8", newline=""))
            writer = RowWriter(STATION_COLUMNS, Format.CSV, file=listing)
            stack.callback(write_stations, transmitters, writer)
        yield


def _with_progress(recording: Recording) -> Recording:
    """Quick work prints nothing, nor does a live run."""

    def blocks() -> Iterator[NDArray[np.number]]:
        advance = counter("s", recording.seconds, recording.name)
        for block in Blocks.unconverted(recording.blocks):
            yield block
            advance(len(block) / recording.rate_hz)

    is_long = (recording.seconds or 0) > _QUICK_S
    return replace(recording, blocks=Blocks(blocks())) if is_long else recording
