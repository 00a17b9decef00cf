"""The header of a WAV file, which may come through a pipe and may be wrong about its length."""

import io
import struct
from collections.abc import Callable
from dataclasses import replace

from rmode_host.recordings.samples import SampleLayout

__all__ = ["WAV_MAGIC", "read_wav_header"]

WAV_MAGIC = (b"RIFF", b"RF64", b"BW64")

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DTYPES = {
    (_PCM, 8): "u1",
    (_PCM, 16): "<i2",
    (_PCM, 24): "<i3",
    (_PCM, 32): "<i4",
    (_FLOAT, 32): "<f4",
    (_FLOAT, 64): "<f8",
}
_MAX_CHUNK_BYTES = 1 << 24
_UNKNOWN_LENGTH = 0x7FFF0000
"""Programs that write to a pipe put zero in the header, or a length of about this or more."""


def read_wav_header(file: io.BufferedIOBase, warn: Callable[[str], None]) -> SampleLayout:
    """Read up to the first sample. Raises ValueError with the cause."""
    if file.read(12)[8:] != b"WAVE":
        raise ValueError("a RIFF file, but not WAV")
    layout, long_length = None, 0
    while len(head := file.read(8)) == 8:
        name, length = struct.unpack("<4sI", head)
        if name == b"data":
            if layout is None:
                raise ValueError("the WAV header has no fmt chunk before its samples")
            length = long_length if length == 0xFFFFFFFF else length
            return replace(layout, byte_count=_true_length(file, length, warn))
        if length > _MAX_CHUNK_BYTES:
            raise ValueError(f"the WAV header is damaged: a chunk in it claims {length} bytes")
        body = file.read(length + length % 2)
        if name == b"fmt " and len(body) >= 16:
            layout = _layout_of(body)
        elif name == b"ds64":
            long_length = int.from_bytes(body[8:16], "little")
    raise ValueError("the WAV header ends before any samples")


def _layout_of(chunk: bytes) -> SampleLayout:
    encoding, columns, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(chunk[24:26], "little")
    if (encoding, bits) not in _DTYPES:
        raise ValueError(f"WAV encoding {encoding} with {bits} bits; save it as PCM or float")
    if columns not in (1, 2):
        raise ValueError(f"the WAV has {columns} channels; give one of audio, or two")
    return SampleLayout(_DTYPES[encoding, bits], columns, None if columns == 2 else False, rate_hz)


def _true_length(file: io.BufferedIOBase, stated: int, warn: Callable[[str], None]) -> int | None:
    """A pipe is read to its end: a trailing chunk is only a moment's noise."""
    if not file.seekable():
        return None
    start = file.tell()
    held = file.seek(0, io.SEEK_END) - start
    file.seek(start + min(stated + stated % 2, held))
    following = file.read(8)
    file.seek(start)
    chunk_follows = (
        following[:4].replace(b" ", b"").isalnum()
        and int.from_bytes(following[4:], "little") <= held - stated
    )
    if (following and not chunk_follows) or held < _UNKNOWN_LENGTH <= stated < 1 << 32:
        warn(f"the WAV header gives {stated} bytes of samples, but there are {held}; reading those")
        return None
    return stated
