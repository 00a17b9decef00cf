"""`rmode export`."""

from __future__ import annotations

import io
import re
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TextIO

import typer

from rmode_host.cli.columns.monitor import (
    MONITOR_COLUMNS,
    MONITOR_RANGE_COLUMNS,
    monitor_row,
    range_row,
)
from rmode_host.cli.columns.station import LIVE_COLUMNS, TWO_WAY_COLUMNS, live_row
from rmode_host.cli.export.parquet import write_parquet
from rmode_host.cli.output import Cell, Column, Format, RowWriter, warn
from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.files.times import parse_utc_second
from rmode_host.utc import format_utc, format_utc_ns

if TYPE_CHECKING:
    from rmode_host.asf import Site
    from rmode_host.asf.site import AnySite
    from rmode_host.station import Store


_PROGRESS_EVERY_S = 5
_Rows = Iterable[dict[str, Cell]]


class _Table(StrEnum):
    CORRECTIONS = "corrections"
    FRAMES = "frames"
    WEATHER = "weather"
    MONITOR = "monitor"
    RANGES = "ranges"

    @property
    def is_monitors(self) -> bool:
        """Its rows' `utc` is in nanoseconds."""
        return self in (_Table.MONITOR, _Table.RANGES)

    def utc_text(self, row: dict[str, Cell]) -> str:
        assert isinstance(row["utc"], int)
        return (format_utc_ns if self.is_monitors else format_utc)(row["utc"])


class _FileFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSONL = "jsonl"
    PARQUET = "parquet"


def export(
    source: Annotated[
        str, typer.Argument(metavar="SITE", help="The site's .toml file, or a store.")
    ],
    start_text: Annotated[
        str | None, typer.Option("--from", metavar="UTC", help="The first second, or a date.")
    ] = None,
    end_text: Annotated[
        str | None, typer.Option("--to", metavar="UTC", help="The first that is left out.")
    ] = None,
    table: Annotated[
        _Table | None,
        typer.Option(help="What to write.", show_default="corrections; monitor if no path"),
    ] = None,
    remote: Annotated[str | None, typer.Option(metavar="NAME", help="Only this remote's.")] = None,
    reference: Annotated[
        bool, typer.Option("--reference", help="Only the reference's frames.")
    ] = False,
    recompute: Annotated[
        bool,
        typer.Option("--recompute", help="Make corrections anew, from frames and the site file."),
    ] = False,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="Read the store of `rmode run --simulate`.")
    ] = False,
    store_file: Annotated[
        Path | None, typer.Option("--store", help="The SQLite file, in place of the site's.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A new file, whose ending chooses the format.")
    ] = None,
    output_format: Annotated[
        _FileFormat | None,
        typer.Option("--format", help="A table on a terminal and CSV on a pipe, unless given."),
    ] = None,
) -> None:
    """Write a time range of a station's store, even while the station runs."""
    from rmode_host.asf import Site
    from rmode_host.asf.files.site import read_any_site
    from rmode_host.station import REFERENCE, Store
    from rmode_host.station.store import END_OF_TIME

    start, end = _second("--from", start_text, 0), _second("--to", end_text, END_OF_TIME)
    if start >= end:
        raise InputError("--to must be later than --from")
    any_site = read_any_site(source, warn=warn) if source.lower().endswith(".toml") else None
    site = any_site if isinstance(any_site, Site) else None
    table = table or (_Table.MONITOR if any_site and not site else _Table.CORRECTIONS)
    if table.is_monitors and (recompute or remote):
        raise InputError("--recompute and --remote are for paths; see --table ranges for a monitor")
    if recompute and not (site and table == _Table.CORRECTIONS):
        raise InputError("--recompute makes corrections, and needs the site's .toml file")
    if reference and (remote or table != _Table.FRAMES):
        raise InputError("--reference goes with --table frames, and without --remote")
    if remote and table == _Table.WEATHER:
        raise InputError("weather belongs to no remote; leave out --remote")
    if output_format is None and out:
        output_format = {f".{each}": each for each in _FileFormat}.get(out.suffix.lower())
    if output_format == _FileFormat.PARQUET and not out and sys.stdout.isatty():
        raise InputError("Parquet is not for a terminal; give --out FILE")

    with Store(store_file or _store_of(source, any_site, simulated)) as store:
        if remote is not None and remote not in (names := store.remotes()):
            raise InputError(f"{store.path}: no remote is named {quote(remote)}, only {names}")
        receiver = REFERENCE if reference else remote
        columns, rows = _select(store, table, start, end, receiver, site, anew=recompute)
        _write(columns, _reporting(rows, table, store), table, output_format, out)


