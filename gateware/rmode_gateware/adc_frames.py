"""How an ADC is wired, and the blocks of its raw words that a receiver sends. Plain Python.

docs/serial-format.md has them byte by byte.
"""

from dataclasses import dataclass

from rmode_gateware.choices import AdcCoding, AdcOrder
from rmode_gateware.plan import ADC_BITS
from rmode_gateware.record import I16, U8, Flag, Record

__all__ = [
    "AT_ONCE",
    "BLOCK_LEAD_CLOCKS",
    "BLOCK_WORDS",
    "OVER_RANGE_BIT",
    "PART_WORDS",
    "USUAL_WIRING",
    "AdcPrefix",
    "AdcWiring",
    "SendAdc",
]

BLOCK_WORDS = 4096
"""410 µs: four chips, or one period of an AIS burst's training sequence."""
PART_WORDS = 32
"""In one frame, which then holds up the second's frame no longer than one of GNSS bytes."""
BLOCK_LEAD_CLOCKS = 3 * BLOCK_WORDS
"""From the clock after the trigger to the first word. It reaches from a ramp-up to the training."""
OVER_RANGE_BIT = ADC_BITS
AT_ONCE = -(1 << ADC_BITS - 1)
"""The trigger that every sample reaches."""


@dataclass(frozen=True)
class AdcWiring(Record):
    """What a design takes its ADC's pins to mean; see `adc.AdcDecoder`."""

    offset_binary: Flag
    msb_first: Flag
    inverted: Flag

    @classmethod
    def of(cls, coding: AdcCoding, order: AdcOrder, inverted: bool) -> "AdcWiring":
        return cls(coding == AdcCoding.OFFSET_BINARY, order == AdcOrder.MSB_FIRST, inverted)

    @property
    def coding(self) -> AdcCoding:
        return AdcCoding.OFFSET_BINARY if self.offset_binary else AdcCoding.TWOS_COMPLEMENT

    @property
    def order(self) -> AdcOrder:
        return AdcOrder.MSB_FIRST if self.msb_first else AdcOrder.LSB_FIRST


USUAL_WIRING = AdcWiring(offset_binary=1, msb_first=0, inverted=0)


@dataclass(frozen=True)
class SendAdc(Record):
    trigger: I16
    """The block is taken once a sample is at least this."""


@dataclass(frozen=True)
class AdcPrefix(Record):
    """Opens a frame of kind ADC. PART_WORDS words of 16 bits fill the rest.

    Bit n of a word is the pin `adc_data n`, and OVER_RANGE_BIT the pin `adc_over_range`.
    """

    part: U8
    """Counts the frames of a block from 0."""
    wiring: AdcWiring
