"""`rmode predict split`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.output import Column, FormatOption, Row, warn, write_rows
from rmode_host.errors import InputError
from rmode_host.files.text import display_name
from rmode_host.files.times import DateOrder
from rmode_host.utc import SECONDS_PER_DAY, format_utc

if TYPE_CHECKING:
    from rmode_host.asf import DelaySeries
    from rmode_host.propagation import DelayParts

__all__ = ["split"]

_COLUMNS = (
    Column("utc", width=20, text=True),
    Column("delay_ns", decimals=3, width=12),
    Column("constant_ns", decimals=3, width=12),
    Column("slow_ns", decimals=3, width=8),
    Column("noise_ns", decimals=3),
    Column("outlier"),
)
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
    date_order: Annotated[
        DateOrder | None, typer.Option(help="How to read a date such as 01/02/2026.")
    ] = None,
    output_format: FormatOption = None,
) -> None:
    """Split a fixed receiver's delays into a constant, a slow part and noise."""
    from rmode_host.asf.files.delay_log import read_delay_log
    from rmode_host.propagation import split_delays

    delays = read_delay_log(log, date_order=date_order, warn=warn)
    try:
        parts = split_delays(delays.utc, delays.delay_ns, slow_s)
    except InputError as error:
        raise InputError(f"{display_name(log)}: {error}") from None
    if unsplit := sum(map(math.isnan, parts.slow_ns)):
        warn(f"{display_name(log)}: {unsplit} delays have too few neighbours to be split")
    if plot:
        from rmode_host.propagation.plots import save_split_plot

        save_split_plot(delays.utc, parts, plot)
    if daily:
        write_rows(_DAILY_COLUMNS, _daily_rows(delays, parts), output_format)
    else:
        write_rows(_COLUMNS, _rows(delays, parts), output_format)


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
