"""Gathers the measured ASF and the weather that `rmode model` works on."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby

from rmode_host.cli.output import warn
from rmode_host.cli.progress import counter
from rmode_host.errors import InputError
from rmode_host.files.left_out import LeftOut
from rmode_host.files.table import TableRow, read_table
from rmode_host.files.text import display_name
from rmode_host.files.times import DateOrder
from rmode_host.geodesy import METRES_PER_NS
from rmode_host.station import Store
from rmode_host.weather import Weather, latest_weather

MAX_MEASUREMENTS = 50_000_000
_LARGEST_ASF_M = 1e7
_WEATHER_STEP_S = 60


@dataclass
class Record:
    """One remote's measurements."""

    utc: "array[int]" = field(default_factory=lambda: array("q"))
    asf_m: "array[float]" = field(default_factory=lambda: array("d"))


def gather(measurements: Iterable[tuple[str, int, float]]) -> dict[str, Record]:
    """By remote."""
    records: dict[str, Record] = defaultdict(Record)
    advance = counter("measurements read")
    for count, (remote, utc, asf_m) in enumerate(measurements):
        if count == MAX_MEASUREMENTS:
            raise InputError(f"past the limit of {MAX_MEASUREMENTS:,} measurements; give --remote")
        records[remote].utc.append(utc)
        records[remote].asf_m.append(asf_m)
        advance(1)
    return dict(records)


def measured_in_files(
    files: Sequence[str], remote: str | None, date_order: DateOrder | None, encoding: str | None
) -> Iterator[tuple[str, int, float]]:
    """What a model predicted, or the station held over, is no measurement."""
    optional = ["asf_m", "asf_ns", "remote", "source", "age_s", "valid"]
    aliases = {"station": "remote"}
    for file in files:
        left_out = LeftOut()
        for row in read_table(
            file, ["utc"], optional, date_order=date_order, encoding=encoding, aliases=aliases
        ):
            if isinstance(found := _measurement_of(row, remote), str):
                left_out[found] += 1
            else:
                yield found
        if left_out:
            warn(f"{display_name(file)}: rows left out: {left_out}")


def _measurement_of(row: TableRow, remote: str | None) -> tuple[str, int, float] | str:
    """Or why the row has none."""
    if row.cut_short:
        return "cut short"
    column, unit_m = ("asf_m", 1) if "asf_m" in row.cells else ("asf_ns", METRES_PER_NS)
    if column not in row.cells:
        raise InputError(
            f"{row.file}: no column is named asf_m or asf_ns; weather goes after --weather"
        )
    name = row.text("remote") or ""
    if remote not in (None, name):
        return "of other remotes"
    if (row.text("source") or "measured").lower() != "measured" or row.number("age_s"):
        return "not measured"
    if row.is_invalid:
        return "not valid"
    asf = row.number_within(column, -_LARGEST_ASF_M / unit_m, _LARGEST_ASF_M / unit_m)
    if asf is None or (utc_ns := row.utc_ns("utc")) is None:
        return "with no ASF or no utc"
    return name, utc_ns // 10**9, asf * unit_m


def measured_in_store(
    store: Store, remote: str | None, step_s: int
) -> Iterator[tuple[str, int, float]]:
    """Since each remote was last calibrated, which puts a step in its record."""
    for name in store.remotes():
        if remote in (None, name):
            for utc, asf_m in store.measured(name, store.calibrated_since(name), step_s=step_s):
                yield name, utc, asf_m


def weather_in_store(store: Store) -> Iterator[Weather]:
    """At most one observation a minute."""
    for minute, each in groupby(store.weather(), lambda each: each.utc // _WEATHER_STEP_S):
        if weather := latest_weather(each, (minute + 1) * _WEATHER_STEP_S):
            yield weather
