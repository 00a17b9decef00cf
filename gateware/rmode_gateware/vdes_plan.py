"""The VDE-TER burst of link ID 17, with a ranging sequence for its data: every constant, once.

The layout is that of ITU-R M.2092 as others have read it. What the ramps hold and the default
sequences are this project's own. Nothing here claims to conform to M.2092 or to IALA G1158.

Symbols are counted from 0 at the first sync symbol, whose centre is the burst's time of arrival:

    s(t) = sum over n of symbol[n] x pulse(t x SYMBOL_HZ - n)
"""

import cmath
import hashlib
import math
from collections.abc import Sequence

__all__ = [
    "CENTER_HZ",
    "CHANNEL_WIDTH_HZ",
    "ROLL_OFF",
    "SEQUENCE_BITS",
    "SLOTS_PER_MINUTE",
    "SLOT_SYMBOLS",
    "SYMBOL_HZ",
    "SYNC_SYMBOL",
    "burst_symbols",
    "default_sequence",
    "pulse",
]

CENTER_HZ = 161_837_500
"""Shore to ship: channels 2024, 2084, 2025 and 2085 merged."""
CHANNEL_WIDTH_HZ = 100_000
CARRIER_TOLERANCE_HZ = 500
SYMBOL_HZ = 76_800
ROLL_OFF = 0.3

SLOT_SYMBOLS = 2048
SLOTS_PER_MINUTE = 60 * SYMBOL_HZ // SLOT_SYMBOLS
RAMP_SYMBOLS = 32
"""At each end."""
SYNC_SYMBOL = RAMP_SYMBOLS
"""The first sync symbol is centred this many symbols after its slot begins."""
SYNC_WORD = tuple(map(int, "111111001101010000011001010"))
"""Each goes out as one symbol, of two like bits."""
LINK_ID = 17
DATA_SYMBOLS = 1877
SEQUENCE_BITS = 2 * DATA_SYMBOLS
DEFAULT_ALTERNATING_SYMBOLS = DATA_SYMBOLS // 2
"""They widen the spectrum. More would raise the false peak at two symbols above a half."""

_LINK_ID_ROWS = (0x82E9E996, 0x41D5D555, 0x23B33333, 0x130F8F0F, 0x087F00FF, 0x04007FFF)
_LINK_ID_MASK = 0xC2E28E4F
_EIGHTHS_OF_BITS = {(1, 1): 1, (0, 1): 3, (0, 0): 5, (1, 0): 7}


def link_id_word(link_id: int) -> int:
    """The 32 bits that code a link ID. The top one is sent first."""
    word = _LINK_ID_MASK
    for bit, row in enumerate(reversed(_LINK_ID_ROWS)):
        word ^= row * (link_id >> bit & 1)
    return word


HEADER_BITS = (
    *(bit for bit in SYNC_WORD for _ in range(2)),
    *map(int, f"{link_id_word(LINK_ID):032b}"),
)
"""The sync word and the link ID."""
HEADER_SYMBOLS = len(HEADER_BITS) // 2
KNOWN_SYMBOLS = HEADER_SYMBOLS + DATA_SYMBOLS
"""From ramp to ramp."""


def default_sequence(station: str) -> tuple[int, ...]:
    """The bits of a station that was given none: 00 and 11 in turn, then a hash of its name."""
    bits = [n % 2 for n in range(DEFAULT_ALTERNATING_SYMBOLS) for _ in range(2)]
    digest = hashlib.shake_128(station.encode()).digest(SEQUENCE_BITS // 8)
    bits += (byte >> bit & 1 for byte in digest for bit in reversed(range(8)))
    return tuple(bits[:SEQUENCE_BITS])


def eighths(bits: Sequence[int]) -> list[int]:
    """Pi/4-QPSK: each symbol's phase in eighths of a turn, the first symbol being an even one."""
    pairs = zip(bits[::2], bits[1::2], strict=True)
    return [_EIGHTHS_OF_BITS[pair] - n % 2 for n, pair in enumerate(pairs)]


def burst_eighths(sequence: Sequence[int]) -> list[int]:
    """The phases of the symbols from -RAMP_SYMBOLS on. Both ramps hold zero bits."""
    if len(sequence) != SEQUENCE_BITS:
        raise ValueError(f"a ranging sequence has {SEQUENCE_BITS} bits, not {len(sequence)}")
    ramp = (0,) * 2 * RAMP_SYMBOLS
    return eighths((*ramp, *HEADER_BITS, *sequence, *ramp))


def ramp_gain(symbol: int) -> float:
    """A symbol's amplitude: a raised cosine through each ramp, and 1 between them."""
    inside = min(symbol, KNOWN_SYMBOLS - 1 - symbol, 0) + RAMP_SYMBOLS
    return math.sin(math.pi / 2 * max(inside, 0) / RAMP_SYMBOLS) ** 2


def burst_symbols(sequence: Sequence[int]) -> list[complex]:
    """The symbols from -RAMP_SYMBOLS on."""
    return [
        cmath.rect(ramp_gain(n), math.tau * phase / 8)
        for n, phase in enumerate(burst_eighths(sequence), -RAMP_SYMBOLS)
    ]


def pulse(symbols: float) -> float:
    """The root raised cosine at a time from its centre. Its energy is that of one symbol."""

    def sinc(x: float) -> float:
        return math.sin(math.pi * x) / (math.pi * x) if x else 1.0

    # The flat part of its spectrum and the two skirts: a form with no pole to step around.
    flat = (1 - ROLL_OFF) * sinc((1 - ROLL_OFF) * symbols)
    return flat + ROLL_OFF * sum(
        math.cos(math.pi * (symbols + side)) * sinc(ROLL_OFF * symbols + side)
        for side in (-0.25, 0.25)
    )
