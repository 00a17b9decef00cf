"""ASF and the clocks' offset from two ends that transmit in turn. docs/two-way.md has the method.

It takes whole logs, in which nothing says whose turn it was:

    for row in correct_two_way(site, hub_delays, {"Fujiazhuang": remote_delays}):
        print(row.asf_m, row.sigma_m, row.clock_ns)
"""

from rmode_host.asf.two_way.correction import TwoWayCorrection, correct_two_way
from rmode_host.asf.two_way.link import Method

__all__ = ["Method", "TwoWayCorrection", "correct_two_way"]
