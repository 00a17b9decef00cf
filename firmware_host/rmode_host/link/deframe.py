"""Finds frames in a byte stream that may hold garbage and half frames."""

import zlib
from dataclasses import dataclass

from rmode_gateware.adc_frames import AdcPrefix
from rmode_gateware.ais_frames import BurstReport, SnapshotPrefix
from rmode_gateware.ais_plan import FCS_BITS, HEADER_BITS
from rmode_gateware.frames import (
    CRC_BYTES,
    MAX_PAYLOAD_BYTES,
    PAYLOADS,
    SYNC,
    VERSION,
    GnssPrefix,
    Header,
    Kind,
)
from rmode_gateware.record import Record
from rmode_gateware.vdes_frames import VdesPrefix

_PAYLOAD_START = len(SYNC) + Header.size()
PREFIXES: dict[int, type[Record]] = {
    Kind.GNSS: GnssPrefix,
    Kind.SNAPSHOT: SnapshotPrefix,
    Kind.ADC: AdcPrefix,
    Kind.VDES_SNAPSHOT: VdesPrefix,
}
"""The kinds whose payload is a record and then any number of bytes."""
_FCS_BYTES = FCS_BITS // 8


@dataclass(frozen=True)
class Prefixed:
    """A payload of variable length. The type of `prefix` tells its kind."""

    prefix: Record
    data: bytes


@dataclass(frozen=True)
class BurstFrame:
    """An AIS burst that a board has decoded."""

    message: bytes
    fcs: bytes
    report: BurstReport

    @classmethod
    def unpack(cls, payload: bytes) -> "BurstFrame | None":
        """None if it is too short to hold a message."""
        checked, report = payload[: -BurstReport.size()], payload[-BurstReport.size() :]
        if 8 * len(checked) < HEADER_BITS + FCS_BITS:
            return None
        return cls(checked[:-_FCS_BYTES], checked[-_FCS_BYTES:], BurstReport.unpack(report))


@dataclass(frozen=True)
class Envelope:
    """A frame of any kind or version whose checksum is right."""

    header: Header
    raw: bytes
    """The whole frame, from SYNC to the checksum."""

    @property
    def payload(self) -> bytes:
        return self.raw[_PAYLOAD_START:-CRC_BYTES]

    @property
    def crc(self) -> int:
        return int.from_bytes(self.raw[-CRC_BYTES:], "little")

    def record(self) -> Record | Prefixed | BurstFrame | None:
        """What it carries, or None if this release cannot read it."""
        kind, payload = self.header.kind, self.payload
        if (self.header.version, kind) == (VERSION, Kind.BURST):
            return BurstFrame.unpack(payload)
        layout = PAYLOADS[Kind(kind)] if kind in PAYLOADS else PREFIXES.get(kind)
        if self.header.version != VERSION or layout is None or len(payload) < layout.size():
            return None
        record = layout.unpack(payload)
        return record if kind in PAYLOADS else Prefixed(record, payload[layout.size() :])


class EnvelopeSplitter:
    """Cuts a stream into envelopes and the stray bytes between them, losing neither.

    An envelope comes out with its last byte. It does not wait behind an earlier header whose
    length, perhaps corrupt, has yet to be filled. At most one frame's length is held back.
    """

    def __init__(self) -> None:
        self._held = b""

    def feed(self, data: bytes) -> list[Envelope | bytes]:
        data = self._held + data
        pieces: list[Envelope | bytes] = []
        done = 0
        unfinished: int | None = None
        start = data.find(SYNC)
        while start >= 0:
            resume = start + 1
            header, end = _header_at(data, start)
            if end > len(data):
                unfinished = start if unfinished is None else unfinished
            elif header and _checksum_holds(data[start:end]):
                if start > done:
                    pieces.append(data[done:start])
                pieces.append(Envelope(header, data[start:end]))
                done = resume = end
                unfinished = None
            start = data.find(SYNC, resume)
        if unfinished is None:
            unfinished = max(done, len(data) - data.endswith(SYNC[:1]))
        if unfinished > done:
            pieces.append(data[done:unfinished])
        self._held = data[unfinished:]
        return pieces

    def flush(self) -> bytes:
        """Give up on the frame in progress, and return its bytes."""
        held, self._held = self._held, b""
        return held


class Deframer:
    """Turns bytes, in pieces of any size, into what its frames carry.

    That is a record of `frames.PAYLOADS`, a `Prefixed` or a `BurstFrame`. Frames of an unknown kind
    are skipped, so that a later board may send more.
    """

    def __init__(self) -> None:
        self._splitter = EnvelopeSplitter()
        self.stray_bytes = 0
        """How many bytes belonged to no frame."""
        self.unknown_versions: set[int] = set()
        """The versions of sound frames that this release cannot read."""

    def feed(self, data: bytes) -> list[Record | Prefixed | BurstFrame]:
        records = []
        for piece in self._splitter.feed(data):
            if isinstance(piece, bytes):
                self.stray_bytes += len(piece)
            elif piece.header.version != VERSION:
                self.unknown_versions.add(piece.header.version)
            elif record := piece.record():
                records.append(record)
        return records


def _header_at(data: bytes, start: int) -> tuple[Header | None, int]:
    """The header, if it is all there and plausible, and how far `data` must reach to judge it."""
    payload_start = start + _PAYLOAD_START
    if payload_start > len(data):
        return None, payload_start
    header = Header.unpack(data[start + len(SYNC) : payload_start])
    if header.length > MAX_PAYLOAD_BYTES:
        return None, payload_start
    return header, payload_start + header.length + CRC_BYTES


def _checksum_holds(frame: bytes) -> bool:
    return zlib.crc32(frame[len(SYNC) : -CRC_BYTES]) == int.from_bytes(frame[-CRC_BYTES:], "little")
