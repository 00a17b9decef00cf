"""`rmode stream`."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from threading import Event
from typing import Annotated

import typer

from rmode_gateware.frames import AisFrame
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.cli.output import Format, FormatOption, warn
from rmode_host.cli.stream.rows import Item, Rows, View, print_rows
from rmode_host.cli.toa.options import BitRateOption, MethodOption
from rmode_host.errors import InputError
from rmode_host.files.text import display_name, open_binary, quote
from rmode_host.files.times import parse_utc_second
from rmode_host.link import (
    BoardPort,
    CountLabeller,
    Label,
    LiveReader,
    Port,
    Reading,
    UtcSource,
    read_whole_log,
)
from rmode_host.link.board_port import USUAL_BAUDS
from rmode_host.link.gnss_log import first_pulse
from rmode_host.link.gnss_output import gnss_output
from rmode_host.link.gnss_port import listen_to_gnss
from rmode_host.link.rollover import Rollover
from rmode_host.link.sentences import SeparateSentences
from rmode_host.nmea.gnss import read_nmea

__all__ = ["BaudOption", "stream"]

_MAX_BAUD = 100_000_000
_GNSS_WAIT_S = 2.5
_SILENCE_WARNING_S = 10
_IDLE_S = 0.25
_USUAL_BAUDS = " or ".join(map(str, USUAL_BAUDS))
_YEAR_2200 = 7_258_118_400

BaudOption = Annotated[
    int | None,
    typer.Option(
        min=1, max=_MAX_BAUD, help="The board's serial rate.", show_default=f"finds {_USUAL_BAUDS}"
    ),
]


def stream(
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
        Rows | None, typer.Option(help="From an AIS board.", show_default="bursts")
    ] = None,
    method: MethodOption = Method.ML,
    bit_rate: BitRateOption = BitRate.FIT,
    baud: BaudOption = None,
    gnss_baud: Annotated[
        int, typer.Option(min=1, max=_MAX_BAUD, help="The GNSS receiver's serial rate.")
    ] = 9600,
    output_format: FormatOption = None,
) -> None:
    """Print a board's frames, labelled with UTC: a row for each second or AIS burst."""
    if start_second is not None and start is None:
        raise InputError("--start-second needs --start")
    is_saved = port == "-" or _is_file(port)
    if is_saved and record:
        raise InputError(f"--record is for a port, and {display_name(port)} is a saved log")
    if start is not None and not is_saved:
        raise InputError(f"--start is for a saved log, and {port} is not a file")
    if record and record.exists():
        raise InputError(f"{record}: already exists; give --record a new file")
    if gnss_out and not gnss_out.is_fifo() and (gnss_out.exists() or gnss_out == record):
        raise InputError(f"{gnss_out}: already in use; give --gnss-out a new file or a named pipe")

    def tell(message: str) -> None:
        warn(f"{display_name(port)}: {message}")

    live = not is_saved or not Path(port).is_file()
    with ExitStack() as stack:
        if is_saved:
            given = _start_of(start, start_second, gnss, keep_date)
        else:
            separate = stack.enter_context(_gnss_port(gnss, gnss_baud, keep_date)) if gnss else None
            board = stack.enter_context(closing(BoardPort(port, baud, warn)))
        out = stack.enter_context(gnss_output(gnss_out, live=live)) if gnss_out else None
        if is_saved:
            file = stack.enter_context(open_binary(port))
            chunks = iter(lambda: file.read1(1 << 16), b"")
            logged = read_whole_log(
                chunks, given, tell, gnss_out=out, keep_date=keep_date, look_ahead=not live
            )
            items = _replay(port, logged, given, tell)
        else:
            log = stack.enter_context(record.open("xb")) if record else None
            reader = LiveReader(tell, log, gnss=separate, gnss_out=out, keep_date=keep_date)
            items = _listen(board, stack.enter_context(closing(reader)), timeout, tell)
        view = View(Format.resolve(output_format), live, rows, method, bit_rate)
        print_rows(display_name(port), _first_seconds(items, seconds), view)


def _is_file(name: str) -> bool:
    return Path(name).is_file() or Path(name).is_fifo()


