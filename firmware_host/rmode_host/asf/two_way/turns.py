"""Tells whose turn each second was, from two logs' delays alone.

T_B - T_A falls by twice the path when the turn passes from the hub to the remote, whatever the
clocks and the equipment add. That names the turns that have a partner nearby. They show the delay
at which each end hears itself, which no clock moves, and that names the rest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host.asf.delays import DelaySeries, inliers, unwrapped
from rmode_host.asf.two_way.baseline import Baseline, Sender
from rmode_host.geodesy import Floats

_PARTNER_RUNS = 8
_PARTNER_S = 180
_OWN_WITHIN_NS = 500.0
"""What temperature may do to the delay of an end's own signal."""
_LEAST_SHARE = 0.2
_NEVER_AN_OUTLIER_NS = 3.0
_NOISE_BLOCK_S = 120


class Turns(NamedTuple):
    """The seconds that both logs have, and that were one of these two ends' to send."""

    utc: NDArray[np.int64]
    sender: NDArray[np.int8]
    hub_ns: Floats
    remote_ns: Floats
    noise_ns: Floats
    """Of their difference: what the logs state, or its scatter if that is more."""
    hub_own_ns: float
    remote_own_ns: float


def find_turns(
    baseline: Baseline, hub: DelaySeries, remote: DelaySeries, max_asf_ns: float
) -> Turns | None:
    """None unless both ends are heard."""
    utc, at_hub, at_remote = np.intersect1d(hub.utc, remote.utc, True, return_indices=True)
    hub_ns, remote_ns = unwrapped(hub.delay_ns[at_hub]), unwrapped(remote.delay_ns[at_remote])
    difference_ns = unwrapped(remote_ns - hub_ns)
    round_trip_ns = baseline.outward_ns + baseline.inward_ns
    partnered = _by_partners(utc, difference_ns, round_trip_ns, max_asf_ns)
    outward, inward = partnered == Sender.HUB, partnered == Sender.REMOTE
    if not (outward.any() and inward.any()):
        return None
    hub_own_ns, remote_own_ns = _earliest(hub_ns[outward]), _earliest(remote_ns[inward])
    within_ns = min(_OWN_WITHIN_NS, round_trip_ns / 4)
    hub_own = (np.abs(hub_ns - hub_own_ns) <= within_ns) & ~inward
    remote_own = (np.abs(remote_ns - remote_own_ns) <= within_ns) & ~outward
    sender = (Sender.HUB * hub_own + Sender.REMOTE * remote_own).astype(np.int8)
    noise_ns = np.hypot(hub.sigma_ns[at_hub], remote.sigma_ns[at_remote])
    for each in Sender:
        sent = sender == each
        noise_ns[sent] = np.fmax(noise_ns[sent], _scatter_ns(utc[sent], difference_ns[sent]))
    kept = (sender != 0) & np.isfinite(noise_ns)
    delays_ns = hub_ns[kept], remote_ns[kept], noise_ns[kept]
    return Turns(utc[kept], sender[kept], *delays_ns, hub_own_ns, remote_own_ns)


def _by_partners(
    utc: NDArray[np.int64], difference_ns: Floats, round_trip_ns: float, max_asf_ns: float
) -> NDArray[np.int8]:
    """Each second's `Sender`, or 0, from the runs in which the difference holds steady."""
    within_ns = min(2 * max_asf_ns, round_trip_ns / 2)
    opens = np.abs(np.diff(difference_ns, prepend=np.inf)) > within_ns / 2
    first, last = np.flatnonzero(opens), np.flatnonzero(np.roll(opens, -1))
    higher, lower = np.zeros((2, len(first)), bool)
    for apart in range(1, _PARTNER_RUNS):
        ends, starts = last[:-apart], first[apart:]
        fall_ns = difference_ns[ends] - difference_ns[starts]
        paired = np.abs(np.abs(fall_ns) - round_trip_ns) <= within_ns
        paired &= utc[starts] - utc[ends] <= _PARTNER_S
        higher[:-apart] |= paired & (fall_ns > 0)
        lower[apart:] |= paired & (fall_ns > 0)
        lower[:-apart] |= paired & (fall_ns < 0)
        higher[apart:] |= paired & (fall_ns < 0)
    senders = (Sender.HUB * higher + Sender.REMOTE * lower).astype(np.int8)
    return np.repeat(senders, last + 1 - first)


def _earliest(delays_ns: Floats) -> float:
    """The earliest common delay. A third end in line with these two can pass for one, but later."""
    return float(np.quantile(delays_ns, _LEAST_SHARE / 2, method="lower"))


def _scatter_ns(utc: NDArray[np.int64], values_ns: Floats) -> Floats:
    """The noise about each second, from the steps between neighbours less the clocks' drift."""
    scatter_ns = np.full(len(utc), np.nan)
    for block in np.array_split(np.arange(len(utc)), max(1, len(utc) // _NOISE_BLOCK_S)):
        apart_s, steps_ns = np.diff(utc[block]), np.diff(values_ns[block])
        steps_ns = steps_ns[apart_s == apart_s.min(initial=_PARTNER_S)]
        if len(steps_ns) > 2:
            kept_ns = steps_ns[inliers(steps_ns, _NEVER_AN_OUTLIER_NS)]
            scatter_ns[block] = kept_ns.std(ddof=1) / np.sqrt(2)
    return scatter_ns
