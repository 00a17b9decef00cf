"""Two-way corrections from whole logs."""

import heapq
import math
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from rmode_gateware.two_way_frames import Schedule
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
    clock_ns: float | None
    """How late the remote's PPS is on the hub's, if the site's equipment delays are right.

    None if the logs seem swapped."""
    method: Method


def correct_two_way(
    site: Site,
    reference: DelaySeries,
    remotes: Mapping[str, DelaySeries],
    *,
    warn: Callable[[str], None] = lambda message: None,
) -> Iterator[TwoWayCorrection]:
    """In order of time. `remotes` go by the names in the site.

    Raises InputError for a remote whose log shows no turns with the hub.
    """
    for name, delays in remotes.items():
        # A board's own log says which turn was its own, and the hub's is 0.
        if reference.own_turn and delays.own_turn == 0:
            warn(f"the logs are swapped: that given for {name} is the hub's, and is taken as such")
            reference, remotes = delays, {**remotes, name: reference}
            break
    each = [
        _correct_one(site, _remote(site, name), reference, delays, warn)
        for name, delays in remotes.items()
    ]
    return heapq.merge(*each, key=lambda correction: correction.utc)


def _swap_sign(site: Site, remote: Remote, turns: Turns) -> str | None:
    """What suggests that two logs are swapped, which leaves ASF as it is and spoils `clock_ns`.

    The two ends are alike but for their equipment, and for the schedule that rmode's boards keep.
    """
    expected_ns = baseline_of(site, remote).equipment_ns
    if "equipment_delay_ns" in remote.model_fields_set and abs(expected_ns) >= _UNLIKE_RECEIVERS_NS:
        # 1, or -1 if they are swapped, unless the transmitters' own delays differ as much.
        ratio = (turns.remote_own_ns - turns.hub_own_ns) / expected_ns
        if abs(abs(ratio) - 1) < 0.5:
            return "each end hears itself with the other's equipment delay" if ratio < 0 else None
    if "turn_s" not in site.two_way.model_fields_set:
        return None  # Other equipment's logs may keep any schedule.
    ends = 1 + sum(bool(each.transmitter) for each in site.remote)
    schedule = Schedule(ends, site.two_way.turn_s, 0)
    hubs_turn = np.array([schedule.place_at(utc).turn == 0 for utc in turns.utc.tolist()])
    swapped = np.array_equal(hubs_turn, turns.sender == Sender.REMOTE)
    return "the remote sends in each of the hub's turns" if swapped else None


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
    site: Site,
    remote: Remote,
    reference: DelaySeries,
    delays: DelaySeries,
    warn: Callable[[str], None],
) -> Iterator[TwoWayCorrection]:
    baseline, turns = baseline_of(site, remote), _turns(site, remote, reference, delays)
    said = reference.own_turn == 0 or delays.own_turn
    if sign := None if said else _swap_sign(site, remote, turns):
        warn(
            f"{remote.name}: the logs seem swapped, as {sign}, so clock_ns is left empty; ASF is"
            " right either way. If they are not, give the hub's log a column own_turn of 0"
        )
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
        yield TwoWayCorrection(utc, remote.name, *figures, None if sign else clock_ns, method)