def _second(option: str, text: str | None, otherwise: int) -> int:
    if text is None:
        return otherwise
    missing = "T00:00:00Z" if re.fullmatch(r"\d{4}-\d\d-\d\d", text) else ""
    try:
        return parse_utc_second(re.sub(r"([T ]\d\d:\d\d)(Z?)$", r"\1:00\2", text) + missing)
    except ValueError as error:
        cause = str(error).replace("give --date-order dmy or mdy", "write it like 2026-03-18")
        raise InputError(f"{option} {quote(text)} {cause}") from None


def _store_of(source: str, site: AnySite | None, simulated: bool) -> Path:
    from rmode_host.station import store_path

    if site is None:
        return Path(source)
    real, virtual = (store_path(source, site, simulated=each) for each in (False, True))
    if not simulated and not real.exists() and virtual.exists():
        warn(f"{real} does not exist, so these rows are simulated ones, from {virtual}")
        return virtual
    return virtual if simulated else real


def _select(
    store: Store,
    table: _Table,
    start: int,
    end: int,
    receiver: str | None,
    site: Site | None,
    *,
    anew: bool,
) -> tuple[Sequence[Column], _Rows]:
    if table == _Table.MONITOR:
        return MONITOR_COLUMNS, map(monitor_row, store.monitor_corrections(start, end))
    if table == _Table.RANGES:
        return MONITOR_RANGE_COLUMNS, map(range_row, store.monitor_ranges(start, end))
    if table == _Table.WEATHER:
        from rmode_host.weather.observation import NUMBERS

        numbers = [Column(name, decimals=3) for name in NUMBERS]
        columns = [LIVE_COLUMNS[0], *numbers, Column("condition", text=True)]
        return columns, (each._asdict() for each in store.weather(start, end))
    if table == _Table.FRAMES:
        from rmode_host.cli.export.frames import FRAME_COLUMNS, frame_rows

        frames = (each for each in store.frames(start, end) if receiver in (None, each.receiver))
        return FRAME_COLUMNS, frame_rows(frames, site)
    live_columns = TWO_WAY_COLUMNS if store.has_clocks() else LIVE_COLUMNS
    if not (anew and site):
        return live_columns, map(live_row, store.corrections(start, end, receiver))

    from rmode_host.station.paths import fixed_remotes
    from rmode_host.station.recompute import WARM_UP_S, recompute

    wanted = [name for name in store.remotes() if receiver in (None, name)]
    remotes = tuple(each for each in fixed_remotes(site) if each.name in wanted)
    if not remotes:
        raise InputError(f"{store.path}: the site file has none of the remotes {wanted}")
    # Each end's turn follows from the ends before it.
    kept = tuple(each for each in site.remote if each in remotes or each.transmitter)
    site = site.model_copy(update={"remote": kept})
    corrections = recompute(site, store.frames(start - WARM_UP_S, end))
    chosen = (each for each in corrections if each.utc >= start and each.remote in wanted)
    return live_columns, map(live_row, chosen)


def _reporting(rows: _Rows, table: _Table, store: Store) -> Iterator[dict[str, Cell]]:
    """Passes on the rows, with a word if they take long or there are none."""
    count, told_s = 0, time.monotonic()
    for count, row in enumerate(rows, 1):
        if time.monotonic() - told_s >= _PROGRESS_EVERY_S:
            told_s = time.monotonic()
            warn(f"{count:,} rows, up to {table.utc_text(row)}")
        yield row
    if not count:
        span = store.span()
        held = f"; its corrections run from {' to '.join(map(format_utc, span))}" if span else ""
        warn(f"{store.path}: no rows{held}")


def _write(
    columns: Sequence[Column],
    rows: _Rows,
    table: _Table,
    file_format: _FileFormat | None,
    out: Path | None,
) -> None:
    def as_text(file: TextIO) -> None:
        writer = RowWriter(columns, Format(file_format) if file_format else None, file=file)
        for row in rows:
            row["utc"] = table.utc_text(row)
            writer.write(row)

    as_parquet, unit = file_format == _FileFormat.PARQUET, "ns" if table.is_monitors else "s"
    if out is None:
        return (
            write_parquet(columns, rows, sys.stdout.buffer, unit)
            if as_parquet
            else as_text(sys.stdout)
        )
    if out.exists():
        raise InputError(f"{out}: already exists; give --out a new file")
    file = out.open("xb")
    try:
        with io.TextIOWrapper(file, "utf-8", newline="") as text:
            write_parquet(columns, rows, file, unit) if as_parquet else as_text(text)
    except BaseException:
        out.unlink()  # A part would pass for the whole.
        raise