def _start_of(
    start: str | None, second: int | None, gnss: str | None, keep_date: bool
) -> CountLabeller | None:
    if start is not None and gnss:
        raise InputError("give a saved log its times with --start or with --gnss, not both")
    if gnss:
        return CountLabeller(_first_pulse(gnss, keep_date).later(-1))
    if start is None:
        return None
    try:
        utc = parse_utc_second(start)
    except ValueError:
        utc = -1
    if not 0 <= utc < _YEAR_2200:
        raise InputError(f"--start {quote(start)} is not a whole second like 2026-03-18T13:28:19Z")
    return CountLabeller(Label(utc, UtcSource.GIVEN), second)


def _first_pulse(nmea_log: str, keep_date: bool) -> Label:
    def tell(message: str) -> None:
        warn(f"{nmea_log}: {message}")

    if not _is_file(nmea_log):
        raise InputError(f"{nmea_log}: not a file; a saved log needs the NMEA saved with it")
    if label := first_pulse(read_nmea(nmea_log), Rollover(tell, keep_date=keep_date), tell):
        return label
    raise InputError(f"{nmea_log}: no RMC or ZDA sentence with a fix names a whole second")


def _replay(
    path: str, items: Iterable[Item], start: CountLabeller | None, tell: Callable[[str], None]
) -> Iterator[Item]:
    count = unlabelled = 0
    item = None
    for item in items:
        if isinstance(item, Reading):
            count += 1
            unlabelled += item.label is None
        yield item
    if item is None:
        raise InputError(f"{display_name(path)}: no readable frame; is it a board's byte log?")
    if unlabelled:
        why = "the log holds no times for them; see --start"
        if unlabelled < count:
            why = "no GNSS time reaches them, as when the PPS was not aligned"
        if start:
            why = "they follow a reset" if start.ended else "they come before --start-second"
        tell(f"{unlabelled} of {count} frames have no utc: {why}")


@contextmanager
def _gnss_port(name: str, baud: int, keep_date: bool) -> Iterator[SeparateSentences]:
    heard = Event()
    rollover = Rollover(lambda message: warn(f"{name}: {message}"), keep_date=keep_date)
    sentences = SeparateSentences(rollover, heard.set)
    with listen_to_gnss(name, baud, sentences.feed, warn):
        if not heard.wait(_GNSS_WAIT_S):
            warn(
                f"{name}: no time from RMC or ZDA yet, so using the computer's clock until there"
                " is; check --gnss-baud and the fix"
            )
        yield sentences


def _listen(
    port: Port, reader: LiveReader, timeout_s: float | None, tell: Callable[[str], None]
) -> Iterator[Item]:
    heard_s, stray_bytes, warned = time.monotonic(), 0, False
    busy_s = heard_s
    try:
        while True:
            arrival, frames = port.read(), reader.frames
            items = reader.feed_whole(arrival)
            if any(not isinstance(item, Reading | AisFrame) for item in items):
                busy_s = arrival.monotonic_s
            yield from items
            if arrival.monotonic_s > busy_s + _IDLE_S:
                yield None
            stray_bytes += len(arrival.data)
            if items or reader.frames > frames:
                heard_s, stray_bytes, warned = time.monotonic(), 0, False
                continue
            silent_s = time.monotonic() - heard_s
            if timeout_s is not None and silent_s > timeout_s:
                raise InputError(f"{port.name}: {_silence(timeout_s, stray_bytes)}")
            if silent_s > _SILENCE_WARNING_S and not warned:
                yield from reader.flush()
                tell(_silence(_SILENCE_WARNING_S, stray_bytes))
                warned = True
    except (InputError, KeyboardInterrupt):
        yield from reader.flush()
        raise


def _silence(seconds: float, stray_bytes: int) -> str:
    if stray_bytes:
        advice = f"check --baud, or leave it out to try {_USUAL_BAUDS}"
        return f"no frame for {seconds:g} s, only {stray_bytes} other bytes; {advice}"
    return f"no frame for {seconds:g} s; check the cable and the board's 10 MHz reference"


def _first_seconds(items: Iterable[Item], seconds: int | None) -> Iterator[Item]:
    """So many readings, and what an AIS board sent up to the last one's frame."""
    readings = frames = 0
    for item in items:
        if isinstance(item, Reading):
            readings += 1
        elif frames == seconds:
            continue
        frames += isinstance(item, AisFrame)
        yield item
        if readings == seconds:
            return
