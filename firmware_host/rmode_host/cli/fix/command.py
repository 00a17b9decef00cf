"""`rmode fix`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rmode_host.cli import options as shared
from rmode_host.cli.fix.arguments import parse_corrections, parse_truth, refuse
from rmode_host.cli.fix.output import FixFormat
from rmode_host.cli.fix.report import Report
from rmode_host.cli.options import number
from rmode_host.cli.output import warn
from rmode_host.cli.progress import counter
from rmode_host.files.outputs import check_outputs
from rmode_host.files.text import quote
from rmode_host.navigation import (
    Corrections,
    Dynamics,
    FilterSettings,
    FixSettings,
    NavigatorSettings,
    Signal,
)
from rmode_host.navigation.files.corrections import CorrectionFile
from rmode_host.navigation.files.logged_fixes import LoggedFixes
from rmode_host.navigation.files.ranges import RangeLog
from rmode_host.navigation.files.stations import StationNames, read_stations

_CORRECTIONS, _FILTER, _INTEGRITY, _OUTPUT = "Corrections", "Filter", "Integrity", "Output"


def _option(panel: str, meaning: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=meaning, metavar=metavar, rich_help_panel=panel)


def fix(
    station_file: shared.StationsArgument,
    range_file: shared.RangesArgument,
    near: Annotated[
        str | None, typer.Option(metavar="LAT,LON", help="Of two places that fit, take the nearer.")
    ] = None,
    signal: shared.SignalOption = Signal.VHF,
    height_m: shared.HeightOption = 0.0,
    refractive_index: Annotated[float, number(1, 1.1, "Of the air: about 1.0003.")] = 1.0,
    sigma_m: shared.SigmaOption = None,
    epoch_s: Annotated[float, number(0, 60, "The longest span of one fix's ranges.")] = 1.0,
    tdoa: Annotated[bool, typer.Option("--tdoa", help="Fit differences from a master.")] = False,
    master: Annotated[
        str | None,
        typer.Option(metavar="STATION", help="For TDOA.", show_default="the best placed"),
    ] = None,
    corrections: Annotated[
        list[str] | None,
        _option(
            _CORRECTIONS,
            "From rmode monitor, or as STATION=FILE from rmode correct. May be repeated.",
            metavar="FILE",
        ),
    ] = None,
    max_age_s: Annotated[float, number(0, 1e9, "When one expires.", _CORRECTIONS)] = 120.0,
    ageing_m_s: Annotated[float, number(0, 100, "How its σ grows.", _CORRECTIONS)] = 0.02,
    filtered: Annotated[
        bool, _option(_FILTER, "Track position, velocity, clock and drift.", "--filter")
    ] = False,
    interval_s: Annotated[
        float | None, number(0.01, 3600, "Between fixes.", _FILTER, show_default="each range")
    ] = None,
    velocity_walk_m_s: Annotated[
        float, number(0, 100, "The velocity's random walk: its σ after a second.", _FILTER)
    ] = Dynamics.velocity_walk_m_s,
    speed_walk_m_s: Annotated[
        float | None, number(0, 100, "The same along the course, if it differs.", _FILTER)
    ] = None,
    clock_walk_m: shared.ClockWalkOption = Dynamics.clock_walk_m,
    drift_walk_m_s: shared.DriftWalkOption = Dynamics.drift_walk_m_s,
    coast_s: Annotated[
        float, number(0.1, 600, "How long a station counts after its last range.", _FILTER)
    ] = FilterSettings.coast_s,
    doppler_sigma_hz: Annotated[float, number(1e-9, 1e6, "Of doppler_hz.", _FILTER)] = 0.5,
    doppler: Annotated[bool, _option(_FILTER, "Use doppler_hz where it is given.")] = True,
    carrier_hz: Annotated[
        float | None, number(1e3, 1e11, "For Doppler.", _FILTER, show_default="162e6; Loran 100e3")
    ] = None,
    false_alarm: Annotated[
        float, number(1e-15, 0.1, "The chance that a test fails on sound ranges.", _INTEGRITY)
    ] = FixSettings.false_alarm,
    integrity_risk: Annotated[
        float, number(1e-15, 0.1, "The chance of an error beyond protection_m.", _INTEGRITY)
    ] = FixSettings.integrity_risk,
    max_hdop: Annotated[
        float, number(1, 1e6, "Beyond this there is no position.", _INTEGRITY)
    ] = FixSettings.max_hdop,
    max_range_m: Annotated[
        float | None,
        number(1, 1e7, "No station is further.", _INTEGRITY, show_default="400e3; Loran 3000e3"),
    ] = None,
    alert_limit_m: Annotated[
        float | None,
        number(
            0.01, 1e9, "With a larger bound, NMEA is V.", _INTEGRITY, show_default="250; Loran 1200"
        ),
    ] = None,
    output_format: Annotated[
        FixFormat | None, _option(_OUTPUT, "A table on a terminal and CSV on a pipe.", "--format")
    ] = None,
    nmea: Annotated[
        str | None,
        _option(
            _OUTPUT,
            "Also send NMEA to a file, to tcp:PORT on loopback or to tcp:HOST:PORT;"
            " - sends it in place of the rows.",
            metavar="TARGET",
        ),
    ] = None,
    talker: Annotated[str, _option(_OUTPUT, "NMEA's first two letters.")] = "IN",
    real_time: Annotated[
        bool,
        _option(
            _OUTPUT,
            "Keep time by this computer between a pipe's rows, or replay a file at its own pace.",
            "--real-time",
        ),
    ] = False,
    truth: Annotated[
        str | None,
        _option(
            _OUTPUT, "Score against a place, or a table of utc, lat, lon.", metavar="LAT,LON|FILE"
        ),
    ] = None,
    summary: Annotated[
        bool, _option(_OUTPUT, "Print the score in place of the fixes.", "--summary")
    ] = False,
    plot: Annotated[Path | None, _option(_OUTPUT, "Draw the errors.", metavar="PNG")] = None,
    date_order: shared.DateOrderOption = None,
    encoding: shared.EncodingOption = None,
) -> None:
    """Turn pseudoranges into positions, each with a status and a protection level."""
    refuse(
        {
            "--interval-s needs --filter": interval_s and not filtered,
            "--tdoa and --filter do not go together": tdoa and filtered,
            "--summary and --plot need --truth": (summary or plot) and not truth,
        }
    )
    report = Report(
        output_format=output_format,
        filtered=filtered,
        nmea=nmea,
        talker=talker,
        summary=summary,
        plot=plot,
    )
    stations = read_stations(station_file, encoding=encoding)
    names = StationNames(stations)
    refuse({f"--master {quote(master or '')} is not listed": master and not names.find(master)})
    fixing = FixSettings(
        signal=signal,
        height_m=height_m,
        refractive_index=refractive_index,
        near=None if near is None else shared.parse_place("--near", near),
        tdoa=tdoa,
        master=names.find(master or ""),
        sigma_m=sigma_m,
        max_range_m=max_range_m,
        max_hdop=max_hdop,
        false_alarm=false_alarm,
        integrity_risk=integrity_risk,
        alert_limit_m=alert_limit_m,
    )
    filtering = FilterSettings(
        dynamics=Dynamics(
            velocity_walk_m_s=velocity_walk_m_s,
            speed_walk_m_s=speed_walk_m_s,
            clock_walk_m=clock_walk_m,
            drift_walk_m_s=drift_walk_m_s,
        ),
        coast_s=coast_s,
        doppler_sigma_hz=doppler_sigma_hz if doppler else None,
        carrier_hz=carrier_hz,
    )
    settings = NavigatorSettings(
        fixing=fixing,
        filtering=filtering if filtered else None,
        interval_s=interval_s,
        epoch_s=epoch_s,
    )
    files = [
        CorrectionFile(path, names, owners, date_order=date_order, encoding=encoding)
        for path, owners in (parse_corrections(argument, names) for argument in corrections or [])
    ]
    inputs = [station_file, range_file, *(str(file.path) for file in files), *filter(None, [truth])]
    refuse({"only one file can be standard input": inputs.count("-") > 1})
    check_outputs(inputs, *report.files())
    true_track = parse_truth(truth, date_order, encoding) if truth else None
    log = RangeLog(
        range_file,
        names,
        real_time=real_time,
        date_order=date_order,
        encoding=encoding,
        advance=counter("rows read"),
    )
    fixes = LoggedFixes(
        stations,
        log,
        settings,
        files,
        corrections=Corrections(max_age_s=max_age_s, ageing_m_s=ageing_m_s),
        tell=warn,
        advance=counter("corrections read"),
    )
    report.write(fixes, true_track, live=log.live or real_time)
