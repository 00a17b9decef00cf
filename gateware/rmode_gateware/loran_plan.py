"""Loran-C, eLoran and the Eurofix data channel: every constant, defined once.

A pulse is (t/T)² exp(2 - 2t/T) sin(2π f t), with T = `PEAK_S` and f = `CARRIER_HZ`.
"""

from itertools import product

CARRIER_HZ = 100_000
PEAK_S = 65e-6
PULSES = 8
PULSE_SPACING_S = 1e-3
NINTH_PULSE_S = 9e-3
"""A master's, after its first."""

GRI_UNIT_NS = 10_000
GRIS = range(4000, 10_000)
LORAN_AT_GPS_EPOCH_S = 8040 * 86_400 + 9
"""Loran time counts from 1958 with no leap seconds. A chain's groups start at whole GRIs of it."""


def _signs(text: str) -> tuple[int, ...]:
    return tuple("-0+".index(sign) - 1 for sign in text)


MASTER_CODES = (_signs("++--+-+-+"), _signs("+--+++++-"))
SECONDARY_CODES = (_signs("+++++--+0"), _signs("+-+-++--0"))
"""Groups A and B, which alternate. The last sign is the ninth pulse's."""

SHIFT_S = 1e-6
STEADY_PULSES = 2
"""Eurofix leaves these alone, and moves each of the other six by -1, 0 or 1 shift."""


def _balanced(late: int) -> list[tuple[int, ...]]:
    patterns = product((-1, 0, 1), repeat=PULSES - STEADY_PULSES)
    return [each for each in patterns if each.count(1) == each.count(-1) == late]


_LAST_PATTERNS = "+-+-+- -+-+-+ +-+--+ -+-++- +--+-+ -++-+- +--++- -++--+ +0000-"
PATTERNS = (*_balanced(2), *_balanced(1)[:29], *map(_signs, _LAST_PATTERNS.split()))
"""The shifts that stand for each value of a symbol. Positive is late."""

SYMBOL_BITS = 7
FRAME_SYMBOLS = 30
PARITY_SYMBOLS = 20
"""They come first. The first symbol is the coefficient of x⁰, and the roots are α¹ to α²⁰."""
FIELD_POLYNOMIAL = 0b1000_1001
ZERO_SYMBOL = 127
"""Stands for the field's zero. Any other value v stands for α to the power v."""
MESSAGE_BITS = 56
CRC_BITS = 14
CRC_POLYNOMIAL = 0b110_0000_1011_0001
"""The message's first bit is the coefficient of x⁰, and there is no preset."""
