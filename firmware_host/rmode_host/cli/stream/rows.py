"""What `rmode stream` prints: a row for each second, or for each of an AIS board's bursts."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from enum import StrEnum
from itertools import chain

from rmode_gateware.frames import AisFrame, Status
from rmode_host.ais import BitRate, Method
from rmode_host.ais.board import BurstRanger, RangedBurst
from rmode_host.ais.compiled import when_compiling
from rmode_host.cli.columns.burst import RANGED_COLUMNS, BoardBurstRows
from rmode_host.cli.columns.clock import clock_news
from rmode_host.cli.columns.reading import reading_columns, reading_row
from rmode_host.cli.output import Format, RowWriter, warn
from rmode_host.cli.stream.burst_news import BurstNews
from rmode_host.errors import InputError
from rmode_host.link import AisRecord, Reading
from rmode_host.link.settings import STATION_KINDS

__all__ = ["Item", "Rows", "View", "print_rows"]

Item = Reading | AisRecord | None
"""None says that no burst has come for a while."""

_COMPILING = "compiling the estimator, which takes about 20 s once; frames may be lost meanwhile"


class Rows(StrEnum):
    BURSTS = "bursts"
    SECONDS = "seconds"


@dataclass(frozen=True)
class View:
    output_format: Format
    live: bool
    rows: Rows | None
    """None for bursts if the board has them."""
    method: Method
    bit_rate: BitRate


def print_rows(name: str, items: Iterable[Item], view: View) -> None:
    """The first frame tells what kind of board it is."""
    items = iter(items)
    if (first := next(filter(None, items), None)) is None:
        return
    kind = _kind_of(first)
    if view.rows == Rows.BURSTS and kind is not AisFrame:
        raise InputError(f"{name}: the board is {STATION_KINDS[kind]}, which hears no bursts")
    news = BurstNews(lambda message: warn(f"{name}: {message}"))
    watched = _watched(name, chain([first], items), kind, news.frame)
    try:
        if kind is AisFrame and view.rows != Rows.SECONDS:
            _print_bursts(watched, view, news)
        else:
            _print_seconds((item for item in watched if isinstance(item, Reading)), view)
    finally:
        news.flush()


def _kind_of(item: Reading | AisRecord) -> type:
    return type(item.frame) if isinstance(item, Reading) else AisFrame


def _print_seconds(readings: Iterable[Reading], view: View) -> None:
    writer = None
    for reading in readings:
        if writer is None:
            columns = reading_columns(reading.frame, brief=view.output_format == Format.TABLE)
            writer = RowWriter(columns, view.output_format, live=view.live)
        writer.write(reading_row(reading))


def _print_bursts(items: Iterable[Item], view: View, news: BurstNews) -> None:
    ranger, rows = BurstRanger(view.method, view.bit_rate), BoardBurstRows()
    writer = RowWriter(RANGED_COLUMNS, view.output_format, live=view.live)

    def write(bursts: list[RangedBurst]) -> None:
        for burst in bursts:
            news.doubt(burst.doubt)
            writer.write(rows.ranged(burst))

    with ExitStack() as stack:
        if view.method == Method.ML:
            stack.enter_context(when_compiling(lambda: warn(_COMPILING)))
        # Even after Ctrl-C, which is how a live run ends.
        stack.callback(lambda: write(ranger.flush()))
        for item in items:
            write(ranger.feed(item) if item else ranger.idle())


def _watched(
    name: str, items: Iterable[Item], kind: type, on_ais_frame: Callable[[AisFrame], None]
) -> Iterator[Item]:
    """Passes on the items, and tells their news."""
    previous: Status | None = None
    for item in items:
        if item and _kind_of(item) is not kind:
            now = STATION_KINDS[_kind_of(item)]
            raise InputError(f"{name}: the board is now {now}, which has other columns")
        if isinstance(item, Reading):
            for news in (*_sequence_news(item), *clock_news(previous, item.frame.status)):
                warn(f"{name}: {news}")
            previous = item.frame.status
        elif isinstance(item, AisFrame):
            on_ais_frame(item)
        yield item


def _sequence_news(reading: Reading) -> Iterator[str]:
    second = reading.frame.status.second
    if reading.events:
        missed = f", {reading.missed} s missed" if reading.missed else ""
        yield f"{' and '.join(reading.events)} before second {second}{missed}"
    if reading.mislabelled_s:
        yield f"the utc printed for the {reading.mislabelled_s} s before second {second} was wrong"
