"""`rmode run`."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.columns.monitor import MONITOR_COLUMNS, monitor_row
from rmode_host.cli.columns.station import LIVE_COLUMNS, TWO_WAY_COLUMNS, live_row
from rmode_host.cli.output import FormatOption, RowWriter, log, warn
from rmode_host.errors import InputError
from rmode_host.utc import format_utc, format_utc_ns

if TYPE_CHECKING:
    from rmode_host.asf.site import AnySite
    from rmode_host.navigation import RangeCorrection
    from rmode_host.station import LiveCorrection


MAX_REMOTES = 100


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
    web_host: Annotated[
        str | None, typer.Option(help="Where the page is served; 0.0.0.0 is every network.")
    ] = None,
    web_port: Annotated[
        int | None, typer.Option(min=0, max=65_535, help="The page's port; 0 takes a free one.")
    ] = None,
    seconds: Annotated[int | None, typer.Option(min=1, help="Stop after this long.")] = None,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print no corrections.")] = False,
    output_format: FormatOption = None,
    two_way: Annotated[
        bool, typer.Option("--two-way", help="Insist on a site whose remotes have transmitters.")
    ] = False,
) -> None:
    """Run a correction station: measure, store and broadcast paths' ASF, or a monitor's."""
    from rmode_host.asf.files.site import read_any_site
    from rmode_host.service.lifetime import run_until, stop_signals
    from rmode_host.station import Store, store_path
    from rmode_host.station.ends import schedules
    from rmode_host.station.recorder import sole_station
    from rmode_host.station.responses import check_responses
    from rmode_host.station.service import Service
    from rmode_host.station.simulation import simulated_site
    from rmode_host.station.web import serve_web

    site = read_any_site(site_file, warn=warn)
    _check(site_file, site, simulate)
    takes_turns = bool(schedules(site))
    if two_way and not takes_turns:
        raise InputError(f"{site_file}: --two-way needs a remote with a [remote.transmitter]")
    if takes_turns and not simulate:
        warn("a two-way site: its transmitters go on the air, which needs a licence")
    check_responses(site, lambda message: warn(f"{site_file}: {message}"))
    if simulate and site.broadcast and not broadcast_simulated:
        warn("simulated corrections are not broadcast; see --broadcast-simulated")
        site = site.model_copy(update={"broadcast": None})
    path = store_file or store_path(site_file, site, simulated=simulate)
    writer: RowWriter | None = None

    def publish(corrections: Sequence[LiveCorrection]) -> None:
        if writer:
            for correction in corrections:
                writer.write(live_row(correction) | {"utc": format_utc(correction.utc)})
            sys.stdout.flush()

    def publish_monitored(corrections: Sequence[RangeCorrection]) -> None:
        if writer and not site.remote:
            for correction in corrections:
                writer.write(monitor_row(correction) | {"utc": format_utc_ns(correction.utc_ns)})
            sys.stdout.flush()

    with ExitStack() as stack:
        signalled = stack.enter_context(stop_signals())
        store = stack.enter_context(Store(path, create=True))
        stack.enter_context(sole_station(path))
        if simulate:
            site = stack.enter_context(simulated_site(site))
        service = Service(
            site, store, publish, log, simulated=simulate, publish_monitored=publish_monitored
        )
        host, port = web_host or site.web.host, site.web.port if web_port is None else web_port
        address = stack.enter_context(serve_web(host, port, lambda: service.status, path))
        log(f"storing in {path}; the page is at {address}")
        if not quiet:
            columns = TWO_WAY_COLUMNS if takes_turns else LIVE_COLUMNS
            writer = RowWriter(columns if site.remote else MONITOR_COLUMNS, output_format)
        run_until(service.run, signalled, seconds)


def _check(site_file: str, site: AnySite, simulate: bool) -> None:
    from rmode_host.asf import Site
    from rmode_host.files.text import quote
    from rmode_host.station.paths import fixed_remotes

    remotes = fixed_remotes(site)
    if site.remote and not 1 <= len(remotes) <= MAX_REMOTES:
        raise InputError(
            f"{site_file}: a station takes 1 to {MAX_REMOTES} remotes with lat and lon,"
            f" not {len(remotes)}"
        )
    for remote in site.remote:
        if remote.lat is None:
            warn(f"{site_file}: {quote(remote.name)} has no lat and lon, and is left out")
    for station in site.monitor.station if site.monitor and site.broadcast else ():
        if station.number is None:
            warn(f"{site_file}: {quote(station.name)} has no number, and is not broadcast")
    if simulate:
        return
    ports = {"[reference]": site.reference.port} if isinstance(site, Site) else {}
    ports |= {"[monitor]": site.monitor.port} if site.monitor else {}
    ports |= {f"[[remote]] {remote.name!r}": remote.port for remote in remotes}
    for place, port in ports.items():
        if port is None:
            raise InputError(f"{site_file}: {place} needs a port; or run with --simulate")
    others = [table.port for table in (site.weather, site.broadcast) if table]
    for port, uses in Counter([*ports.values(), *others]).items():
        if uses > 1:
            raise InputError(f"{site_file}: the port {port} is given {uses} times")
    for remote in remotes:
        needs_it = not remote.transmitter or site.two_way.time_transfer
        if needs_it and "equipment_delay_ns" not in remote.model_fields_set:
            warn(
                f"{site_file}: {quote(remote.name)} has no equipment_delay_ns; see rmode calibrate"
            )
