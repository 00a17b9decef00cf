"""The link layer: NRZI, bit stuffing and the frame check sequence.

A message is bytes, with its fields from the top bit down. A level is 1 for the upper frequency and
-1 for the lower, and a burst's levels run from the first training bit to the end flag.
"""

import binascii
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import (
    FCS_BITS,
    FCS_POLYNOMIAL,
    FCS_PRESET,
    FCS_RESIDUE,
    FLAG,
    HEADER_BITS,
    STUFF_AFTER_ONES,
    TRAINING_BITS,
)
from rmode_host.ais.compiled import compiled

Levels = NDArray[np.int8]

_MIRRORED = bytes(int(f"{octet:08b}"[::-1], 2) for octet in range(256))


class Frame(NamedTuple):
    message: bytes
    row: int
    """Which of the readings held it."""


class _Unstuffed(NamedTuple):
    octets: int
    """Of the message, or 0 if its FCS is bad."""
    levels: int
    """How many were read: all but the end flag's last."""


def frame_check(message: bytes) -> int:
    """CRC-16/X-25."""
    # The standard library's register shifts the other way.
    mirrored = binascii.crc_hqx(bytes(message).translate(_MIRRORED), FCS_PRESET).to_bytes(2)
    return int.from_bytes(mirrored.translate(_MIRRORED), "little") ^ FCS_PRESET


def frame_levels(message: bytes, preamble: Levels) -> Levels:
    """The levels of the burst that begins with one of `PREAMBLES` and carries `message`."""
    checked = message + frame_check(message).to_bytes(FCS_BITS // 8, "little")
    bits = np.unpackbits(np.frombuffer(checked, np.uint8), bitorder="little").tobytes()
    ones = bytes([1] * STUFF_AFTER_ONES)
    stuffed = (ones + b"\0").join(bits.split(ones))
    return np.concatenate([preamble, preamble[-1] * _nrzi(stuffed + bytes(FLAG))])


def deframe(readings: Levels) -> Frame | None:
    """The first message with a good FCS, from rows of levels that begin at the start flag's last.

    Whatever follows the end flag is ignored.
    """
    for row, levels in enumerate(np.ascontiguousarray(np.atleast_2d(readings), np.int8)):
        octets = np.empty(len(levels) // 8, np.uint8)
        if length := unstuff(levels, octets).octets:
            return Frame(octets[:length].tobytes(), row)
    return None


def _nrzi(bits: bytes) -> Levels:
    """A zero changes the level, and a one keeps it."""
    return np.cumprod(2 * np.frombuffer(bits, np.int8) - 1, dtype=np.int8)


PREAMBLES: tuple[Levels, ...] = tuple(
    polarity * _nrzi(bytes(pair * (TRAINING_BITS // 2) + FLAG))
    for pair in ((0, 1), (1, 0))
    for polarity in (np.int8(1), np.int8(-1))
)
"""Training and start flag: each training phase, upright and then inverted."""


@compiled
def unstuff(levels: Levels, octets: NDArray[np.uint8]) -> _Unstuffed:
    """`deframe` for one reading. It leaves the message at the start of `octets`."""
    count = ones = octet = 0
    register = at_last_octet = FCS_PRESET
    for index in range(1, len(levels)):
        bit = int(levels[index] == levels[index - 1])
        if ones == STUFF_AFTER_ONES:
            if bit:
                # The end flag, of which a zero and five ones have passed for data. Its last bit is
                # not needed, as many transmitters are already fading by then.
                length, spare = divmod(count - 1 - STUFF_AFTER_ONES - FCS_BITS, 8)
                if not spare and 8 * length >= HEADER_BITS and at_last_octet == FCS_RESIDUE:
                    return _Unstuffed(length, index + 1)
                break
            ones = 0
            continue
        ones = (ones + 1) * bit
        register = register >> 1 ^ FCS_POLYNOMIAL * ((register ^ bit) & 1)
        octet = octet >> 1 | bit << 7
        count += 1
        if count % 8 == 0:
            octets[count // 8 - 1] = octet
            at_last_octet = register
    return _Unstuffed(0, 0)
