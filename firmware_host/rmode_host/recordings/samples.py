"""How a recording's samples are laid out, and reading them in blocks."""

import io
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host.recordings.stream import PIECE_BYTES, ByteStream, Warn

__all__ = ["Break", "GpsStamp", "SampleLayout", "read_blocks"]

_LARGEST = 1e12
"""No receiver writes more, and the squares of what is left fit single precision."""
_MOST_STAMPS = 1 << 16
_KEPT_AS_STORED = {np.dtype(each) for each in ("u1", "i1", "i2", "f4")}
"""What radios write at high rates, where converting it would cost more than receiving it."""


@dataclass(frozen=True)
class SampleLayout:
    """What a file says of its samples. None is what it leaves unsaid."""

    dtype: str | None = None
    """As numpy spells it, or `<i3` for 24 bits."""
    columns: int = 2
    is_iq: bool | None = True
    rate_hz: float | None = None
    center_hz: float | None = None
    start: tuple[int, float] | None = None
    """The first sample's UTC second and fraction."""
    byte_count: int | None = None
    """None if the samples run to the end of the file."""
    rough_utc: int | None = None
    """The start by the recording computer's clock, which may keep local time. Not for ranging."""
    stamped: bool = False
    """Whether a KiwiSDR's GPS stamps come with the samples."""
    bits: int | None = None
    """Of each value, where that is fewer than `dtype` has."""

    @property
    def sample_bytes(self) -> int:
        assert self.dtype
        return int(self.dtype[-1]) * self.columns


class GpsStamp(NamedTuple):
    """The time of one sample as a KiwiSDR gave it, which may be stale or zero."""

    sample: int
    age_s: int
    """Of the last GPS solution; 255 if there was none."""
    week_second: int
    nanosecond: int


class Break(NamedTuple):
    """Where samples do not simply run on. It holds up to the next, and counts from the start."""

    sample: int = 0
    lost_s: float = 0.0
    """Time for which there are no samples."""
    exact: bool = True
    """Whether `lost_s` is good enough to range by."""
    retuned_hz: float = 0.0


@dataclass
class Contents:
    """What the reader of one format makes of a file. `pieces` may add breaks and stamps."""

    layout: SampleLayout
    pieces: Iterable[bytes]
    """The samples' bytes and no others, in pieces of any size."""
    expected_bytes: int | None
    origin: str = "its header"
    """Of the layout, as a message says it."""
    tuning_origin: str = "its header"
    breaks: list[Break] = field(default_factory=lambda: [Break()])
    stamps: deque[GpsStamp] = field(default_factory=lambda: deque(maxlen=_MOST_STAMPS))

    def add_break(self, sample: int, lost_s: float = 0.0, center_hz: float | None = None) -> None:
        """From `sample` on, the time is in doubt."""
        last, first_hz = self.breaks[-1], self.layout.center_hz
        retuned_hz = center_hz - first_hz if center_hz and first_hz else last.retuned_hz
        self.breaks.append(Break(sample, last.lost_s + lost_s, False, retuned_hz))


class Blocks(Iterator[NDArray[np.float32]]):
    """Rows of samples as floats about zero, each converted only as it is asked for."""

    def __init__(self, stored: Iterator[NDArray[np.number]]) -> None:
        self._stored = stored

    def __next__(self) -> NDArray[np.float32]:
        return as_floats(next(self._stored))

    @staticmethod
    def unconverted(blocks: Iterator[NDArray[np.float32]]) -> Iterator[NDArray[np.number]]:
        """The same samples, for a receiver that takes integers about their `zero_of` too."""
        return blocks._stored if isinstance(blocks, Blocks) else blocks


def zero_of(dtype: np.dtype[np.number]) -> float:
    return (256.0**dtype.itemsize - 1) / 2 if dtype.kind == "u" else 0.0


def as_floats(values: NDArray[np.number]) -> NDArray[np.float32]:
    floats = values.astype(np.float32)
    if zero := zero_of(values.dtype):
        floats -= zero
    return floats


def read_blocks(
    file: io.BufferedIOBase, layout: SampleLayout, block_samples: int, warn: Warn
) -> Iterator[NDArray[np.float32]]:
    """Rows of samples, about zero. A file that is cut off gives what it holds, with a warning."""
    pieces = promised(ByteStream(file, warn).pieces(layout.byte_count), layout, warn)
    return Blocks(blocks_of(pieces, layout, block_samples, warn))


def promised(pieces: Iterable[bytes], layout: SampleLayout, warn: Warn) -> Iterator[bytes]:
    """Passes them on, and warns if they fall short of the layout's `byte_count`."""
    done, size = 0, layout.sample_bytes
    for piece in pieces:
        done += len(piece)
        yield piece
    if done < (wanted := layout.byte_count or 0):
        warn(f"cut off after {done // size} of its {wanted // size} samples")


def blocks_of(
    pieces: Iterable[bytes], layout: SampleLayout, block_samples: int, warn: Warn
) -> Iterator[NDArray[np.number]]:
    assert layout.dtype
    # glibc keeps twice the most that was ever freed at once, and gives the rest of its heap back.
    # Without this untouched array, that happens after each block, and the next faults it in again.
    np.empty(8 * PIECE_BYTES, np.uint8)
    size, done, damaged = layout.sample_bytes, 0, 0
    for data in _recut(pieces, block_samples * size):
        done += len(data)
        if whole := len(data) // size * size:
            values = _values(data[:whole], layout.dtype, layout.bits)
            if "f" in layout.dtype and not -_LARGEST < values.min() <= values.max() < _LARGEST:
                bad = ~(np.abs(values) < _LARGEST)
                damaged += int(bad.sum())
                values = np.where(bad, np.float32(0), values)
            yield values.reshape(-1, layout.columns)
    if done % size:
        warn(f"cut off in the middle of sample {done // size}, which is left out")
    if damaged:
        warn(f"{damaged} values are not numbers or absurdly large, and were read as zero")


def silence(layout: SampleLayout, count: int) -> bytes:
    stored = np.dtype(layout.dtype)
    middle = 1 << 8 * stored.itemsize - 1 if stored.kind == "u" else 0
    return np.full(count * layout.columns, middle, stored).tobytes()


def _recut(pieces: Iterable[bytes], length: int) -> Iterator[memoryview]:
    parts: list[memoryview] = []
    wanted = length
    for piece in (memoryview(each) for each in pieces):
        while len(piece) >= wanted:
            yield memoryview(b"".join([*parts, piece[:wanted]])) if parts else piece[:wanted]
            parts, piece, wanted = [], piece[wanted:], length
        if piece:
            parts.append(piece)
            wanted -= len(piece)
    yield memoryview(b"".join(parts))


def _values(data: memoryview, dtype: str, bits: int | None) -> NDArray[np.number]:
    if dtype == "<i3":
        widened = np.zeros((len(data) // 3, 4), np.uint8)
        widened[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return widened.view("<i4").ravel().astype(np.float32)
    stored = np.frombuffer(data, dtype)
    if bits and not (stored >> bits).any():
        # Some writers keep the bits at the bottom and leave the rest zero, whatever the sign.
        spare = 8 * stored.itemsize - bits
        stored = stored << spare >> spare
    if stored.dtype in _KEPT_AS_STORED:
        return stored
    with np.errstate(over="ignore", invalid="ignore"):
        return as_floats(stored)
