"""Message 8, and the sentences by which a transponder is asked to send one (IEC 61162-1)."""

import re
from enum import StrEnum
from typing import NamedTuple

from rmode_host.ais.sentences import armour, header_of
from rmode_host.nmea.framing import Framer, nmea_sentence

MESSAGE_TYPE = 8
SEQUENCE_IDS = 10
DEFAULT_DAC, DEFAULT_FI = 0, 1
"""DAC 0 is set aside for tests."""
_FI_BITS = 6
_HEADER_BYTES, _IDENTIFIER_BYTES = 5, 2
_BBM_CHARACTERS = 56
"""Keeps a sentence under 82 characters, and each fragment to whole bytes."""
_ABK = re.compile(r"[A-Z]{2}ABK,\d{0,9},[AB12]?,0?8,(\d),([23])", re.ASCII)


class Channel(StrEnum):
    ANY = "any"
    A = "a"
    B = "b"
    BOTH = "both"

    @property
    def copies(self) -> int:
        return 2 if self == Channel.BOTH else 1


class BinaryBroadcast(NamedTuple):
    """A Message 8."""

    mmsi: int
    dac: int
    fi: int
    data: bytes

    @classmethod
    def from_message(cls, message: bytes) -> "BinaryBroadcast | None":
        """None if it is any other message."""
        start = _HEADER_BYTES + _IDENTIFIER_BYTES
        if len(message) < start or (header := header_of(message)).type != MESSAGE_TYPE:
            return None
        dac, fi = divmod(int.from_bytes(message[_HEADER_BYTES:start]), 1 << _FI_BITS)
        return cls(header.mmsi, dac, fi, message[start:])

    def to_message(self) -> bytes:
        """As a transponder puts it on the air."""
        header = (MESSAGE_TYPE << 34 | self.mmsi << 2).to_bytes(_HEADER_BYTES)
        return header + _identified(self.dac, self.fi, self.data)


def bbm(dac: int, fi: int, data: bytes, sequence: int, channel: Channel = Channel.ANY) -> list[str]:
    """The sentences that ask for a Message 8. The transponder adds the header."""
    text, fill_bits = armour(_identified(dac, fi, data))
    parts = [text[at : at + _BBM_CHARACTERS] for at in range(0, len(text), _BBM_CHARACTERS)]
    return [
        nmea_sentence(
            f"AIBBM,{len(parts)},{number},{sequence},{list(Channel).index(channel)},"
            f"{MESSAGE_TYPE},{part},{fill_bits * (number == len(parts))}"
        )
        for number, part in enumerate(parts, 1)
    ]


class AbkParser:
    """Finds the answers to BBM among whatever else a transponder says, in pieces of any size."""

    def __init__(self) -> None:
        self._framer = Framer({"ABK"})

    def feed(self, data: bytes) -> list[tuple[int, bool]]:
        """Each answer's sequence ID, and whether the message was sent."""
        answers = (_ABK.fullmatch(each.body) for each in self._framer.feed(data.decode("latin-1")))
        return [(int(answer[1]), answer[2] == "3") for answer in answers if answer]


def _identified(dac: int, fi: int, data: bytes) -> bytes:
    return (dac << _FI_BITS | fi).to_bytes(_IDENTIFIER_BYTES) + data
