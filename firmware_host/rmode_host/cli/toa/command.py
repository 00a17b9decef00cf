"""`rmode toa`."""

import atexit
import gc
from collections.abc import Iterator
from contextlib import ExitStack
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
import typer
from numpy.typing import NDArray

from rmode_gateware.ais_plan import CHANNEL_HZ
from rmode_host import ais
from rmode_host.ais.compiled import when_compiling
from rmode_host.cli.columns.toa import STATION_COLUMNS, BurstRows
from rmode_host.cli.output import Format, FormatOption, RowWriter, warn
from rmode_host.cli.progress import counter
from rmode_host.cli.toa.options import BitRateOption, MethodOption
from rmode_host.errors import InputError
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import display_name, quote
from rmode_host.files.times import parse_time
from rmode_host.recordings.recording import Recording, SampleFormat, open_recording

__all__ = ["toa"]

_MULTIPLES = {"k": 3, "K": 3, "M": 6}
_COMPILING = "compiling the receiver, which takes about 20 s; later runs start at once"
_YEAR_2200 = 7_258_118_400
_MAX_AUDIO_HZ = 384_000
"""A stereo file any faster is IQ."""


class Signal(StrEnum):
    IQ = "iq"
    AUDIO = "audio"


def toa(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="SigMF, WAV or raw IQ; - for standard input.")
    ],
    sample_format: Annotated[SampleFormat | None, typer.Option(help="Of a raw file.")] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="HZ", help="Samples a second, such as 96000 or 2.4M.")
    ] = None,
    center_hz: Annotated[
        str | None,
        typer.Option(metavar="HZ", help="The tuning. Unless given, 162M or a channel itself."),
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
    """Decode each AIS burst in a recording, and measure its time of arrival."""
    name = display_name(file)
    rate_hz, tuned_hz, start_utc = (
        _hertz("--rate", rate),
        _hertz("--center-hz", center_hz),
        _utc(start),
    )
    if stations and stations.exists():
        raise InputError(f"{stations}: already exists; give --stations a new file")

    with ExitStack() as stack:
        recording = stack.enter_context(open_recording(file, sample_format, rate_hz, warn=warn))
        if not ais.MIN_RATE_HZ <= recording.rate_hz <= ais.MAX_RATE_HZ:
            raise InputError(
                f"{name}: a rate of {recording.rate_hz:.10g} samples a second is outside the limits"
                f" of {ais.MIN_RATE_HZ} to {ais.MAX_RATE_HZ}"
            )
        if recording.seconds == 0:
            raise InputError(f"{name}: holds no samples")
        tuned_hz = recording.layout.center_hz if tuned_hz is None else tuned_hz
        layouts = _layouts(name, recording, tuned_hz, signal)
        rows = BurstRows(start_utc or recording.layout.start)
        if stations:
            # Written last, and even after Ctrl-C, which is how a live run ends.
            listing = stack.enter_context(stations.open("x", encoding="utf-8", newline=""))
            stack.callback(
                rows.write_stations, RowWriter(STATION_COLUMNS, Format.CSV, file=listing)
            )

        stack.enter_context(when_compiling(lambda: warn(_COMPILING)))
        # Collecting numba's objects at exit would take as long as half a minute of signal.
        atexit.register(gc.freeze)
        live = recording.seconds is None
        writer = None if nmea else RowWriter(rows.columns, output_format, live=live)
        blocks, found = _reporting(name, recording), 0
        for reception in ais.receive(
            blocks, recording.rate_hz, *layouts, method=method, bit_rate=bit_rate
        ):
            row = rows.row(reception)
            found += 1
            if writer:
                writer.write(row)
            else:
                print(*str(row["nmea"]).split(), sep="\n", flush=live)
    if not found:
        warn(f"{name}: no AIS burst; check its rate, its sample format and --center-hz")


def _hertz(option: str, text: str | None) -> float | None:
    if text is None:
        return None
    power = _MULTIPLES.get(text[-1:])
    try:
        return parse_number(f"{text[:-1]}e{power}" if power else text)
    except ValueError as error:
        raise InputError(f"{option} {quote(text)} {error}") from None


def _utc(text: str | None) -> tuple[int, float] | None:
    if text is None:
        return None
    try:
        utc, fraction = parse_time(text)
    except ValueError:
        utc, fraction = -1, 0.0
    if not 0 <= utc < _YEAR_2200:
        raise InputError(f"--start {quote(text)} is not a time like 2026-03-18T13:28:19.25Z")
    return utc, fraction


def _layouts(
    name: str, recording: Recording, tuned_hz: float | None, signal: Signal | None
) -> list[list[ais.Source]]:
    """Each thing that the recording may hold, given what the file and the user say."""
    layout, rate_hz = recording.layout, recording.rate_hz
    is_iq = layout.is_iq if signal is None else signal == Signal.IQ
    if is_iq and layout.columns == 1:
        raise InputError(f"{name}: has one channel of samples, so it is not IQ")
    audio = ais.audio_sources(layout.columns)
    if is_iq is False:
        return [audio]
    if tuned_hz is None:
        layouts = [ais.iq_sources(rate_hz), [ais.Source()]]
    else:
        # A tuning of zero is how recorders mark baseband.
        layouts = [ais.iq_sources(rate_hz, tuned_hz) if tuned_hz else [ais.Source()]]
    if not any(layouts):
        channels = ", ".join(f"{hertz / 1e6:g}" for hertz in CHANNEL_HZ.values())
        raise InputError(
            f"{name}: no AIS channel ({channels} MHz) lies inside {rate_hz:.10g} Hz about"
            f" {tuned_hz:.10g} Hz; check --center-hz"
        )
    if is_iq is None and rate_hz <= _MAX_AUDIO_HZ:
        layouts.append(audio)
    return [sources for sources in layouts if sources]


def _reporting(name: str, recording: Recording) -> Iterator[NDArray[np.float32]]:
    """Passes on the blocks. Quick work prints nothing, nor does a live run."""
    advance = counter("s", recording.seconds, name)
    for block in recording.blocks:
        yield block
        if recording.seconds:
            advance(len(block) / recording.rate_hz)
