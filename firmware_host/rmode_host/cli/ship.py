"""`rmode ship`."""

from __future__ import annotations

from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.options import number
from rmode_host.cli.output import Format, FormatOption, log, warn, write_rows
from rmode_host.cli.services import (
    SecondsOption,
    ServiceRows,
    WebHostOption,
    WebPortOption,
    overruled,
)
from rmode_host.cli.toa.options import refuse_options

if TYPE_CHECKING:
    from rmode_host.navigation import Fix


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
    web_host: WebHostOption = None,
    web_port: WebPortOption = None,
    seconds: SecondsOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print no fixes.")] = False,
    output_format: FormatOption = None,
) -> None:
    """Navigate a ship: range, correct, filter, watch GNSS, and send NMEA."""
    from rmode_host import ship as ships
    from rmode_host.cli.fix.output import fix_columns, fix_row
    from rmode_host.service.lifetime import run_until, stop_signals
    from rmode_host.ship.record import record_path
    from rmode_host.ship.simulation import simulated_ship

    if not simulate:
        refuse_options(context, _SIMULATED, "needs --simulate")
    settings = ships.read_ship_settings(ship_file)
    path = record or record_path(ship_file, settings, simulated=simulate)
    scored = simulate and not replay
    columns = fix_columns(Format.resolve(output_format), filtered=True, scored=scored)
    if replay:
        refuse_options(context, _SIMULATED + _LIVE, "does not go with --replay")
        return write_rows(columns, map(fix_row, ships.replay(path, warn)), output_format)
    rows, truth = ServiceRows(columns, output_format, quiet), None

    def publish(fix: Fix) -> None:
        rows.write([fix_row(fix, truth.error_m(fix) if truth else None)])

    with ExitStack() as stack:
        signalled = stack.enter_context(stop_signals())
        if simulate:
            sea = simulated_ship(ship_file, settings, log, gnss=not no_gnss, pull_m_s=pull_gnss_m_s)
            settings, truth = stack.enter_context(sea)
        else:
            settings.check_equipment(ship_file, warn)
        targets = settings.nmea.model_copy(update={"targets": tuple(nmea or settings.nmea.targets)})
        web = overruled(settings.web, web_host, web_port)
        settings = settings.model_copy(update={"nmea": targets, "web": web})
        run_until(
            lambda stop: ships.run_ship(settings, path, stop, publish, log, simulated=simulate),
            signalled,
            seconds,
        )
