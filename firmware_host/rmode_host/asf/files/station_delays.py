"""Reads a log that may hold several stations' delays, as `rmode loran` writes it."""

from collections import defaultdict
from collections.abc import Callable
from itertools import chain, islice
from pathlib import Path

from rmode_host.asf import Delay, DelaySeries
from rmode_host.asf.files.delay_log import delay_rows, series_of
from rmode_host.errors import InputError
from rmode_host.files.left_out import LeftOut
from rmode_host.files.text import display_name
from rmode_host.files.times import DateOrder

_LONGEST_NS = 1e9


def read_station_delays(
    path: str | Path,
    *,
    date_order: DateOrder | None = None,
    warn: Callable[[str], None] = lambda message: None,
) -> dict[str, DelaySeries]:
    """By station. A log with no `pseudorange_m` is one receiver's, and has the name ""."""
    name, rows = display_name(path), delay_rows(path, date_order)
    head = list(islice(rows, 1))
    if not head or not {"station", "pseudorange_m"} <= head[0].cells.keys():
        return {"": series_of(chain(head, rows), name, warn)}
    delays: dict[str, list[Delay]] = defaultdict(list)
    left_out = LeftOut()
    for row in chain(head, rows):
        if row.cut_short:
            left_out["cut short"] += 1
        elif row.is_invalid:
            left_out["not valid"] += 1
        elif (delay_ns := row.number_within("delay_ns", -_LONGEST_NS, _LONGEST_NS)) is None:
            left_out["with no delay"] += 1
        elif (utc := row.utc_second("utc")) is None or not (station := row.text("station")):
            left_out["with no utc or no station"] += 1
        else:
            delays[station].append(Delay(utc, delay_ns))
    series = {station: DelaySeries(delays[station]) for station in sorted(delays)}
    left_out["seconds with two different delays"] = sum(
        len(each.conflicts) for each in series.values()
    )
    if not series:
        raise InputError(f"{name}: no usable delay (rows: {left_out})")
    if str(left_out):
        warn(f"{name}: rows left out: {left_out}")
    return series
