"""What `rmode stream` prints: a row for each second, or for each of a board's bursts."""

from collections.abc import Iterable
from contextlib import ExitStack

from rmode_gateware.frames import VdesFrame
from rmode_host.ais import BitRate, Method
from rmode_host.ais.board import BurstFollower, Doubt, RangedBurst, TimedBurst
from rmode_host.ais.board.follower import DOUBT_NEWS
from rmode_host.ais.compiled import when_compiling
from rmode_host.cli.columns.burst import RANGED_COLUMNS, BoardBurstRows
from rmode_host.cli.columns.reading import reading_columns, reading_row
from rmode_host.cli.output import Format, RowWriter, warn
from rmode_host.link import BoardStream, Reading

_COMPILING = "compiling the estimator, which takes about 20 s once; frames may be lost meanwhile"
_NO_TIME = "bursts have no pseudorange until Message 4, or --start, has given the time"
_STRANGERS = 10
_STRANGE = f"{_STRANGERS} snapshots in a row hold no known station's burst; check --sequence"


def print_seconds(readings: Iterable[Reading], output_format: Format, *, live: bool) -> None:
    writer = None
    for reading in readings:
        if writer is None:
            columns = reading_columns(reading.frame, brief=output_format == Format.TABLE)
            writer = RowWriter(columns, output_format, live=live)
        writer.write(reading_row(reading))


def print_bursts(
    board: BoardStream, output_format: Format, method: Method, bit_rate: BitRate
) -> None:
    follower, rows = BurstFollower(board.tell, method, bit_rate), BoardBurstRows()
    writer = RowWriter(RANGED_COLUMNS, output_format, live=board.live)

    def write(bursts: list[RangedBurst]) -> None:
        for burst in bursts:
            writer.write(rows.ranged(burst))

    with ExitStack() as stack:
        if method == Method.ML:
            stack.enter_context(when_compiling(lambda: warn(_COMPILING)))
        # Even after Ctrl-C, which is how a live run ends.
        stack.callback(lambda: write(follower.flush()))
        for item in board.items:
            write(follower.feed(item))


def print_vdes_bursts(
    board: BoardStream,
    output_format: Format,
    sequences: list[str],
    symbol_rate: BitRate,
) -> None:
    from rmode_host.cli.columns.vdes import BOARD_COLUMNS, board_row
    from rmode_host.vdes import board as vdes_board
    from rmode_host.vdes import station_sequences

    ranger = vdes_board.BurstRanger(station_sequences(sequences), symbol_rate)
    untold = {*DOUBT_NEWS.values(), _STRANGE}
    writer = RowWriter(BOARD_COLUMNS, output_format, live=board.live)

    def tell(news: str | None) -> None:
        if news in untold:
            untold.remove(news)
            board.tell(news)

    def write(bursts: list[vdes_board.RangedBurst]) -> None:
        for burst in bursts:
            tell(DOUBT_NEWS.get(burst.doubt))
            writer.write(board_row(burst))

    try:
        for item in board.items:
            write(ranger.feed(item))
            if ranger.timer.unnamed == _STRANGERS:
                tell(_STRANGE)
    finally:
        write(ranger.flush())


def print_cold_bursts(
    board: BoardStream,
    output_format: Format,
    method: Method,
    bit_rate: BitRate | None,
    sequences: list[str] | None,
    mmsis: list[int] | None,
) -> None:
    from rmode_host.cli.columns.vdes import BOARD_COLUMNS, board_row
    from rmode_host.cold_start import ColdBoard, ColdStart, cold_bursts
    from rmode_host.vdes import board as vdes_board
    from rmode_host.vdes import station_sequences

    known = station_sequences(sequences or []) if board.kind is VdesFrame else None
    start, rows, told = ColdStart(mmsis or None, board.tell), BoardBurstRows(), False
    writer = RowWriter(BOARD_COLUMNS if known else RANGED_COLUMNS, output_format, live=board.live)
    with ExitStack() as stack:
        if method == Method.ML and not known:
            stack.enter_context(when_compiling(lambda: warn(_COMPILING)))
        for each in cold_bursts(board, ColdBoard(start, method, bit_rate, sequences=known)):
            if each.doubt == Doubt.UTC and not told:
                board.tell(_NO_TIME)
                told = True
            assert each.burst
            if isinstance(each.burst, TimedBurst):
                row = rows.ranged(RangedBurst(each.burst, each.slot, each.doubt))
            else:
                row = board_row(vdes_board.RangedBurst(each.burst, each.slot, each.doubt))
            writer.write(row | {"utc_source": start.source if each.slot else None})
