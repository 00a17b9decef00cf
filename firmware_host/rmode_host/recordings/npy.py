"""numpy's `.npy`: complex IQ, one track of audio, or two columns of either. It has no rate."""

import math
from collections.abc import Iterator
from tokenize import TokenError
from typing import Any

from numpy.lib import format as npy_format

from rmode_host.recordings.samples import Contents, SampleLayout, promised
from rmode_host.recordings.stream import ByteStream, Warn


def read_npy(stream: ByteStream, warn: Warn) -> Contents:
    """Raises ValueError with the cause."""
    layout = _read_header(stream)

    def pieces() -> Iterator[bytes]:
        yield from promised(stream.pieces(layout.byte_count), layout, warn)
        if rest := stream.skip(None):
            warn(f"{rest} bytes after its first array are left out")

    return Contents(layout, pieces(), None if stream.left is None else layout.byte_count)


def _read_header(file: Any) -> SampleLayout:
    try:
        first_version = npy_format.read_magic(file)[0] == 1
        if not first_version and int.from_bytes(file.peek(4), "little") >> 16:
            raise ValueError
        read = (
            npy_format.read_array_header_1_0 if first_version else npy_format.read_array_header_2_0
        )
        shape, by_column, stored = read(file)
    except (ValueError, SyntaxError, TypeError, TokenError):
        raise ValueError("the .npy header is damaged") from None
    parts = 2 if stored.kind == "c" else 1
    if stored.kind not in "iufc" or stored.itemsize > 8 * parts:
        raise ValueError(f"the .npy array holds {stored.name}; save it as complex64")
    # The axis whose values lie side by side in the file comes last.
    axes = [length for length in (shape[::-1] if by_column else shape) if length != 1]
    if min(shape, default=0) < 0 or axes[1:] not in ([], [2] * (parts == 1)):
        raise ValueError(
            f"the .npy array has shape {shape}; save a row of complex64, or two C-order columns"
        )
    columns = parts * max(len(axes), 1)
    return SampleLayout(
        f"{stored.str[0]}{stored.kind.replace('c', 'f')}{stored.itemsize // parts}",
        columns,
        None if len(axes) == 2 else parts == 2,
        byte_count=math.prod(shape) * stored.itemsize,
    )
