"""The Message 8 that vouches for another. docs/broadcast.md has every bit.

A stamp is the time of signing, in 1/32 s of Unix time. All of it is signed, though only its low
bits are sent, so a recording does not come true again when the payload's time comes round.
"""

import math
from collections.abc import Sequence

from rmode_host.broadcast.keys import SIGNATURE_BYTES, PrivateKey, PublicKey
from rmode_host.broadcast.payload import HEADER_FIELDS, StationCorrection, length_for

SIGNATURE_SLOTS = 3
STAMPS_PER_S = 32

_VERSION = 2
"""Where corrections have their version, so that listeners that know no signature pass it over."""
_HEAD_BYTES = 2
_STAMP_CYCLE = 1 << 8 * _HEAD_BYTES - HEADER_FIELDS["version"]
_LENGTH = _HEAD_BYTES + SIGNATURE_BYTES
_EARLIEST_S = 64
"""How long before its newest correction a message may be signed. That leaves 192 s after it."""
_PURPOSE = b"rmode corrections"


class Signer:
    """Gives no two messages the same stamp."""

    def __init__(self, key: PrivateKey, dac: int, fi: int) -> None:
        self._key, self._identifier = key, (dac, fi)
        self._stamp = 0

    def sign(self, data: bytes, utc_s: float) -> bytes:
        """The data of the message that goes with the one that holds `data`."""
        stamp = math.floor(utc_s * STAMPS_PER_S)
        # A clock that has been put right is followed back.
        self._stamp = self._stamp + 1 if 0 <= self._stamp - stamp < STAMPS_PER_S else stamp
        head = _VERSION * _STAMP_CYCLE + self._stamp % _STAMP_CYCLE
        signature = self._key.sign(_signed(*self._identifier, self._stamp, data))
        return head.to_bytes(_HEAD_BYTES) + signature


def is_signature(data: bytes) -> bool:
    """Equipment that reports no fill bits adds a byte of zeros."""
    version = int.from_bytes(data[:_HEAD_BYTES]) // _STAMP_CYCLE
    return version == _VERSION and len(data) >= _LENGTH and data[_LENGTH:] in (b"", b"\0")


def verified_stamp(
    key: PublicKey,
    identifier: tuple[int, int],
    signature: bytes,
    data: bytes,
    corrections: Sequence[StationCorrection],
) -> int | None:
    """None unless `signature` is the key's, for the `data` that decoded to `corrections`."""
    earliest = (max(each.utc for each in corrections) - _EARLIEST_S) * STAMPS_PER_S
    stamp = earliest + (int.from_bytes(signature[:_HEAD_BYTES]) - earliest) % _STAMP_CYCLE
    signed = _signed(*identifier, stamp, data[: length_for(len(corrections))])
    return stamp if key.verifies(signature[_HEAD_BYTES:_LENGTH], signed) else None


def _signed(dac: int, fi: int, stamp: int, data: bytes) -> bytes:
    return _PURPOSE + dac.to_bytes(2) + fi.to_bytes(1) + stamp.to_bytes(8, signed=True) + data
