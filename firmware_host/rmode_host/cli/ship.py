"""`rmode ship`."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.options import number
from rmode_host.cli.output import Format, FormatOption, RowWriter, log, warn, write_rows
from rmode_host.cli.toa.options import refuse_options

if TYPE_CHECKING:
    from rmode_host.navigation import Fix
    from rmode_host.ship import ShipSettings
    from rmode_host.ship.simulation import TrueTrack


_SIMULATED = "no_gnss", "pull_gnss_m_s"
_LIVE = "seconds", "nmea", "web_host", "web_port", "quiet"


def ship(
    context: typer.Context,
    ship_file: Annotated[str, typer.Argument(metavar="SHIP", help="The ship's TOML file.")],
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Sail among virtual stations, with a record apart.")
    ] = False,
    no_gnss: Annotated[
        bool, typer.Option("--no-gnss", help="The simulated ship has no GNSS at all.")
    ] = False,
    pull_gnss_m_s: Annotated[
        float, number(0, 1000, "Spoof the simulated ship's GNSS away this fast.")
    ] = 0.0,
    replay: Annotated[
        bool, typer.Option("--replay", help="Print the record's fixes again, and stop.")
    ] = False,
    record: Annotated[
        Path | None, typer.Option(help="The SQLite file, in place of the ship's.")
    ] = None,
    nmea: Annotated[
        list[str] | None,
        typer.Option(metavar="TARGET", help="In place of the ship's targets; may be repeated."),
    ] = None,
    web_host: Annotated[
        str | None, typer.Option(help="Where the page is served; 0.0.0.0 is every network.")
    ] = None,
    web_port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="The page's port; 0 takes a free one.")
    ] = None,
    seconds: Annotated[int | None, typer.Option(min=1, help="Stop after this long.")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print no fixes.")] = False,
    output_format: FormatOption = None,
) -> None:
    """Navigate a ship: range, correct, filter, watch GNSS, and send NMEA."""
    from rmode_host import ship as ships
    from rmode_host.service.lifetime import run_until, stop_signals
    from rmode_host.ship.record import record_path
    from rmode_host.ship.simulation import simulated_ship

    if not simulate:
        refuse_options(context, _SIMULATED, "needs --simulate")
    settings = ships.read_ship_settings(ship_file)
    path = record or record_path(ship_file, settings, simulated=simulate)
    if replay:
        refuse_options(context, _SIMULATED + _LIVE, "does not go with --replay")
        return _print_again(path, output_format)
    with ExitStack() as stack:
        signalled, truth = stack.enter_context(stop_signals()), None
        if simulate:
            sea = simulated_ship(ship_file, settings, log, gnss=not no_gnss, pull_m_s=pull_gnss_m_s)
            settings, truth = stack.enter_context(sea)
        else:
            settings.check_equipment(ship_file, warn)
        settings = _overruled(settings, nmea, web_host, web_port)
        publish = (lambda fix: None) if quiet else _printer(output_format, truth)
        run_until(
            lambda stop: ships.run_ship(settings, path, stop, publish, log, simulated=simulate),
            signalled,
            seconds,
        )


def _overruled(
    settings: ShipSettings, targets: list[str] | None, host: str | None, port: int | None
) -> ShipSettings:
    web = {"host": host or settings.web.host, "port": settings.web.port if port is None else port}
    nmea = {"targets": tuple(targets or settings.nmea.targets)}
    tables = {"web": settings.web.model_copy(update=web)}
    return settings.model_copy(update=tables | {"nmea": settings.nmea.model_copy(update=nmea)})


def _print_again(record: Path, output_format: Format | None) -> None:
    from rmode_host.cli.fix.output import fix_columns, fix_row
    from rmode_host.ship import replay

    columns = fix_columns(Format.resolve(output_format), filtered=True, scored=False)
    write_rows(columns, map(fix_row, replay(record, warn)), output_format)


def _printer(output_format: Format | None, truth: TrueTrack | None) -> Callable[[Fix], None]:
    from rmode_host.cli.fix.output import fix_columns, fix_row

    columns = fix_columns(Format.resolve(output_format), filtered=True, scored=bool(truth))
    writer: RowWriter | None = None

    def publish(fix: Fix) -> None:
        nonlocal writer
        row = fix_row(fix)
        if error_m := truth and truth.error_m(fix):
            row |= {"east_error_m": error_m[0], "north_error_m": error_m[1]}
            row["error_m"] = math.hypot(*error_m)
        try:
            writer = writer or RowWriter(columns, output_format)
            writer.write(row)
            sys.stdout.flush()
        except BrokenPipeError:
            raise
        except OSError:
            pass  # The rows may go to the disk that has just filled.

    return publish
