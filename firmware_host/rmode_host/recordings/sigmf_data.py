"""A SigMF recording's samples, without the headers and trailer that its metadata declares."""

import io
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from rmode_host.files.text import encoding_of, quote
from rmode_host.recordings.samples import Contents, SampleLayout, promised, silence
from rmode_host.recordings.sigmf_captures import Segment
from rmode_host.recordings.sigmf_meta import MAX_METADATA_CHARACTERS, parse_segments
from rmode_host.recordings.stream import ByteStream, Warn

_ORIGIN = "its SigMF metadata"


def read_sigmf(
    meta: ByteStream,
    open_dataset: Callable[[str | None], ByteStream],
    has_header: Callable[[ByteStream], bool],
    rate_hz: float | None,
    warn: Warn,
) -> Contents:
    """`open_dataset` is given `core:dataset`. Raises ValueError with the cause."""
    data = meta.read(4 * MAX_METADATA_CHARACTERS + 4)
    text = io.TextIOWrapper(io.BytesIO(data), encoding_of("its metadata", data, None), "replace")
    metadata, segments = parse_segments(text.read(), rate_hz, warn)
    if metadata.dataset and Path(metadata.dataset).name != metadata.dataset:
        raise ValueError(f"core:dataset {quote(metadata.dataset)} is not a file beside it")
    stream = open_dataset(metadata.dataset)
    if not metadata.header_bytes and has_header(stream):
        raise ValueError("its dataset has a header that core:header_bytes does not declare")
    if stream.left is None:
        raise ValueError("its dataset is a pipe; give that as raw samples, with - for its name")

    stored = stream.left - metadata.trailing_bytes - sum(each.header_bytes for each in segments)
    size = metadata.layout.sample_bytes
    declared = size * sum(each.stored_before for each in segments)
    total = max(stored, declared) + size * sum(each.filled for each in segments)
    layout = replace(metadata.layout, byte_count=total)
    pieces = _pieces(stream, layout, segments, max(stored - declared, 0))
    contents = Contents(layout, promised(pieces, layout, warn), total, _ORIGIN, _ORIGIN)
    for segment in segments:
        if segment.after[1:] != contents.breaks[-1][1:]:
            contents.breaks.append(segment.after)
    return contents


def _pieces(
    stream: ByteStream, layout: SampleLayout, segments: list[Segment], last_bytes: int
) -> Iterator[bytes]:
    for segment in segments:
        yield from stream.pieces(segment.stored_before * layout.sample_bytes)
        stream.skip(segment.header_bytes)
        if not stream.peek(1):
            return
        yield silence(layout, segment.filled)
    yield from stream.pieces(last_bytes)
