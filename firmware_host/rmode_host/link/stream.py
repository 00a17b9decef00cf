"""A board's port or saved log, opened with its GNSS receiver and its recordings."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.files.text import display_name, open_binary
from rmode_host.link.board_port import BoardPort
from rmode_host.link.gnss_output import gnss_output
from rmode_host.link.kinds import STATION_KINDS, AisRecord, BurstStationFrame, sender_of
from rmode_host.link.live import Item, listen, separate_gnss
from rmode_host.link.news import BoardNews
from rmode_host.link.readings import LiveReader, Reading, read_whole_log
from rmode_host.link.saved import checked_replay, given_start, is_file


@dataclass(frozen=True, kw_only=True)
class StreamOptions:
    """Each is the option of `rmode stream` with the same name; see docs/streaming.md."""

    baud: int | None = None
    gnss: str | None = None
    gnss_baud: int = 9600
    gnss_out: Path | None = None
    keep_date: bool = False
    record: Path | None = None
    seconds: int | None = None
    timeout_s: float | None = None
    start: str | None = None
    start_second: int | None = None
    channels: bool = False
    """Give each reading its channel frame, as `--response` needs."""


@dataclass(frozen=True)
class BoardStream:
    name: str
    live: bool
    """It comes as it happens, from a port or a pipe."""
    kind: type
    """The type of the board's `StationFrame`."""
    items: Iterator[Item]
    """Raises InputError if the board becomes another kind."""
    tell: Callable[[str], None]
    """Warns in the board's name."""

    def readings(self) -> Iterator[Reading]:
        return (item for item in self.items if isinstance(item, Reading))


@contextmanager
def open_stream(
    source: str, warn: Callable[[str], None], options: StreamOptions | None = None
) -> Iterator[BoardStream]:
    """Open a serial port, a pyserial URL, a byte log or `-`, and wait for its first frame.

    `warn` hears what `rmode stream` prints on standard error.
    """
    options, name = options or StreamOptions(), display_name(source)
    is_saved = source == "-" or is_file(source)
    live = not is_saved or not Path(source).is_file()
    _check(source, is_saved, options)

    def tell(message: str) -> None:
        warn(f"{name}: {message}")

    with ExitStack() as stack:
        if is_saved:
            items = _open_log(stack, source, live, options, warn, tell)
        else:
            items = _open_port(stack, source, options, warn, tell)
        items = _first_seconds(items, options.seconds)
        first = next(filter(None, items))
        kind, news = _kind_of(first), BoardNews(tell)
        stack.callback(news.flush)
        yield BoardStream(name, live, kind, _watched(name, chain([first], items), kind, news), tell)


def _check(source: str, is_saved: bool, options: StreamOptions) -> None:
    record, gnss_out = options.record, options.gnss_out
    if options.start_second is not None and options.start is None:
        raise InputError("--start-second needs --start")
    if is_saved and record:
        raise InputError(f"--record is for a port, and {display_name(source)} is a saved log")
    if options.start is not None and not is_saved:
        raise InputError(f"--start is for a saved log, and {source} is not a file")
    if record and record.exists():
        raise InputError(f"{record}: already exists; give --record a new file")
    if gnss_out and not gnss_out.is_fifo() and (gnss_out.exists() or gnss_out == record):
        raise InputError(f"{gnss_out}: already in use; give --gnss-out a new file or a named pipe")
    if options.seconds is not None and options.seconds < 1:
        raise InputError(f"--seconds must be at least 1, not {options.seconds}")


def _open_log(
    stack: ExitStack,
    path: str,
    live: bool,
    options: StreamOptions,
    warn: Callable[[str], None],
    tell: Callable[[str], None],
) -> Iterator[Item]:
    keep_date = options.keep_date
    given = given_start(options.start, options.start_second, options.gnss, keep_date, warn)
    out = (
        stack.enter_context(gnss_output(options.gnss_out, live=live)) if options.gnss_out else None
    )
    file = stack.enter_context(open_binary(path))
    chunks = iter(lambda: file.read1(1 << 16), b"")
    logged = read_whole_log(
        chunks,
        given,
        tell,
        gnss_out=out,
        keep_date=keep_date,
        look_ahead=not live,
        channels=options.channels,
    )
    return checked_replay(path, logged, given, tell)


def _open_port(
    stack: ExitStack,
    name: str,
    options: StreamOptions,
    warn: Callable[[str], None],
    tell: Callable[[str], None],
) -> Iterator[Item]:
    keep_date, gnss = options.keep_date, None
    if options.gnss:
        gnss = stack.enter_context(separate_gnss(options.gnss, options.gnss_baud, keep_date, warn))
    port = stack.enter_context(closing(BoardPort(name, options.baud, warn)))
    out = (
        stack.enter_context(gnss_output(options.gnss_out, live=True)) if options.gnss_out else None
    )
    log = stack.enter_context(options.record.open("xb")) if options.record else None
    reader = LiveReader(
        tell, log, gnss=gnss, gnss_out=out, keep_date=keep_date, channels=options.channels
    )
    return listen(port, stack.enter_context(closing(reader)), options.timeout_s, tell)


def _first_seconds(items: Iterable[Item], seconds: int | None) -> Iterator[Item]:
    """So many readings, and what an AIS or VDES board sent up to the last one's frame."""
    readings = frames = 0
    for item in items:
        if isinstance(item, Reading):
            readings += 1
        elif frames == seconds:
            continue
        frames += isinstance(item, BurstStationFrame)
        yield item
        if readings == seconds:
            return


def _kind_of(item: Reading | AisRecord) -> type:
    return type(item.frame) if isinstance(item, Reading) else sender_of(item)


def _watched(name: str, items: Iterable[Item], kind: type, news: BoardNews) -> Iterator[Item]:
    for item in items:
        if item and _kind_of(item) is not kind:
            now = STATION_KINDS[_kind_of(item)]
            raise InputError(f"{name}: the board is now {now}, which has other columns")
        news.feed(item)
        yield item
