"""`rmode monitor`."""

from collections.abc import Iterable, Iterator
from typing import Annotated

import typer

from rmode_host.cli import options as shared
from rmode_host.cli.columns.monitor import MONITOR_COLUMNS, monitor_row
from rmode_host.cli.options import number
from rmode_host.cli.output import FormatOption, Row, warn, write_rows
from rmode_host.cli.progress import counter
from rmode_host.errors import InputError
from rmode_host.navigation import (
    Dynamics,
    FixSettings,
    Monitor,
    RangeCorrection,
    Signal,
)
from rmode_host.navigation.files.ranges import RangeLog
from rmode_host.navigation.files.stations import StationNames, read_stations
from rmode_host.utc import format_utc_ns


def monitor(
    station_file: shared.StationsArgument,
    range_file: shared.RangesArgument,
    at: Annotated[str, typer.Option(metavar="LAT,LON", help="The monitor's surveyed antenna.")],
    height_m: shared.HeightOption = 0.0,
    signal: shared.SignalOption = Signal.VHF,
    smooth_s: Annotated[float, number(1, 86_400, "Average each correction over this.")] = 30.0,
    clock_m: Annotated[
        float | None,
        number(-1e11, 1e11, "What the monitor's clock adds to a range.", show_default="estimated"),
    ] = None,
    on_time: Annotated[
        bool,
        typer.Option(
            "--on-time",
            help="The stations emit on time, so each correction is an ASF and scales with the"
            " ship's path. Needs --clock-m.",
        ),
    ] = False,
    sigma_m: shared.SigmaOption = None,
    max_range_m: Annotated[
        float | None, number(1, 1e7, "No station is further.", show_default="400e3; Loran 3000e3")
    ] = None,
    clock_walk_m: shared.ClockWalkOption = Dynamics.clock_walk_m,
    drift_walk_m_s: shared.DriftWalkOption = Dynamics.drift_walk_m_s,
    date_order: shared.DateOrderOption = None,
    encoding: shared.EncodingOption = None,
    output_format: FormatOption = None,
) -> None:
    """Turn the pseudoranges of a receiver at a known place into corrections for `rmode fix`."""
    place = shared.parse_place("--at", at)
    if on_time and clock_m is None:
        raise InputError("--on-time needs --clock-m, or the monitor's clock would be scaled too")
    stations = read_stations(station_file, encoding=encoding)
    log = RangeLog(
        range_file,
        StationNames(stations),
        date_order=date_order,
        encoding=encoding,
        advance=counter("rows read"),
    )
    watcher = Monitor(
        stations,
        place,
        FixSettings(signal=signal, height_m=height_m, sigma_m=sigma_m, max_range_m=max_range_m),
        Dynamics(clock_walk_m=clock_walk_m, drift_walk_m_s=drift_walk_m_s),
        smooth_s=smooth_s,
        clock_m=clock_m,
        on_time=on_time,
        tell=warn,
    )
    write_rows(MONITOR_COLUMNS, _rows(watcher.run(log), log), output_format, live=log.live)
    if log.left_out():
        warn(f"{log.name}: rows left out: {log.left_out()}")


def _rows(corrections: Iterable[RangeCorrection], log: RangeLog) -> Iterator[Row]:
    count, advance = 0, counter("corrections")
    for correction in corrections:
        count += 1
        if not log.live:
            advance(1)
        yield monitor_row(correction) | {"utc": format_utc_ns(correction.utc_ns)}
    if not count:
        raise InputError(
            f"{log.name}: too few ranges to tell the stations' delays from the monitor's clock;"
            " that takes two stations heard twice, or --clock-m"
        )
