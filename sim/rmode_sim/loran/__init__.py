"""Loran chains with known delays, as a receiver would record them, and the bound on timing them.

This shares nothing with the receiver but the constants of `rmode_gateware.loran_plan`.
"""

from rmode_sim.loran.air import Air, Transmitter, Wave
from rmode_sim.loran.bound import Bound, bound_of
from rmode_sim.loran.eurofix import frame_symbols
from rmode_sim.loran.kiwi import kiwi_name, kiwi_wav

__all__ = [
    "Air",
    "Bound",
    "Transmitter",
    "Wave",
    "bound_of",
    "frame_symbols",
    "kiwi_name",
    "kiwi_wav",
]
