"""`rmode predict split`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.options import DateOrderOption
from rmode_host.cli.output import Column, FormatOption, Row, warn, write_rows
from rmode_host.errors import InputError
from rmode_host.files.outputs import check_picture
from rmode_host.files.text import display_name, quote
from rmode_host.utc import SECONDS_PER_DAY, format_utc

if TYPE_CHECKING:
    from rmode_host.asf import DelaySeries
    from rmode_host.propagation import DelayParts


_COLUMNS = (
    Column("utc", width=20, text=True),
    Column("delay_ns", decimals=3, width=12),
    Column("constant_ns", decimals=3, width=12),
    Column("slow_ns", decimals=3, width=8),
    Column("noise_ns", decimals=3),
    Column("outlier"),
)
_STATION = Column("station", text=True)
_DAILY_COLUMNS = (
    Column("date", width=10, text=True),
    Column("delays"),
    Column("outliers"),
    Column("constant_ns", decimals=3, width=12),
    Column("slow_min_ns", decimals=3),
    Column("slow_max_ns", decimals=3),
    Column("noise_rms_ns", decimals=3),
)


def split(
    log: Annotated[str, typer.Argument(metavar="LOG", help="A table with utc and delay_ns.")],
    slow_s: Annotated[
        float, typer.Option(help="The slow part follows changes that take longer than this.")
    ] = 3600,
    daily: Annotated[bool, typer.Option("--daily", help="One row for each UTC day.")] = False,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw the parts.")] = None,
    station: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this one, of `rmode loran`'s rows.")
    ] = None,
    date_order: DateOrderOption = None,
    output_format: FormatOption = None,
) -> None:
    """Split a fixed receiver's delays into a constant, a slow part and noise."""
    from rmode_host.asf.files.station_delays import read_station_delays

    check_picture(plot, [log])
    name, series = display_name(log), read_station_delays(log, date_order=date_order, warn=warn)
    heard = ", ".join(series) or "no station"
    if station:
        series = {key: each for key, each in series.items() if key.upper() == station.upper()}
        if not series:
            raise InputError(f"{name}: has delays of {heard}, and none of {quote(station)}")
    if plot and len(series) > 1:
        raise InputError(f"{name}: --plot draws one station; choose of {heard} with --station")
    splits = _splits(name, series, slow_s)
    if plot:
        from rmode_host.propagation.plots import save_split_plot

        (key,) = splits
        save_split_plot(series[key].utc, splits[key], plot)
    columns, rows_of = (_DAILY_COLUMNS, _daily_rows) if daily else (_COLUMNS, _rows)
    rows = ({**row, "station": key} for key in splits for row in rows_of(series[key], splits[key]))
    write_rows(columns if "" in series else (*columns, _STATION), rows, output_format)


def _splits(name: str, series: dict[str, DelaySeries], slow_s: float) -> dict[str, DelayParts]:
    """A station with too few delays is left out, unless all are."""
    from rmode_host.propagation import split_delays

    splits, faults = {}, []
    for station, delays in series.items():
        whose = f"{name}, {station}" if station else name
        try:
            splits[station] = split_delays(delays.utc, delays.delay_ns, slow_s)
        except InputError as error:
            faults.append(f"{whose}: {error}")
            continue
        if unsplit := sum(map(math.isnan, splits[station].slow_ns)):
            warn(f"{whose}: {unsplit} delays have too few neighbours to be split")
    if not splits:
        raise InputError(faults[0])
    for fault in faults:
        warn(fault)
    return splits


def _rows(delays: DelaySeries, parts: DelayParts) -> Iterator[Row]:
    for utc, delay_ns, slow_ns, noise_ns, outlier in zip(
        delays.utc, delays.delay_ns, parts.slow_ns, parts.noise_ns, parts.outlier, strict=True
    ):
        yield {
            "utc": format_utc(int(utc)),
            "delay_ns": float(delay_ns),
            "constant_ns": parts.constant_ns,
            "slow_ns": float(slow_ns),
            "noise_ns": float(noise_ns),
            "outlier": None if math.isnan(noise_ns) else int(outlier),
        }


def _daily_rows(delays: DelaySeries, parts: DelayParts) -> Iterator[Row]:
    import numpy as np

    midnights = np.flatnonzero(np.diff(delays.utc // SECONDS_PER_DAY)) + 1
    for day in np.split(np.arange(len(delays)), midnights):
        used = day[~parts.outlier[day] & np.isfinite(parts.noise_ns[day])]
        slow_ns, noise_ns = parts.slow_ns[used], parts.noise_ns[used]
        yield {
            "date": format_utc(int(delays.utc[day[0]])).partition("T")[0],
            "delays": len(day),
            "outliers": int(parts.outlier[day].sum()),
            "constant_ns": parts.constant_ns,
            "slow_min_ns": slow_ns.min() if len(used) else None,
            "slow_max_ns": slow_ns.max() if len(used) else None,
            "noise_rms_ns": np.sqrt(np.mean(noise_ns**2)) if len(used) else None,
        }
