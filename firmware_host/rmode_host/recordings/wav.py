"""WAV files, which may come through a pipe, be joined, and be wrong about their length.

soundfile does not do this job: it gives one data chunk, and neither `auxi` nor `kiwi` chunks.
"""

import io
import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from rmode_host.recordings.samples import Contents, GpsStamp, SampleLayout
from rmode_host.recordings.stream import ByteStream, Warn
from rmode_host.recordings.wav_chunks import (
    MAX_CHUNK_BYTES,
    WAV_MAGIC,
    Auxi,
    find_chunk,
    is_chunk,
    parse_auxi,
    parse_fmt,
)

__all__ = ["WAV_MAGIC", "read_wav_header"]

AUXI_ORIGIN = "its auxi chunk"

_UNKNOWN_LENGTH = 0x7FFF0000
"""Programs that write to a pipe put zero in the header, or a length of about this or more."""
_STAMP = struct.Struct("<BxII")
_STAMPED_OVERHEAD = 8 + _STAMP.size + 8
_STALE_STAMPS = 2
"""A KiwiSDR's first stamps can be those of an earlier connection."""
_WEEK_S = 604_800
_MOST_TRAILING_CHUNKS = 8
_ID3V1_BYTES = 128


def read_wav(stream: ByteStream, warn: Warn) -> Contents:
    """Raises ValueError with the cause."""
    return _WavReader(stream, warn).contents


def read_wav_header(file: io.BufferedIOBase, warn: Warn) -> SampleLayout:
    """Read up to the first sample, for `read_blocks`. Raises ValueError with the cause.

    `open_recording` also reads what follows the first data chunk.
    """
    stream = ByteStream(file, warn)
    reader = _WavReader(stream, warn)
    layout, stated = reader.contents.layout, reader.first_length
    if layout.byte_count is None and reader.ends_as_stated(stated):
        warn("only the first of its data chunks is read")
        return replace(layout, byte_count=stated)
    if layout.byte_count is None and stream.left is not None:
        warn(_wrong_length(stated, stream.left))
    return layout


def _wrong_length(stated: int, held: int) -> str:
    return f"the WAV header gives {stated} bytes of samples, but there are {held}; reading those"


