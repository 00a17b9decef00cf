"""Opens a radio recording: SigMF, WAV or raw IQ, from a file or a pipe."""

import io
import tarfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from enum import StrEnum
from pathlib import Path
from typing import cast

import numpy as np
from numpy.typing import NDArray

from rmode_host.errors import InputError
from rmode_host.files.text import display_name, open_binary, open_text, quote
from rmode_host.recordings.samples import SampleLayout, read_blocks
from rmode_host.recordings.sigmf_meta import MAX_METADATA_CHARACTERS, parse_metadata
from rmode_host.recordings.wav import WAV_MAGIC, read_wav_header

__all__ = ["Recording", "SampleFormat", "open_recording"]

_Warn = Callable[[str], None]
_Opened = tuple[io.BufferedIOBase, SampleLayout]

_META, _DATA, _ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"
_FILE_BLOCK_S, _PIPE_BLOCK_S = 1.0, 0.25
_MAX_BLOCK_SAMPLES = 1 << 20


class SampleFormat(StrEnum):
    """Raw interleaved I and Q, little-endian."""

    CU8 = "cu8"
    CS8 = "cs8"
    CS16 = "cs16"
    CF32 = "cf32"


_DTYPES = {"cu8": "u1", "cs8": "i1", "cs16": "<i2", "cf32": "<f4"}


@dataclass(frozen=True)
class Recording:
    layout: SampleLayout
    rate_hz: float
    seconds: float | None
    """None for a pipe."""
    blocks: Iterator[NDArray[np.float32]]
    name: str = "the recording"
    """As messages call it."""


@contextmanager
def open_recording(
    path: str | Path,
    sample_format: SampleFormat | None = None,
    rate_hz: float | None = None,
    *,
    warn: _Warn,
    center_hz: float | None = None,
    start: tuple[int, float] | None = None,
    is_iq: bool | None = None,
) -> Iterator[Recording]:
    """What is given overrules a header. A raw file's format may also come from its suffix."""
    name = display_name(path)

    def tell(message: str) -> None:
        warn(f"{name}: {message}")

    with ExitStack() as stack:
        try:
            file, layout = _open(Path(path), stack, tell)
        except InputError:
            raise
        except (ValueError, tarfile.TarError) as error:
            raise InputError(f"{name}: {error}") from None
        if layout.dtype is None:
            dtype = _DTYPES.get(sample_format or Path(path).suffix[1:].lower())
            layout = replace(layout, dtype=dtype)
        elif sample_format:
            tell("has a header, so --sample-format is not used")
        rate_hz = layout.rate_hz if rate_hz is None else rate_hz
        missing = [f"--sample-format ({', '.join(SampleFormat)})"] * (layout.dtype is None)
        if rate_hz is None or missing:
            missing += ["--rate (samples a second)"] * (rate_hz is None)
            raise InputError(f"{name}: give {' and '.join(missing)}, which the file does not state")

        layout = replace(
            layout,
            center_hz=layout.center_hz if center_hz is None else center_hz,
            start=start or layout.start,
            is_iq=layout.is_iq if is_iq is None else is_iq,
        )

        seconds = None
        if file.seekable() and rate_hz > 0:
            seconds = (layout.byte_count or _bytes_left(file)) / layout.sample_bytes / rate_hz
        block_samples = rate_hz * (_PIPE_BLOCK_S if seconds is None else _FILE_BLOCK_S)
        block_samples = (
            block_samples if 1 < block_samples < _MAX_BLOCK_SAMPLES else _MAX_BLOCK_SAMPLES
        )
        yield Recording(
            layout, rate_hz, seconds, read_blocks(file, layout, int(block_samples), tell), name
        )


def _open(path: Path, stack: ExitStack, warn: _Warn) -> _Opened:
    suffix = path.suffix.lower()
    if suffix == _ARCHIVE:
        return _open_archive(path, stack, warn)
    if suffix == _META or (suffix == _DATA and path.with_suffix(_META).exists()):
        return _open_pair(path if suffix == _META else path.with_suffix(_META), stack, warn)
    if not path.exists() and Path(f"{path}{_META}").exists():
        return _open_pair(Path(f"{path}{_META}"), stack, warn)
    file = stack.enter_context(open_binary(path))
    if file.peek(4)[:4] in WAV_MAGIC:
        return file, read_wav_header(file, warn)
    if suffix == ".wav":
        raise ValueError("has no WAV header; if it holds raw samples, rename it")
    return file, SampleLayout()


def _open_pair(meta: Path, stack: ExitStack, warn: _Warn) -> _Opened:
    with open_text(meta) as text:
        try:
            metadata = parse_metadata(text.read(MAX_METADATA_CHARACTERS + 1), warn)
        except ValueError as error:
            raise InputError(f"{meta}: {error}") from None
    if metadata.dataset and Path(metadata.dataset).name != metadata.dataset:
        raise InputError(f"{meta}: core:dataset {quote(metadata.dataset)} is not a file beside it")
    data = meta.with_name(metadata.dataset) if metadata.dataset else meta.with_suffix(_DATA)
    file = stack.enter_context(data.open("rb"))
    file.seek(metadata.header_bytes)
    byte_count = max(_bytes_left(file) - metadata.trailing_bytes, 0)
    return file, replace(metadata.layout, byte_count=byte_count)


def _open_archive(path: Path, stack: ExitStack, warn: _Warn) -> _Opened:
    file = stack.enter_context(path.open("rb"))
    members: dict[str, list[tarfile.TarInfo]] = {_META: [], _DATA: []}
    with tarfile.open(fileobj=file, mode="r:") as archive:
        try:
            for member in archive:
                members.get(Path(member.name).suffix, []).append(member)
        except tarfile.ReadError:
            # A cut-off archive still gives its samples, if the metadata came before them.
            if not members[_META]:
                raise ValueError("cut off before its metadata") from None
    if [len(found) for found in members.values()] != [1, 1]:
        raise ValueError("the archive does not hold exactly one recording; unpack it with tar")
    (meta,), (data,) = members.values()
    file.seek(meta.offset_data)
    text = file.read(min(meta.size, MAX_METADATA_CHARACTERS + 1)).decode("utf-8-sig", "replace")
    layout = parse_metadata(text, warn).layout
    file.seek(data.offset_data)
    return cast(io.BufferedIOBase, file), replace(layout, byte_count=data.size)


def _bytes_left(file: io.BufferedIOBase) -> int:
    here = file.tell()
    end = file.seek(0, io.SEEK_END)
    return end - file.seek(here)
