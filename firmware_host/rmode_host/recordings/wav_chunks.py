"""The chunks of a WAV file: telling them from samples, and what `fmt ` and `auxi` say."""

import re
import struct
from typing import NamedTuple

from rmode_host.recordings.names import utc_of
from rmode_host.recordings.samples import SampleLayout

WAV_MAGIC = (b"RIFF", b"RF64", b"BW64")
MAX_CHUNK_BYTES = 1 << 24

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_DTYPES = {
    (_PCM, 1): "u1",
    (_PCM, 2): "<i2",
    (_PCM, 3): "<i3",
    (_PCM, 4): "<i4",
    (_FLOAT, 4): "<f4",
    (_FLOAT, 8): "<f8",
}
_MAY_BE_LONG = (b"LIST", b"JUNK", b"id3 ", b"ID3 ")
_MAX_STRANGE_CHUNK_BYTES = 1 << 20
"""With this limit, loud noise looks like a chunk at about one place in a million."""
_UNMISTAKABLE = [
    (word, offset, re.compile(pattern, re.DOTALL))
    for word, offset, pattern in [
        (b"WAVE", 8, rb"(RIFF|RF64|BW64)....WAVE"),
        (b"kiwi", 0, rb"kiwi\x0a\0\0\0.{10}data"),
        (b"LIST", 0, rb"LIST...\0(INFO|adtl)"),
        (b"id3 ", 0, rb"id3 ...\0ID3"),
        (b"auxi", 0, rb"auxi..\0\0(.[\x07\x08].\0|<\0?\?|\xff\xfe<)"),
    ]
]


class Auxi(NamedTuple):
    center_hz: float | None = None
    rough_utc: int | None = None


def is_chunk(head: bytes) -> bool:
    """Whether these twelve bytes, where a chunk is due, begin one."""
    name, length = head[:4], int.from_bytes(head[4:8], "little")
    if name in WAV_MAGIC:
        return head[8:] == b"WAVE"
    most = MAX_CHUNK_BYTES if name in _MAY_BE_LONG else _MAX_STRANGE_CHUNK_BYTES
    named = re.fullmatch(rb"\w[\w ]{3}", name) is not None
    return len(head) >= 8 and (name == b"data" or (named and length <= most))


def find_chunk(data: bytes) -> int | None:
    """The first place, anywhere among samples, at which a chunk surely begins."""
    found = []
    for word, offset, pattern in _UNMISTAKABLE:
        # bytes.find is many times quicker than a search by the pattern.
        at = data.find(word, offset)
        while at >= 0 and not pattern.match(data, at - offset):
            at = data.find(word, at + 1)
        if at >= 0:
            found.append(at - offset)
    return min(found, default=None)


def parse_fmt(body: bytes) -> SampleLayout:
    """Raises ValueError with the cause."""
    if len(body) < 16:
        raise ValueError("the WAV header's fmt chunk is cut short")
    encoding, columns, rate_hz, byte_rate, align, bits = struct.unpack_from("<HHIIHH", body)
    if encoding == _EXTENSIBLE:
        encoding = int.from_bytes(body[24:26], "little")
    if columns not in (1, 2):
        raise ValueError(f"the WAV has {columns} channels; give one of audio, or two")
    width = -(-bits // 8)
    # The block align says how much room a value has, unless the byte rate says it is a slip.
    if align % columns == 0 and align > width * columns and byte_rate != rate_hz * width * columns:
        width = align // columns
    if not bits or (encoding, width) not in _DTYPES:
        raise ValueError(f"WAV encoding {encoding} with {bits} bits; save it as PCM or float")
    return SampleLayout(
        _DTYPES[encoding, width],
        columns,
        None if columns == 2 else False,
        rate_hz,
        bits=bits if encoding == _PCM and 8 < bits < 8 * width else None,
    )


def parse_auxi(body: bytes) -> Auxi:
    """SDR Console writes XML, mostly in UTF-16. The others write SpectraVue's structure."""
    text = body.replace(b"\0", b"").lstrip(b"\xff\xfe\xef\xbb\xbf \r\n")
    if re.match(rb"<[?A-Za-z]{3}", text):
        hertz = re.search(rb"""RadioCenterFreq=["'](\d{1,12}(\.\d+)?)["']""", text)
        utc = re.search(rb"""UTCSeconds=["'](\d{10})\b""", text)
        return Auxi((hertz and float(hertz[1])) or None, int(utc[1]) if utc else None)
    if len(body) < 36:
        return Auxi()
    # Two of Windows' SYSTEMTIME, for the start and the stop, and then the tuning.
    year, month, _, day, hour, minute, second, center_hz = struct.unpack_from("<7H18xI", body)
    utc_s = utc_of(year, month, day, hour, minute, second)
    return Auxi(center_hz or None, utc_s) if utc_s or not year else Auxi()