class _WavReader:
    """Walks the chunks once, from the first to the last of the last file that is joined on."""

    def __init__(self, stream: ByteStream, warn: Warn) -> None:
        self._stream, self._warn = stream, warn
        self._format: SampleLayout | None = None
        self._auxi, self._long_length = Auxi(), 0
        self._given_bytes = self._files = self._stamps_in_file = 0
        self._stamp: tuple[int, int, int] | None = None
        self._last_stamp: GpsStamp | None = None
        self._faults: Counter[str] = Counter()

        length = None
        while length is None:
            if len(stream.peek(8)) < 8:
                raise ValueError("the WAV header ends before any samples")
            length = self._read_chunk()
        if self._format is None:
            raise ValueError("the WAV header has no fmt chunk before its samples")
        self.first_length: int = length
        self._first_format: SampleLayout = self._format
        self._size: int = self._format.sample_bytes
        self.contents: Contents = self._describe(length)

    def ends_as_stated(self, length: int) -> bool:
        """Whether a look ahead shows a chunk or the file's end, `length` bytes on."""
        stream = self._stream
        return stream.random_access and any(
            stream.left == end or is_chunk(stream.peek_at(end, 12))
            for end in {length, length + length % 2}
        )

    def _describe(self, length: int) -> Contents:
        alone = self.ends_as_stated(length) and self._only_notes_follow(length + length % 2)
        layout = replace(
            self._first_format,
            center_hz=self._auxi.center_hz,
            rough_utc=self._auxi.rough_utc,
            byte_count=length if alone else None,
        )
        expected = length if alone else self._stream.left
        if self._stamp:
            layout = replace(layout, stamped=True, is_iq=layout.columns == 2)
            if expected and length and not alone:
                expected = (expected + _STAMPED_OVERHEAD) * length // (length + _STAMPED_OVERHEAD)
        return Contents(layout, self._pieces(length), expected, tuning_origin=AUXI_ORIGIN)

    def _only_notes_follow(self, offset: int) -> bool:
        """Whether no more samples come. The tuning may be among the notes."""
        for _ in range(_MOST_TRAILING_CHUNKS):
            head = self._stream.peek_at(offset, 12)
            if not is_chunk(head) or head[:4] in (b"data", *WAV_MAGIC):
                return not head
            length = int.from_bytes(head[4:8], "little")
            if head[:4] == b"auxi" and not self._auxi.center_hz:
                self._auxi = parse_auxi(self._stream.peek_at(offset + 8, length))
            offset += 8 + length + length % 2
        return False

    def _pieces(self, length: int | None) -> Iterator[bytes]:
        while length is not None:
            self._pass_on_stamp()
            for piece in self._samples(length):
                self._given_bytes += len(piece)
                yield piece
            files, lost = self._files, self._faults.total()
            length = self._next_samples()
            if length is not None and (self._files > files or self._faults.total() > lost):
                # A sample that was cut in two must not swap I and Q in all that follow.
                yield bytes(spare := -self._given_bytes % self._size)
                self._given_bytes += spare
                self._mark_break(joined=self._files > files)
        for fault, count in self._faults.items():
            self._warn(fault.format(count))

    def _samples(self, stated: int) -> Iterator[bytes]:
        """One data chunk. Unless its length is borne out, it runs up to the next header."""
        stream, before = self._stream, self._given_bytes
        yield from stream.pieces(stated, None if self.ends_as_stated(stated) else find_chunk)
        if self._given_bytes - before == stated:
            self._skip_padding(stated)
            if self.contents.layout.stamped or self._at_end_of_samples():
                return
            yield from stream.pieces(None, find_chunk)
        held, size = self._given_bytes - before, self._size
        if stream.left is None and not 0 < stated < _UNKNOWN_LENGTH:
            return
        if held > stated or stated >= _UNKNOWN_LENGTH:
            self._warn(_wrong_length(stated, held))
        elif stream.peek(1):
            self._faults["{} bytes that its data chunks promise are missing"] += stated - held
        else:
            self._warn(
                f"cut off after {self._given_bytes // size} of its {(before + stated) // size}"
                " samples"
            )

    def _at_end_of_samples(self) -> bool:
        head = self._stream.peek(12)
        if head.startswith(b"TAG"):
            return len(self._stream.peek(_ID3V1_BYTES + 1)) == _ID3V1_BYTES
        return not head or is_chunk(head) or head.startswith((b"ID3\3\0", b"ID3\4\0"))

    def _next_samples(self) -> int | None:
        """Read up to the next data chunk that can follow on, and give its length."""
        stream = self._stream
        try:
            while head := stream.peek(12):
                if not is_chunk(head):
                    lost = len(stream.read(1)) + stream.skip(None, find_chunk)
                    self._faults["{} bytes that are in no chunk are left out"] += lost
                elif (length := self._read_chunk()) is not None:
                    if self._format != self._first_format:
                        raise ValueError("the rate or the sample format changes")
                    return length
        except ValueError as error:
            rest = "the rest is" if stream.left is None else f"the last {stream.left} bytes are"
            self._warn(
                f"{rest} left out, after sample {self._given_bytes // self._size}: {error};"
                " give each WAV by itself"
            )
        return None

    def _read_chunk(self) -> int | None:
        """Take note of one chunk. Of a data chunk, read only the length."""
        name, length = struct.unpack("<4sI", self._stream.read(8))
        if name in WAV_MAGIC or not self._files:
            if self._stream.read(4) != b"WAVE":
                raise ValueError("a RIFF file, but not WAV")
            self._files += 1
            self._long_length = self._stamps_in_file = 0
            return None
        if name == b"data":
            return int(self._long_length or length if length == 0xFFFFFFFF else length)
        if length > MAX_CHUNK_BYTES:
            raise ValueError(f"the WAV header is damaged: a chunk in it claims {length} bytes")
        body = self._stream.read(length)
        self._skip_padding(length)
        if len(body) < length:
            self._faults["cut off in a chunk after the samples, {} bytes early"] += length - len(
                body
            )
        elif name == b"fmt ":
            self._format = parse_fmt(body)
        elif name == b"ds64":
            self._long_length = int.from_bytes(body[8:16], "little")
        elif name == b"auxi":
            self._auxi = parse_auxi(body)
        elif name == b"kiwi" and length == _STAMP.size:
            self._stamp = _STAMP.unpack(body)
        return None

    def _skip_padding(self, length: int) -> None:
        """Not every writer pads a chunk of odd length."""
        after = self._stream.peek(13) if length % 2 else b""
        if len(after) == 1 or is_chunk(after[1:]):
            self._stream.read(1)

    def _mark_break(self, joined: bool) -> None:
        sample = self._given_bytes // self._size
        self.contents.add_break(sample, center_hz=self._auxi.center_hz)
        if joined:
            self._warn(f"another WAV is joined on at sample {sample}; reading on")

    def _pass_on_stamp(self) -> None:
        """A step of half a chunk or more is a break. Finer judgement is the caller's."""
        if self._stamp is None:
            return
        stamp, last = GpsStamp(self._given_bytes // self._size, *self._stamp), self._last_stamp
        self.contents.stamps.append(stamp)
        self._stamp, self._last_stamp = None, stamp
        self._stamps_in_file += 1
        rate_hz = self._first_format.rate_hz
        if last and rate_hz and self._stamps_in_file > _STALE_STAMPS + 1:
            step_s = (stamp.week_second - last.week_second) % _WEEK_S
            held_s = (stamp.sample - last.sample) / rate_hz
            lost_s = step_s + (stamp.nanosecond - last.nanosecond) / 1e9 - held_s
            if held_s / 2 < lost_s < _WEEK_S / 2:
                self.contents.add_break(stamp.sample, lost_s)
