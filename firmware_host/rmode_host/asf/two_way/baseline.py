"""The four antennas of a two-way path, and what each direction measures.

With T_xy the delay that receiver x measures of transmitter y, less the straight line between them,
e the remote receiver's equipment delay less the hub's, and `clock` how late the remote's PPS is on
the hub's:

    outward, in the hub's turn:      T_BA - T_AA - e = ASF - clock
    inward, in the remote's turn:    T_AB - T_BB + e = ASF + clock

The sum holds neither the clock nor any equipment delay.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from rmode_host.asf.delays import CODE_PERIOD_NS
from rmode_host.asf.site import Remote, Site
from rmode_host.errors import InputError
from rmode_host.geodesy import METRES_PER_NS, distance_m


class Sender(IntEnum):
    """Whose turn it is. The value is the sign with which the clock enters that direction."""

    HUB = -1
    REMOTE = 1


class Baseline(NamedTuple):
    outward_ns: float
    """How much further the hub's signal goes to the remote's receiver than to its own."""
    inward_ns: float
    equipment_ns: float
    distance_m: float
    """From the hub's transmitter to the remote's receiver."""

    def excess_ns(self, sender: Sender, hub_ns: float, remote_ns: float) -> float:
        """ASF ± clock, from the two receivers' delays in one second."""
        # The code repeats, so a delay just short of one period is a small negative one.
        difference_ns = math.remainder(remote_ns - hub_ns, CODE_PERIOD_NS) - self.equipment_ns
        if sender == Sender.HUB:
            return difference_ns - self.outward_ns
        return -difference_ns - self.inward_ns


def baseline_of(site: Site, remote: Remote) -> Baseline:
    """Raises InputError unless the remote has a place and a transmitter."""
    far_receiver = remote.position()
    if remote.transmitter is None or far_receiver is None:
        raise InputError(
            f"remote {remote.name!r} needs a place of its own, and a [remote.transmitter] with"
            " lat, lon and height_m, to be measured two-way"
        )
    receivers = site.reference.position(), far_receiver
    (own_m, outward_m), (inward_m, far_own_m) = (
        [float(distance_m(transmitter.position(), receiver)) for receiver in receivers]
        for transmitter in (site.transmitter, remote.transmitter)
    )
    return Baseline(
        (outward_m - own_m) / METRES_PER_NS,
        (inward_m - far_own_m) / METRES_PER_NS,
        remote.equipment_delay_ns - site.reference.equipment_delay_ns,
        outward_m,
    )
