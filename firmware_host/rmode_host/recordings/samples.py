"""How a recording's samples are laid out, and reading them in blocks."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

__all__ = ["SampleLayout", "read_blocks"]

_LARGEST = 1e12
"""No receiver writes more, and the squares of what is left fit single precision."""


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

    @property
    def sample_bytes(self) -> int:
        assert self.dtype
        return int(self.dtype[-1]) * self.columns


def read_blocks(
    file: io.BufferedIOBase, layout: SampleLayout, block_samples: int, warn: Callable[[str], None]
) -> Iterator[NDArray[np.float32]]:
    """Rows of samples, about zero. A file that is cut off gives what it holds, with a warning."""
    assert layout.dtype
    size, done, damaged = layout.sample_bytes, 0, 0
    while True:
        wanted = block_samples * size
        if layout.byte_count is not None:
            wanted = min(wanted, layout.byte_count - done)
        data = file.read(wanted)
        done += len(data)
        if whole := len(data) // size * size:
            values = _values(memoryview(data)[:whole], layout.dtype)
            if "f" in layout.dtype and not -_LARGEST < values.min() <= values.max() < _LARGEST:
                bad = ~(np.abs(values) < _LARGEST)
                damaged += int(bad.sum())
                values[bad] = 0
            yield values.reshape(-1, layout.columns)
        if not data or len(data) < wanted:
            break
    if layout.byte_count is not None and done < layout.byte_count:
        warn(f"cut off after {done // size} of its {layout.byte_count // size} samples")
    elif done % size:
        warn(f"cut off in the middle of sample {done // size}")
    if damaged:
        warn(f"{damaged} values are not numbers or absurdly large, and were read as zero")


def _values(data: memoryview, dtype: str) -> NDArray[np.float32]:
    if dtype == "<i3":
        widened = np.zeros((len(data) // 3, 4), np.uint8)
        widened[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return widened.view("<i4").ravel().astype(np.float32)
    stored = np.frombuffer(data, dtype)
    with np.errstate(over="ignore", invalid="ignore"):
        values = stored.astype(np.float32)
    if stored.dtype.kind == "u":
        values -= np.iinfo(stored.dtype).max / 2
    return values
