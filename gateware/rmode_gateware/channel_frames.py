"""The channel frame: the mean shape of the code's edges in one second.

With c[k] = ±1 the chips, T their length and x the baseband signal, the taps sample

    E(t) = sum over k of (c[k] - c[k - 1]) / 2 x(centre + k T + t)

over three chips, each tap being the mean of its own stretch. An m-sequence leaves only the two
neighbours of an edge in that sum, so with s the channel's step response, E(t) is in proportion to
2 s(t) - s(t - T) - s(t + T). Every path adds a delayed copy of the receiver's own E.
"""

from dataclasses import dataclass

from rmode_gateware.plan import CHIPS, PERIODS_PER_SECOND
from rmode_gateware.record import I24, U8, U32, Record

__all__ = [
    "CHIP_QUANTA",
    "SWEEP_EDGES",
    "SWEEP_PERIODS",
    "TAPS",
    "TAPS_PER_CHIP",
    "TAP_BITS",
    "TAP_BYTES",
    "ChannelPrefix",
]

CHIP_QUANTA = 400_000
"""The receiver's unit of time, in which a clock, a tap and a correlator's spacing are whole."""
SWEEP_PERIODS = PERIODS_PER_SECOND - 1
"""Whole periods, so that the code leaves no sidelobe, centred in the second at any delay."""
SWEEP_EDGES = SWEEP_PERIODS * (CHIPS + 1) // 2
TAPS_PER_CHIP = 64
TAPS = 3 * TAPS_PER_CHIP
TAP_BITS = 16
TAP_BYTES = 2 * TAP_BITS // 8
"""I and then Q, each signed and rounded down."""


@dataclass(frozen=True)
class ChannelPrefix(Record):
    """Opens a frame of kind CHANNEL. The taps follow, the earliest first."""

    second: U32
    centre: I24
    """The delay that lies between the two middle taps, in quanta."""
    exponent: U8
    """The taps have been halved so many times, to fit."""
