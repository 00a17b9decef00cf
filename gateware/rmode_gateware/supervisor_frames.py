"""What a board says while its supervisor holds the station in reset. Plain Python."""

from dataclasses import dataclass
from enum import IntEnum

from rmode_gateware.record import U8, U32, Record

__all__ = ["ReferenceFault", "SupervisorFrame"]


class ReferenceFault(IntEnum):
    ABSENT = 0
    WRONG_FREQUENCY = 1
    """Steady, but not at 10 MHz."""
    UNSTEADY = 2
    """It has gaps, its frequency wanders, or it has only just come."""
    PLL_UNLOCKED = 3
    """It seems sound, but the PLL did not lock to it or did not stay locked."""


@dataclass(frozen=True)
class SupervisorFrame(Record):
    design_hash: U32
    fault: U8
    """A `ReferenceFault`."""
    reference_hz: U32
    """Over the last 1/8 s, by the board's own oscillator."""
