"""What a site needs before a station is run on it."""

from collections import Counter
from collections.abc import Callable

from rmode_host.asf.site import AnySite, Site
from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.station.ends import schedules
from rmode_host.station.paths import fixed_remotes
from rmode_host.station.responses import check_responses

MAX_REMOTES = 100


def check_site(
    site: AnySite, site_file: str, warn: Callable[[str], None], *, simulated: bool
) -> None:
    """Raises InputError if a station cannot run on it, and warns of what it lacks."""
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
    if not simulated:
        _check_equipment(site, site_file, warn)
    check_responses(site, lambda message: warn(f"{site_file}: {message}"))


def _check_equipment(site: AnySite, site_file: str, warn: Callable[[str], None]) -> None:
    remotes = fixed_remotes(site)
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
    if schedules(site):
        warn("a two-way site: its transmitters go on the air, which needs a licence")
