"""ASF and the clocks' offset from two ends that transmit in turn. docs/two-way.md has the method.

From whole logs, in which nothing says whose turn it was:

    for row in correct_two_way(site, hub_delays, {"Fujiazhuang": remote_delays}):
        print(row.asf_m, row.sigma_m, row.clock_ns)

Or as the seconds come, with the remote's clock kept on the hub's:

    link, transfer = TwoWayLink(baseline_of(site, site.remote[0])), TimeTransfer()
    for sender, at_hub, at_remote in seconds:
        now = link.add(sender, at_hub, at_remote)
        command = transfer.command(at_hub.utc, link.clock_at(at_hub.utc))

`SteeredLink` is the better link where the ends' steering words are known.
"""

from rmode_host.asf.two_way.baseline import Baseline, Sender, baseline_of
from rmode_host.asf.two_way.clock import ClockOffset
from rmode_host.asf.two_way.comparison import GnssComparison
from rmode_host.asf.two_way.correction import TwoWayCorrection, correct_two_way, seems_swapped
from rmode_host.asf.two_way.link import Instant, Method, Solution, TwoWayLink
from rmode_host.asf.two_way.steered import SteeredLink
from rmode_host.asf.two_way.transfer import TimeTransfer

__all__ = [
    "Baseline",
    "ClockOffset",
    "GnssComparison",
    "Instant",
    "Method",
    "Sender",
    "Solution",
    "SteeredLink",
    "TimeTransfer",
    "TwoWayCorrection",
    "TwoWayLink",
    "baseline_of",
    "correct_two_way",
    "seems_swapped",
]
