"""The slots, counted from the first burst that was heard."""

from collections import deque
from fractions import Fraction
from statistics import median_low

from rmode_gateware.ais_plan import BIT_HZ, SLOT_BITS

SLOT_S = Fraction(SLOT_BITS, BIT_HZ)
_GATE_S = SLOT_S / 4
_MEMORY_S = 120
"""An SDR's crystal, 50 ppm out, takes longer than this to drift through the gate."""
_RECENT = 9


class SlotGrid:
    """Follows the receiver's drift, so that no slot is lost or counted twice.

    A burst's lateness is against slot 0 and whole slots of the receiver's own count. What is
    followed only chooses the slot: it never enters the lateness, which therefore has no steps.
    """

    def __init__(self, sent_s: Fraction) -> None:
        self._origin_s = self._heard_s = sent_s
        self._late_s = deque([Fraction(0)], maxlen=_RECENT)
        self._missed = deque[bool](maxlen=_RECENT)

    def slots(self, own_s: Fraction) -> Fraction:
        """How many have passed by then."""
        return (own_s - self._origin_s - median_low(self._late_s)) / SLOT_S

    def follow(self, sent_s: Fraction) -> tuple[int, float] | None:
        """A burst's slot and lateness in seconds, unless it is far from any slot's start."""
        slots = self.slots(sent_s)
        slot = round(slots)
        self._missed.append(abs(slots - slot) * SLOT_S > _GATE_S)
        if self._missed[-1]:
            return None
        late_s = sent_s - self._origin_s - slot * SLOT_S
        self._late_s.append(late_s)
        self._heard_s = sent_s
        return slot, float(late_s)

    def is_lost(self, own_s: Fraction) -> bool:
        """Most bursts miss it, or none has met it for too long."""
        return 2 * sum(self._missed) > _RECENT or abs(own_s - self._heard_s) > _MEMORY_S
