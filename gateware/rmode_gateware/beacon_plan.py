"""A beacon's bursts: their bits, their length, and the commands that send them. Plain Python.

Both modulations are made at the VDES symbol rate, at which an AIS bit lasts eight symbols.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from rmode_gateware import ais_plan
from rmode_gateware.beacon_frames import IF_WORD_BITS, MAX_BITS, WORD_BITS, Modulation, Order
from rmode_gateware.plan import CLOCK_HZ, IF_GUARD_HZ
from rmode_gateware.vdes_plan import (
    HEADER_BITS,
    RAMP_SYMBOLS,
    SEQUENCE_BITS,
    SLOT_SYMBOLS,
    SYMBOL_HZ,
)

__all__ = ["AIS_EXTRA_SYMBOLS", "BIT_SYMBOLS", "Pattern", "beacon_if_word_of", "last_symbol_of"]

BIT_SYMBOLS = SYMBOL_HZ // ais_plan.BIT_HZ
AIS_EXTRA_SYMBOLS = BIT_SYMBOLS * ais_plan.RAMP_BITS + RAMP_SYMBOLS
"""The carrier before the first bit, and its fall after the last."""
_TURNAROUND_SYMBOLS = 10
"""The modulator takes up a burst's IF so long before its slot."""


def beacon_if_word_of(if_hz: float) -> int:
    """Raises ValueError where no filter could part the IF from its image."""
    highest_hz = CLOCK_HZ // 2 - IF_GUARD_HZ
    if not IF_GUARD_HZ <= if_hz <= highest_hz:
        raise ValueError(f"must lie between {IF_GUARD_HZ} and {highest_hz} Hz")
    return round(if_hz * (1 << IF_WORD_BITS) / CLOCK_HZ)


def last_symbol_of(modulation: int, bits: int) -> int:
    """Where a burst has faded to nothing, in symbols from the start of its slot."""
    if modulation == Modulation.AIS:
        return BIT_SYMBOLS * bits + AIS_EXTRA_SYMBOLS
    return bits // 2 - 1


@dataclass(frozen=True)
class Pattern:
    """What a burst is made of."""

    modulation: Modulation
    bits: tuple[int, ...]

    def __post_init__(self) -> None:
        if not 2 <= len(self.bits) <= MAX_BITS:
            raise ValueError(f"a burst has 2 to {MAX_BITS} bits, not {len(self.bits)}")

    @classmethod
    def of_levels(cls, levels: Sequence[int]) -> Self:
        """An AIS burst, from its levels of 1 and -1, from training to the end flag."""
        return cls(Modulation.AIS, tuple(int(level > 0) for level in levels))

    @classmethod
    def of_sequence(cls, sequence: Sequence[int]) -> Self:
        """The VDES burst of link ID 17 that carries a ranging sequence."""
        if len(sequence) != SEQUENCE_BITS:
            raise ValueError(f"a ranging sequence has {SEQUENCE_BITS} bits, not {len(sequence)}")
        ramp = (0,) * 2 * RAMP_SYMBOLS
        return cls(Modulation.VDES, (*ramp, *HEADER_BITS, *sequence, *ramp))

    @property
    def slots(self) -> int:
        symbols = last_symbol_of(self.modulation, len(self.bits)) + _TURNAROUND_SYMBOLS
        return -(-symbols // SLOT_SYMBOLS)

    def words(self) -> Iterator[int]:
        for start in range(0, len(self.bits), WORD_BITS):
            yield sum(bit << n for n, bit in enumerate(self.bits[start : start + WORD_BITS]))

    def order(self, second: int, half_slot: int, address: int, if_hz: float) -> Order:
        if_word = beacon_if_word_of(if_hz)
        return Order(second, half_slot, self.modulation, address, len(self.bits), if_word)
