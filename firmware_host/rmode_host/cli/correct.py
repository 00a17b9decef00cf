"""`rmode calibrate` and `rmode correct`."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.options import DateOrderOption
from rmode_host.cli.output import Column, FormatOption, Row, warn, write_rows
from rmode_host.errors import InputError
from rmode_host.files.times import DateOrder
from rmode_host.nmea.rollover import ROLLOVER_S
from rmode_host.utc import format_utc

if TYPE_CHECKING:
    from rmode_host.asf import Correction, DelaySeries, Site, Track


CORRECTION_COLUMNS = (
    Column("utc", width=20, text=True),
    Column("remote", width=12, text=True),
    Column("asf_ns", decimals=3, width=9),
    Column("asf_m", decimals=3, width=8),
    Column("sigma_m", decimals=3),
    Column("distance_m", decimals=3),
)
_TWO_WAY_COLUMNS = (
    *CORRECTION_COLUMNS,
    Column("clock_ns", decimals=3, width=10),
    Column("method", text=True),
)
_CALIBRATION_COLUMNS = (
    Column("remote", width=12, text=True),
    Column("equipment_delay_ns", decimals=3),
    Column("difference_ns", decimals=3),
    Column("sigma_ns", decimals=3),
    Column("scatter_ns", decimals=3),
    Column("seconds"),
    Column("outliers"),
    Column("clock_sigma_ns", decimals=3),
)
_IMPLAUSIBLE_ASF_M = 1000


def correction_row(correction: Correction) -> Row:
    return correction._asdict() | {"utc": format_utc(correction.utc)}


def correct(
    site_file: Annotated[str, typer.Argument(metavar="SITE", help="The site file.")],
    reference_log: Annotated[str, typer.Argument(metavar="A.csv", help="The reference's log.")],
    remote_logs: Annotated[
        list[str],
        typer.Argument(
            metavar="B.csv...", help="The remotes' logs, in the site's order or as NAME=FILE."
        ),
    ],
    track: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NMEA", help="A moving remote's RTK log; NAME=FILE if there are several."
        ),
    ] = None,
    rtk_float: Annotated[
        bool, typer.Option("--rtk-float", help="Also use RTK float positions, as good to 0.5 m.")
    ] = False,
    date_order: DateOrderOption = None,
    output_format: FormatOption = None,
    two_way: Annotated[
        bool, typer.Option("--two-way", help="The ends took turns to transmit: a value a turn.")
    ] = False,
) -> None:
    """Compute each path's ASF from the receivers' logs, second by second."""
    from rmode_host import asf
    from rmode_host.asf.files.site import read_site
    from rmode_host.asf.files.track import read_track
    from rmode_host.cli.two_way import two_way_rows

    site = read_site(site_file, warn=warn)
    logs = _by_remote(remote_logs, [remote.name for remote in site.remote], "log")
    track_files = _by_remote(track, list(logs), "track") if track else {}
    if two_way and track:
        raise InputError("--two-way needs ends that stay in place, so it cannot go with --track")
    reference, remotes = _read_logs(reference_log, logs, date_order, any_clock=two_way)
    series = {reference_log: reference} | {logs[name]: remotes[name] for name in logs}
    if two_way:
        for name, delays in remotes.items():
            if not _shared_seconds(reference, delays):
                raise InputError(_no_overlap(reference_log, reference, logs[name], delays))
        write_rows(_TWO_WAY_COLUMNS, two_way_rows(site, reference, remotes), output_format)
        _warn_if_unchecked(series)
        return
    if taking_turns := [log for log, delays in series.items() if delays.own_turn is not None]:
        raise InputError(f"{taking_turns[0]}: the log of an end that took turns; give --two-way")
    tracks = {
        name: read_track(file, rtk_float=rtk_float, near_utc=int(remotes[name].utc[0]), warn=warn)
        for name, file in track_files.items()
    }
    for name, file in track_files.items():
        _undo_rollover(file, tracks[name], remotes[name])
    corrections = asf.correct(site, reference, remotes, tracks)
    _warn_if_uncalibrated(site_file, site, list(logs))
    counts: Counter[str] = Counter()
    total_m: dict[str, float] = defaultdict(float)

    def rows() -> Iterator[Row]:
        for correction in corrections:
            counts[correction.remote] += 1
            total_m[correction.remote] += correction.asf_m
            yield correction_row(correction)
        if not counts:
            raise InputError("; ".join(shortfall(name) for name in logs))

    def shortfall(name: str) -> str:
        paired = _shared_seconds(reference, remotes[name])
        if not paired:
            return _no_overlap(reference_log, reference, logs[name], remotes[name])
        if counts[name] < paired:
            unplaced = f"{paired - counts[name]} of the {paired} paired seconds"
            return f"{track_files[name]} has no trusted position in {unplaced} of {logs[name]}"
        unpaired = len(remotes[name]) - paired
        return f"{logs[name]}: {unpaired} s have no delay in {reference_log} to pair with"

    write_rows(CORRECTION_COLUMNS, rows(), output_format)
    _warn_if_unchecked(series)
    for name, delays in remotes.items():
        if counts[name] < len(delays):
            warn(shortfall(name))
        if abs(total_m[name]) > _IMPLAUSIBLE_ASF_M * counts[name]:
            warn(
                f"{name}: a mean ASF of {total_m[name] / counts[name]:.0f} m is implausible;"
                " check the order of the logs, the coordinates and the equipment delays"
            )


def calibrate(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="[SITE.toml] A.csv B.csv...",
            help="The reference's log and the remotes'. A site file before them gives the remotes'"
            " names and the reference's equipment delay; its coordinates are not used.",
        ),
    ],
    extra_path_m: Annotated[
        float, typer.Option(help="How much further from the transmitter the remotes stood.")
    ] = 0.0,
    date_order: DateOrderOption = None,
    output_format: FormatOption = None,
) -> None:
    """Find equipment delays from a run with the receivers side by side."""
    from rmode_host import asf
    from rmode_host.asf.files.site import read_site

    if not math.isfinite(extra_path_m):
        raise InputError(f"--extra-path-m must be a finite number, not {extra_path_m}")
    site = read_site(files[0], warn=warn) if files[0].lower().endswith(".toml") else None
    files = files[1:] if site else files
    if len(files) < 2:
        raise InputError("calibration needs the reference's log and at least one remote's")
    reference_log, *remote_logs = files
    if site:
        logs = _by_remote(remote_logs, [remote.name for remote in site.remote], "log")
    else:
        logs = {log: log for log in remote_logs}
    reference, remotes = _read_logs(reference_log, logs, date_order)
    reference_ns = site.reference.equipment_delay_ns if site else 0.0
    rows: list[Row] = []
    for name, delays in remotes.items():
        if not _shared_seconds(reference, delays):
            raise InputError(_no_overlap(reference_log, reference, logs[name], delays))
        result = asf.calibrate(reference, delays, extra_path_m)
        equipment_delay_ns = reference_ns + result.difference_ns
        rows.append(result._asdict() | {"remote": name, "equipment_delay_ns": equipment_delay_ns})
    write_rows(_CALIBRATION_COLUMNS, rows, output_format)


def _by_remote(arguments: Sequence[str], names: Sequence[str], what: str) -> dict[str, str]:
    """Match files to remotes: all by NAME=FILE, or one for each in order."""
    named: dict[str, str] = {}
    for argument in arguments:
        name = max((n for n in names if argument.startswith(f"{n}=")), key=len, default=None)
        if name in named:
            raise InputError(f"remote {name!r} is given two {what}s")
        if name is not None:
            named[name] = argument.removeprefix(f"{name}=")
        elif "=" in argument and not Path(argument).exists():
            raise InputError(f"{argument}: no such file or remote ({', '.join(names)})")
    if len(named) == len(arguments):
        return named
    if named or len(arguments) != len(names):
        raise InputError(
            f"give one {what} for each remote in order ({', '.join(names)}),"
            f" or give every {what} as NAME=FILE"
        )
    return dict(zip(names, arguments, strict=True))


def _read_logs(
    reference_log: str,
    logs: dict[str, str],
    date_order: DateOrder | None,
    *,
    any_clock: bool = False,
) -> tuple[DelaySeries, dict[str, DelaySeries]]:
    from rmode_host.asf.files.delay_log import read_delay_log

    for path, uses in Counter(Path(log) for log in [reference_log, *logs.values()]).items():
        if uses > 1:
            raise InputError(f"{path} is given for two receivers; each needs its own log")
    read = partial(read_delay_log, date_order=date_order, warn=warn, any_clock=any_clock)
    return read(reference_log), {name: read(log) for name, log in logs.items()}


def _undo_rollover(file: str, track: Track, delays: DelaySeries) -> None:
    """A track that would meet the delays 1024 weeks on is from a receiver with a wrong date."""
    if len(track.utc_ms):
        first, last = (int(ms) // 1000 for ms in track.utc_ms[[0, -1]])
        cycles = round((int(delays.utc[0]) - first) / ROLLOVER_S)
        shift_s = cycles * ROLLOVER_S
        if cycles > 0 and first + shift_s <= delays.utc[-1] and last + shift_s >= delays.utc[0]:
            track.shift(shift_s)
            warn(f"{file}: week rollover: its dates are taken as {1024 * cycles} weeks later")


def _warn_if_unchecked(series: dict[str, DelaySeries]) -> None:
    if unchecked := [log for log, delays in series.items() if delays.unchecked]:
        warn(
            f"{', '.join(unchecked)}: measured with no response, so an echo would pass for ASF;"
            " see `rmode stream --response`"
        )


def _warn_if_uncalibrated(site_file: str, site: Site, names: list[str]) -> None:
    for remote in site.remote:
        if remote.name in names and "equipment_delay_ns" not in remote.model_fields_set:
            warn(
                f"{site_file}: {remote.name} has no equipment_delay_ns, so its ASF includes that"
                " delay; `rmode calibrate` measures it"
            )


def _shared_seconds(reference: DelaySeries, remote: DelaySeries) -> int:
    import numpy as np

    return int(np.isin(remote.utc, reference.utc).sum())


def _no_overlap(first_log: str, first: DelaySeries, second_log: str, second: DelaySeries) -> str:
    def span(delays: DelaySeries) -> str:
        return f"{format_utc(int(delays.utc[0]))} to {format_utc(int(delays.utc[-1]))}"

    return f"{first_log} ({span(first)}) and {second_log} ({span(second)}) share no UTC second"
