"""The signal plan: every constant of the test signal, defined once."""

from enum import IntEnum

__all__ = [
    "ADC_BITS",
    "CARRIER_HZ",
    "CHIPS",
    "CHIP_HZ",
    "CLOCK_HZ",
    "CODE",
    "CODE_DEGREE",
    "CODE_TAPS",
    "DEFAULT_IF_HZ",
    "IF_FRACTION_BITS",
    "IF_GUARD_HZ",
    "OFFSET_FRACTION_BITS",
    "PERIODS_PER_SECOND",
    "PERIOD_CLOCKS",
    "SPEED_OF_LIGHT_M_S",
    "Discriminator",
    "ReceiverState",
    "if_hz_of",
    "if_word_of",
]

SPEED_OF_LIGHT_M_S = 299_792_458

CLOCK_HZ = 10_000_000
"""The reference, the `sync` domain and the ADC all run at this rate."""
CARRIER_HZ = 160_000_000
ADC_BITS = 12

CODE_DEGREE = 8
CODE_TAPS = (0, 2, 3, 4)
"""s[n+8] is the XOR of s[n+tap]: x^8 + x^4 + x^3 + x^2 + 1, started from all ones."""
CHIPS = 2**CODE_DEGREE - 1
CHIP_HZ = 10_200
PERIODS_PER_SECOND = CHIP_HZ // CHIPS
PERIOD_CLOCKS = CLOCK_HZ // PERIODS_PER_SECOND
GUARD_PERIODS = 4
"""Transmitters that take turns leave so many silent at the start of each."""


def _m_sequence() -> tuple[int, ...]:
    chips = [1] * CODE_DEGREE
    while len(chips) < CHIPS:
        chips.append(sum(chips[tap - CODE_DEGREE] for tap in CODE_TAPS) % 2)
    return tuple(chips)


CODE = _m_sequence()
"""One period of the code. A 1 sends the carrier upright and a 0 inverts it."""

DEFAULT_IF_HZ = 455_000
IF_FRACTION_BITS = 44
"""An IF word counts 2**-44 carrier cycles per clock."""
OFFSET_FRACTION_BITS = 32
"""A carrier offset counts 2**-32 cycles per clock, and a carrier phase 2**-32 cycles."""
IF_GUARD_HZ = 400_000
"""From every multiple of half the clock rate, to keep the mixer's image out of the low-pass."""


class Discriminator(IntEnum):
    """The spacing of the nine correlators once the receiver tracks."""

    NARROW = 0
    PAPER = 1


class ReceiverState(IntEnum):
    """The receiver's states, S1 to S4."""

    SEARCH = 1
    CENTRE = 2
    SPREAD = 3
    TRACK = 4


def if_word_of(if_hz: float) -> int:
    """The tuning word for an IF in any Nyquist zone below the carrier.

    Raises ValueError where the mixer's image would fall inside the receiver's low-pass.
    """
    if not 0 < if_hz < CARRIER_HZ:
        raise ValueError(f"the IF must lie between 0 and {CARRIER_HZ} Hz, not {if_hz:g}")
    nyquist_hz = CLOCK_HZ // 2
    if not IF_GUARD_HZ <= if_hz % nyquist_hz <= nyquist_hz - IF_GUARD_HZ:
        raise ValueError(
            f"an IF of {if_hz:.0f} Hz meets its own image: keep it at least {IF_GUARD_HZ} Hz"
            f" from every multiple of {nyquist_hz} Hz"
        )
    return round(if_hz * (1 << IF_FRACTION_BITS) / CLOCK_HZ)


def if_hz_of(if_word: int) -> float:
    """The IF that a tuning word stands for, to the millihertz."""
    return round(if_word * CLOCK_HZ / (1 << IF_FRACTION_BITS), 3)
