"""`rmode fix`."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from rmode_host import navigation
from rmode_host.cli import options as shared
from rmode_host.cli.fix.corrections import CorrectionFeed, split_argument
from rmode_host.cli.fix.nmea import is_port, nmea_sink
from rmode_host.cli.fix.output import SUMMARY_COLUMNS, FixFormat, Scoring, fix_row, write_fixes
from rmode_host.cli.options import number
from rmode_host.cli.output import Format, warn, write_rows
from rmode_host.cli.progress import counter
from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.files.times import DateOrder
from rmode_host.navigation import Dynamics, FilterSettings, Fix, FixSettings, Signal, Status, Truth
from rmode_host.navigation.files.corrections import CorrectionFile
from rmode_host.navigation.files.ranges import RangeLog
from rmode_host.navigation.files.stations import StationNames, read_stations
from rmode_host.navigation.files.truth import read_truth

__all__ = ["fix"]

_CORRECTIONS, _FILTER, _INTEGRITY, _OUTPUT = "Corrections", "Filter", "Integrity", "Output"
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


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
    _refuse(
        {
            "--interval-s needs --filter": interval_s and not filtered,
            "--tdoa and --filter do not go together": tdoa and filtered,
            "--summary and --plot need --truth": (summary or plot) and not truth,
            "--summary is a row, so it cannot be GeoJSON": summary and output_format == "geojson",
            "--summary and --nmea - both want standard output": summary and nmea == "-",
            f"--talker {quote(talker)} is not two capitals": not re.fullmatch("[A-Z]{2}", talker),
            f"--plot {plot} does not end in .png, .svg or .pdf": (
                plot and plot.suffix.lower() not in _PLOT_SUFFIXES
            ),
        }
    )
    stations = read_stations(station_file, encoding=encoding)
    names = StationNames(stations)
    _refuse({f"--master {quote(master or '')} is not listed": master and not names.find(master)})
    settings = FixSettings(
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
    )
    files = [
        CorrectionFile(path, names, owners, date_order=date_order, encoding=encoding)
        for path, owners in (split_argument(argument, names) for argument in corrections or [])
    ]
    _check_files(
        [station_file, range_file, *(str(file.path) for file in files), *filter(None, [truth])],
        [Path(path) for path in (plot, nmea) if path and path != "-" and not is_port(str(path))],
    )
    scoring = Scoring(_truth_of(truth, date_order)) if truth else None
    log = RangeLog(
        range_file,
        names,
        real_time=real_time,
        date_order=date_order,
        encoding=encoding,
        advance=counter("rows read"),
    )
    book = navigation.Corrections(max_age_s=max_age_s, ageing_m_s=ageing_m_s)
    feed = CorrectionFeed(files, book, live=log.live)
    ranges = feed.apply(log) if files else log
    if filtered:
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
        fixes = navigation.filtered_fixes(stations, ranges, settings, filtering, interval_s)
    else:
        fixes = navigation.snapshot_fixes(stations, ranges, settings, epoch_s)

    live, statuses = log.live or real_time, Counter[Status]()
    with nmea_sink(nmea, live=live) if nmea else nullcontext() as send:
        fixes = _watched(fixes, statuses, live)
        fixes = _sent(fixes, send, talker) if send else fixes
        rows = scoring.rows(fixes, live=live) if scoring else map(fix_row, fixes)
        try:
            if summary or nmea == "-":
                deque(rows, maxlen=0)
            else:
                write_fixes(rows, output_format, filtered=filtered, scored=bool(truth), live=live)
        except KeyboardInterrupt:
            # That is how a live run ends, and its score should not be lost.
            if scoring:
                _report_score(scoring, summary, output_format, plot)
            raise
    if log.left_out():
        warn(f"{log.name}: rows left out: {log.left_out()}")
    feed.report()
    _report_statuses(statuses, filtered)
    if scoring:
        _report_score(scoring, summary, output_format, plot)


def _refuse(faults: dict[str, object]) -> None:
    for message, present in faults.items():
        if present:
            raise InputError(message)


def _check_files(inputs: list[str], outputs: list[Path]) -> None:
    _refuse({"only one file can be standard input": inputs.count("-") > 1})
    sources = [Path("/dev/stdin" if name == "-" else name) for name in inputs]
    for output in outputs:
        if not output.parent.is_dir():
            raise InputError(f"{output}: there is no folder {output.parent}")
        if output.is_file() and any(path.exists() and output.samefile(path) for path in sources):
            raise InputError(f"{output} is an input, and would be overwritten")


def _truth_of(argument: str, date_order: DateOrder | None) -> Truth:
    if Path(argument).exists() or not re.search("[,;]", argument):
        return read_truth(argument, date_order=date_order)
    return Truth(*shared.parse_place("--truth", argument))


def _watched(fixes: Iterable[Fix], statuses: Counter[Status], live: bool) -> Iterator[Fix]:
    advance = counter("fixes")
    for fix in fixes:
        statuses[fix.status] += 1
        if fix.status == Status.AMBIGUOUS and statuses[fix.status] == 1:
            places = " and ".join(f"{lat:.5f},{lon:.5f}" for lat, lon in fix.candidates)
            warn(f"{shared.format_utc_ns(fix.utc_ns)}: both {places} fit; choose with --near")
        if not live:
            advance(1)
        yield fix


def _sent(fixes: Iterable[Fix], send: Callable[[str], None], talker: str) -> Iterator[Fix]:
    for fix in fixes:
        send(navigation.nmea_sentences(fix, talker))
        yield fix


def _report_statuses(statuses: Counter[Status], filtered: bool) -> None:
    unusable = ", ".join(f"{n} {status}" for status, n in statuses.items() if not status.usable)
    if unusable:
        warn(f"of {statuses.total()} fixes, these are not usable: {unusable}")
    if 2 * statuses[Status.TOO_FEW] > statuses.total():
        remedy = "--coast-s" if filtered else "--epoch-s, or use --filter"
        warn(f"if the stations take turns over a longer time, raise {remedy}")


def _report_score(
    scoring: Scoring, summary: bool, output_format: FixFormat | None, plot: Path | None
) -> None:
    score = navigation.accuracy_of(scoring.errors_m)
    if summary:
        row = score._asdict() if score else {"fixes": 0}
        write_rows(SUMMARY_COLUMNS, [row], Format(output_format) if output_format else None)
    if not score:
        warn("no fix has both a position and a truth, so there is no score")
        return
    if not summary:
        warn(
            f"error of {score.fixes} fixes: mean {score.mean_m:.3f} m, rms {score.rms_m:.3f} m,"
            f" 2DRMS {score.two_drms_m:.3f} m, 95 % {score.p95_m:.3f} m"
        )
    if plot:
        from rmode_host.navigation.scatter import save_scatter

        save_scatter(scoring.errors_m, plot)
