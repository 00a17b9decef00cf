"""SDRangel's `.sdriq`: 32 bytes of header with a CRC, and then I and Q."""

import struct
import zlib
from collections.abc import Iterator

from rmode_host.recordings.samples import Contents, SampleLayout
from rmode_host.recordings.stream import ByteStream, Warn

_HEADER = struct.Struct("<IQQI4xI")
_DTYPES = {16: "<i2", 24: "<i4"}
_LEAST_MILLISECONDS = 10**11
"""Old versions give the start in seconds, and new ones in milliseconds."""


def is_sdriq(head: bytes) -> bool:
    if len(head) < _HEADER.size:
        return False
    *_, bits, crc = _HEADER.unpack_from(head)
    return bits in _DTYPES and crc == zlib.crc32(head[: _HEADER.size - 4])


def read_sdriq(stream: ByteStream, warn: Warn) -> Contents:
    first = stream.read(_HEADER.size)
    rate_hz, center_hz, time, bits, _ = _HEADER.unpack(first)
    rough_utc = time // 1000 if time >= _LEAST_MILLISECONDS else time
    layout = SampleLayout(_DTYPES[bits], 2, True, rate_hz, center_hz, rough_utc=rough_utc or None)

    def find_header(data: bytes) -> int | None:
        """Of a file like this one, which is joined on."""
        at = data.find(first[:4])
        while at >= 0 and not is_sdriq(data[at : at + _HEADER.size]):
            at = data.find(first[:4], at + 1)
        return at if at >= 0 else None

    def pieces() -> Iterator[bytes]:
        given = 0
        while True:
            for piece in stream.pieces(None, find_header):
                given += len(piece)
                yield piece
            if not (head := stream.read(_HEADER.size)):
                return
            _, joined_hz, _, joined_bits, _ = _HEADER.unpack(head)
            yield bytes(spare := -given % layout.sample_bytes)
            given += spare
            sample = given // layout.sample_bytes
            if joined_bits != bits:
                warn(f"the rest is left out, after sample {sample}: the sample format changes")
                return
            warn(f"another .sdriq is joined on at sample {sample}; reading on")
            contents.add_break(sample, center_hz=joined_hz)

    contents = Contents(layout, pieces(), stream.left)
    return contents
