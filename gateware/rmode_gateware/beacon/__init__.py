"""The ranging beacon: AIS and VDES bursts on time, as samples for a DAC."""

from rmode_gateware.beacon.core import Beacon
from rmode_gateware.beacon.host_watch import HostWatch

__all__ = ["Beacon", "HostWatch"]
