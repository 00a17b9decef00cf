"""How a burst can be timed. Apart from `ais`, so that a command can offer them without numpy."""

from enum import StrEnum


class Method(StrEnum):
    ML = "ml"
    ZERO_CROSSING = "zero-crossing"
    PEAK = "peak"
    FUSED = "fused"


class BitRate(StrEnum):
    FIT = "fit"
    EXACT = "exact"
    """Only where the station and the receiver both run on atomic clocks."""
