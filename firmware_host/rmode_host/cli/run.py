"""`rmode run`."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.columns.monitor import MONITOR_COLUMNS, monitor_row
from rmode_host.cli.columns.station import LIVE_COLUMNS, TWO_WAY_COLUMNS, live_row
from rmode_host.cli.output import FormatOption, log, warn
from rmode_host.cli.services import (
    SecondsOption,
    ServiceRows,
    WebHostOption,
    WebPortOption,
    overruled,
)
from rmode_host.errors import InputError
from rmode_host.utc import format_utc, format_utc_ns

if TYPE_CHECKING:
    from rmode_host.navigation import RangeCorrection
    from rmode_host.station import LiveCorrection


def run(
    site_file: Annotated[str, typer.Argument(metavar="SITE", help="The site file.")],
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Use virtual boards, and a store of their own.")
    ] = False,
    broadcast_simulated: Annotated[
        bool,
        typer.Option("--broadcast-simulated", help="Let --simulate use the site's transponder."),
    ] = False,
    store_file: Annotated[
        Path | None, typer.Option("--store", help="The SQLite file, in place of the site's.")
    ] = None,
    web_host: WebHostOption = None,
    web_port: WebPortOption = None,
    seconds: SecondsOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print no corrections.")] = False,
    output_format: FormatOption = None,
    two_way: Annotated[
        bool, typer.Option("--two-way", help="Insist on a site whose remotes have transmitters.")
    ] = False,
) -> None:
    """Run a correction station: measure, store and broadcast paths' ASF, or a monitor's."""
    from rmode_host.asf.files.site import read_any_site
    from rmode_host.service.lifetime import run_until, stop_signals
    from rmode_host.station import store_path
    from rmode_host.station.checks import check_site
    from rmode_host.station.ends import schedules
    from rmode_host.station.service import run_station

    site = read_any_site(site_file, warn=warn)
    takes_turns = bool(schedules(site))
    if two_way and not takes_turns:
        raise InputError(f"{site_file}: --two-way needs a remote with a [remote.transmitter]")
    check_site(site, site_file, warn, simulated=simulate)
    site = site.model_copy(update={"web": overruled(site.web, web_host, web_port)})
    if simulate and site.broadcast and not broadcast_simulated:
        warn("simulated corrections are not broadcast; see --broadcast-simulated")
        site = site.model_copy(update={"broadcast": None})
    path = store_file or store_path(site_file, site, simulated=simulate)
    columns = TWO_WAY_COLUMNS if takes_turns else LIVE_COLUMNS
    rows = ServiceRows(columns if site.remote else MONITOR_COLUMNS, output_format, quiet)

    def publish(corrections: Sequence[LiveCorrection]) -> None:
        rows.write(live_row(each) | {"utc": format_utc(each.utc)} for each in corrections)

    def publish_monitored(corrections: Sequence[RangeCorrection]) -> None:
        rows.write(monitor_row(each) | {"utc": format_utc_ns(each.utc_ns)} for each in corrections)

    monitored = None if site.remote else publish_monitored
    with stop_signals() as signalled:
        run_until(
            lambda stop: run_station(site, path, stop, publish, log, monitored, simulated=simulate),
            signalled,
            seconds,
        )
