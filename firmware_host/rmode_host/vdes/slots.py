"""From an arrival time in UTC to a slot and a pseudorange."""

from rmode_gateware.ais_plan import BIT_HZ
from rmode_gateware.vdes_plan import SYMBOL_HZ, SYNC_SYMBOL
from rmode_host.ais import slots

SYNC_BIT = SYNC_SYMBOL * BIT_HZ // SYMBOL_HZ
"""Slots are AIS's, and the first sync symbol is due at this one of its bits."""


def slot_range(utc: int, since_s: float) -> slots.SlotRange:
    """For a first sync symbol that arrived `since_s` after the second `utc`."""
    return slots.slot_range(utc, since_s, SYNC_BIT)
