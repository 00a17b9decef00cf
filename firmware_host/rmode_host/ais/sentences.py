"""Messages as the six-bit text of IEC 61162 sentences."""

import base64
from functools import reduce
from typing import NamedTuple

from rmode_host.nmea.framing import nmea_sentence

_ALPHABET = bytes(value + 48 + 8 * (value >= 40) for value in range(64))
_FROM_BASE64 = bytes.maketrans(
    b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/", _ALPHABET
)
_VALUES = {chr(character): value for value, character in enumerate(_ALPHABET)}
_FRAGMENT_CHARACTERS = 60
"""Fills the 82 characters that a sentence may have."""


class Header(NamedTuple):
    type: int
    repeat: int
    """Above 0, a repeater sent it, and not the station that `mmsi` names."""
    mmsi: int


def header_of(message: bytes) -> Header:
    return Header(message[0] >> 2, message[0] & 3, int.from_bytes(message[1:5]) >> 2)


def armour(message: bytes) -> tuple[str, int]:
    """The payload and its count of fill bits."""
    payload = base64.b64encode(message).rstrip(b"=").translate(_FROM_BASE64).decode()
    return payload, 6 * len(payload) - 8 * len(message)


def unarmour(payload: str, fill_bits: int = 0) -> bytes:
    """The message, padded with zeros to whole bytes as on the air. May raise ValueError."""
    bits = 6 * len(payload) - fill_bits
    if not 0 <= fill_bits <= 5 or bits < 0:
        raise ValueError(f"cannot have {fill_bits} fill bits")
    if not set(payload) <= _VALUES.keys():
        raise ValueError("is not six-bit text")
    number = reduce(lambda number, character: number << 6 | _VALUES[character], payload, 0)
    return (number >> fill_bits << -bits % 8).to_bytes((bits + 7) // 8)


def aivdm(message: bytes, channel: str = "", sequence: int = 0) -> list[str]:
    """The sentences of one message. If there are several, `sequence` ties them together."""
    payload, fill_bits = armour(message)
    starts = range(0, len(payload), _FRAGMENT_CHARACTERS)
    tie = sequence % 10 if len(starts) > 1 else ""
    return [
        nmea_sentence(
            f"AIVDM,{len(starts)},{number},{tie},{channel},"
            f"{payload[start : start + _FRAGMENT_CHARACTERS]},{fill_bits * (number == len(starts))}"
        )
        for number, start in enumerate(starts, 1)
    ]
