"""Two-way corrections from whole logs."""

import heapq
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rmode_host.asf.delays import Delay, DelaySeries
from rmode_host.asf.site import Remote, Site
from rmode_host.asf.two_way.averaging import averaged
from rmode_host.asf.two_way.baseline import Sender, baseline_of
from rmode_host.asf.two_way.link import Method, Solution, TwoWayLink
from rmode_host.asf.two_way.turns import Turns, find_turns
from rmode_host.errors import InputError
from rmode_host.geodesy import METRES_PER_NS

_UNLIKE_RECEIVERS_NS = 50


class TwoWayCorrection(NamedTuple):
    """A `Correction`'s fields, for one turn, and what two-way adds."""

    utc: int
    remote: str
    asf_ns: float
    asf_m: float
    sigma_m: float
    distance_m: float
    clock_ns: float
    """How late the remote's PPS is on the hub's, if the site's equipment delays are right."""
    method: Method


def correct_two_way(
    site: Site, reference: DelaySeries, remotes: Mapping[str, DelaySeries]
) -> Iterator[TwoWayCorrection]:
    """In order of time. `remotes` go by the names in the site.

    Raises InputError for a remote whose log shows no turns with the hub.
    """
    each = [
        _correct_one(site, _remote(site, name), reference, delays)
        for name, delays in remotes.items()
    ]
    return heapq.merge(*each, key=lambda correction: correction.utc)


def seems_swapped(site: Site, name: str, reference: DelaySeries, remote: DelaySeries) -> bool:
    """Whether each log hears its own end with the delay of the other's receiver.

    The two ends are otherwise alike, so a swap leaves ASF as it is and only spoils `clock_ns`. This
    needs the site's equipment delays, and takes the two transmitters' to be about equal.
    """
    station = _remote(site, name)
    turns, expected_ns = (
        _turns(site, station, reference, remote),
        baseline_of(site, station).equipment_ns,
    )
    found_ns = turns.remote_own_ns - turns.hub_own_ns
    unlike = abs(expected_ns) >= _UNLIKE_RECEIVERS_NS
    return unlike and abs(found_ns + expected_ns) < abs(found_ns - expected_ns)


def _remote(site: Site, name: str) -> Remote:
    for remote in site.remote:
        if remote.name == name:
            return remote
    raise InputError(f"the site has no remote named {name!r}")


def _turns(site: Site, remote: Remote, reference: DelaySeries, delays: DelaySeries) -> Turns:
    baseline = baseline_of(site, remote)
    turns = find_turns(baseline, reference, delays, site.station.max_asf_m / METRES_PER_NS)
    if turns is None:
        raise InputError(
            f"the logs show no turns between the hub and {remote.name!r}, which the site puts"
            f" {baseline.distance_m:.0f} m away; check that both ends transmitted, the order of"
            " the logs, and the coordinates"
        )
    return turns


def _correct_one(
    site: Site, remote: Remote, reference: DelaySeries, delays: DelaySeries
) -> Iterator[TwoWayCorrection]:
    baseline, turns = baseline_of(site, remote), _turns(site, remote, reference, delays)
    solutions: list[Solution] = []
    link = TwoWayLink(baseline, solutions.append)
    columns = (column.data for column in turns[:5])
    for utc, sender, hub_ns, remote_ns, noise_ns in zip(*columns, strict=True):
        link.add(Sender(sender), Delay(utc, hub_ns), Delay(utc, remote_ns, noise_ns))
    link.restart()
    if [each.method for each in solutions[-2:]] == [Method.TWO_WAY, Method.ONE_WAY]:
        solutions.pop()  # Nothing had failed: the log ended before the answer.
    # The offset of a clock that is pulling in cannot be carried on.
    swerving = {
        utc
        for log in (reference, delays)
        for utc in log.utc[log.clock_sigma_ns == math.inf].tolist()
    }
    solutions = [
        each for each in solutions if each.method == Method.TWO_WAY or each.utc not in swerving
    ]
    for utc, asf_ns, sigma_ns, clock_ns, method in averaged(solutions):
        figures = asf_ns, asf_ns * METRES_PER_NS, sigma_ns * METRES_PER_NS, baseline.distance_m
        yield TwoWayCorrection(utc, remote.name, *figures, clock_ns, method)
