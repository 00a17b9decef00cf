"""The station's PPS, disciplined to the GNSS PPS. See docs/timebase.md."""

from rmode_gateware.timebase.counter import IntervalCounter
from rmode_gateware.timebase.discipline import Discipline
from rmode_gateware.timebase.divider import PpsDivider
from rmode_gateware.timebase.steering import SteeringLoop
from rmode_gateware.timebase.timebase import Timebase
from rmode_gateware.timebase.vernier import Vernier

__all__ = [
    "Discipline",
    "IntervalCounter",
    "PpsDivider",
    "SteeringLoop",
    "Timebase",
    "Vernier",
]
