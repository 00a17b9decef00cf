"""What a beacon is told and what it reports. docs/beacon.md has the rules.

The host loads bits into the board's store, and queues each burst that is to be made of them. Those
commands are numbered, so that the board never acts on one that follows a lost one.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import Annotated

from rmode_gateware.plan import CLOCK_HZ, IF_GUARD_HZ
from rmode_gateware.record import U8, U16, U32, Bits, Flag, Record

__all__ = [
    "DAC_BITS",
    "HALF_SLOTS_PER_SECOND",
    "IF_WORD_BITS",
    "MAX_BITS",
    "ORDER_LIMITS",
    "QUEUE_BURSTS",
    "SERIALS",
    "SILENT_PULSES",
    "STORE_WORDS",
    "WORD_BITS",
    "BeaconReport",
    "KeepAlive",
    "LoadBits",
    "Modulation",
    "Order",
    "QueueBurst",
    "Switch",
]

DAC_BITS = 12
HALF_SLOTS_PER_SECOND = 75
"""Slots begin on the even ones of an even second of UTC, and on the odd ones of an odd second."""
IF_WORD_BITS = 32
WORD_BITS = 128
STORE_WORDS = 512
MAX_BITS = 4095
QUEUE_BURSTS = 128
SERIALS = 1 << 16
SILENT_PULSES = 3
"""The board switches off at this many PPS after its host's last command."""


class Modulation(IntEnum):
    AIS = 0
    """Each bit is a level on the air, from the first of training on: 1 for the upper frequency."""
    VDES = 1
    """Each pair of bits is a symbol, from the first of the ramp on."""


class Switch(IntEnum):
    """Whether the beacon is switched on, and if not, why."""

    OFF = 0
    """Since reset, or by command."""
    ON = 1
    HOST_SILENT = 2
    COMMAND_LOST = 3
    """One came out of turn, or found the queue full."""

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")


@dataclass(frozen=True)
class KeepAlive(Record):
    serial: U16
    """Counts these three kinds of command from 0, since the beacon was last switched on."""


@dataclass(frozen=True)
class LoadBits(Record):
    serial: U16
    address: U16
    word: Annotated[int, Bits(WORD_BITS)]
    """The lowest bit is sent first."""


@dataclass(frozen=True)
class Order(Record):
    """One burst."""

    second: U32
    """As the board counts them."""
    half_slot: U8
    modulation: U8
    address: U16
    """Of its first word in the store."""
    bits: U16
    if_word: U32
    """In 2**-32 cycles per clock."""


_IF_GUARD = round((IF_GUARD_HZ << IF_WORD_BITS) / CLOCK_HZ)
ORDER_LIMITS = {
    "half_slot": range(HALF_SLOTS_PER_SECOND),
    "modulation": range(len(Modulation)),
    "address": range(STORE_WORDS),
    "bits": range(2, MAX_BITS + 1),
    "if_word": range(_IF_GUARD, (1 << IF_WORD_BITS - 1) - _IF_GUARD + 1),
}


@dataclass(frozen=True)
class QueueBurst(Record):
    serial: U16
    order: Order


@dataclass(frozen=True)
class BeaconReport(Record):
    switch: U8
    """A `Switch`, at the end of the second."""
    bursts: U8
    """How many began."""
    dropped: U8
    """Orders that came late, overlapped the one before, or found the clock undisciplined."""
    rf_on: Flag
    """It was on the air at some time."""
