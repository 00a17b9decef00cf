"""Finds a recording's format by its first bytes, and hands it to that format's reader.

Each reader is imported when it is needed, to keep the start quick.
"""

import re
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path, PurePath
from typing import TYPE_CHECKING

from rmode_host.errors import InputError
from rmode_host.files.text import open_binary, open_text, quote
from rmode_host.recordings.samples import Contents, SampleLayout
from rmode_host.recordings.sdriq import is_sdriq, read_sdriq
from rmode_host.recordings.stream import ByteStream, Warn
from rmode_host.recordings.wav import read_wav

if TYPE_CHECKING:
    from rmode_host.recordings.archives import Members

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_HEAD_BYTES = 262
_COMPRESSORS = {"gzip": ".gz", "lzma": ".xz", "bz2": ".bz2"}
_READABLE = {
    "wav": rb"RIFF|RF64|BW64",
    "gzip": rb"\x1f\x8b\x08[\0-\x1f]",
    "lzma": rb"\xfd7zXZ\0",
    "bz2": rb"BZh[1-9]1AY&SY",
    "zip": rb"PK\x03\x04",
    "tar": rb".{257}ustar",
    "npy": rb"\x93NUMPY",
    "sound": rb"fLaC|RIFX|riff\x2e\x91|FORM....AIF|caff\0|\.snd\0|OggS\0|ID3[\2-\4]\0",
}
_UNREADABLE = {
    "compressed with zstd; pipe it in through zstdcat": rb"\x28\xb5\x2f\xfd",
    "a 7z or RAR archive; unpack it first": rb"7z\xbc\xaf\x27\x1c|Rar!\x1a\x07",
    "SatDump's ZIQ; convert it to cs16 or cf32": rb"ZIQ[_2]",
    "a MIDAS BLUE file; convert it with sigmf_convert": rb"BLUE(EEEI|IEEE)",
    "a MATLAB or HDF5 file; save the samples as .npy or cf32": rb"MATLAB \d|\x89HDF\r\n",
    "an MP4 or Matroska file; record as WAV or FLAC": rb"\0\0\0.ftyp|\x1a\x45\xdf\xa3",
    "a packet capture; take the samples out of it first": rb"\xd4\xc3\xb2\xa1|\n\r\r\n.\0\0\0",
    "a GNU Radio metadata file; record without the header": rb"\x09\x07\x02\0.(strt|bytes|rx_)",
    "JSON, and no samples; give a .sigmf-meta by its name": rb'(\xef\xbb\xbf)?\s*\{\s*"[ -~]{6}',
}
_NEEDS_HEADER = {
    ".wav": "WAV header",
    ".flac": "FLAC header",
    ".npy": ".npy header",
    ".sdriq": "SDRangel header with a good CRC",
    ".sigmf": "tar header",
}


def _format_of(stream: ByteStream) -> str | None:
    head = stream.peek(_HEAD_BYTES)
    for name, magic in (_READABLE | _UNREADABLE).items():
        if re.match(magic, head, re.DOTALL):
            return name
    return "sdriq" if is_sdriq(head) else None


@dataclass
class Opener:
    """Its methods raise ValueError with the cause."""

    stack: ExitStack
    rate_hz: float | None
    """The user's, which SigMF needs to place its captures."""
    warn: Warn

    def open(self, path: Path) -> tuple[Contents, str]:
        """Also gives the name of the file that holds the samples, inside any packing."""
        suffix, beside = path.suffix.lower(), Path(f"{path}{_META}")
        if suffix == _META:
            return self._pair(path), path.name
        if suffix == _DATA and path.with_suffix(_META).exists():
            return self._pair(path.with_suffix(_META)), path.name
        if not path.exists() and beside.exists():
            return self._pair(beside), path.name
        stream = self._file(path)
        if path.name != "-" and not _format_of(stream):
            for meta in beside, path.with_suffix(_META):
                if meta.is_file() and _names_as_dataset(meta, path.name):
                    return self._pair(meta), path.name
        return self._read(stream, PurePath(path.name))

    def _file(self, path: Path) -> ByteStream:
        return ByteStream(self.stack.enter_context(open_binary(path)), self.warn)

    def _read(self, stream: ByteStream, name: PurePath, depth: int = 0) -> tuple[Contents, str]:
        kind = _format_of(stream)
        if kind in _UNREADABLE:
            raise ValueError(f"this is {kind}")
        if kind not in ("tar", "zip", *_COMPRESSORS):
            return self._samples(stream, kind, name.suffix.lower()), name.name
        if depth > 1:
            raise ValueError("is packed several times over; unpack it first")
        if kind in _COMPRESSORS:
            source = stream.as_file(self.stack) if stream.rewinds else stream
            file = self.stack.enter_context(import_module(kind).open(source))
            inner = ByteStream(file, self.warn, packed=True, rewinds=stream.rewinds)
            if not inner.peek(1):
                raise ValueError("is empty, or cut off or damaged before its first sample")
            packed_name = name.suffix.lower() == _COMPRESSORS[kind]
            return self._read(inner, PurePath(name.stem) if packed_name else name, depth + 1)

        from rmode_host.recordings.archives import tar_members, zip_members

        file = stream.as_file(self.stack)
        if kind == "tar":
            return self._archive(tar_members(file, self.warn), depth)
        return self._archive(zip_members(file, self.stack, self.warn), depth)

    def _samples(self, stream: ByteStream, kind: str | None, suffix: str) -> Contents:
        if kind == "wav":
            return read_wav(stream, self.warn)
        if kind == "sdriq":
            return read_sdriq(stream, self.warn)
        if kind == "npy":
            from rmode_host.recordings.npy import read_npy

            return read_npy(stream, self.warn)
        if kind == "sound":
            from rmode_host.recordings.sound import read_sound

            return read_sound(stream, self.stack, self.warn)
        if suffix in _NEEDS_HEADER:
            raise ValueError(f"has no {_NEEDS_HEADER[suffix]}; if it holds raw samples, rename it")
        return Contents(SampleLayout(), stream.pieces(), stream.left)

    def _pair(self, meta: Path) -> Contents:
        def dataset(name: str | None) -> ByteStream:
            return self._file(meta.absolute().with_name(name) if name else meta.with_suffix(_DATA))

        try:
            return self._sigmf(self._file(meta), dataset)
        except ValueError as error:
            raise InputError(f"{meta}: {error}") from None

    def _archive(self, members: "Members", depth: int) -> tuple[Contents, str]:
        metas = [path for path in members if path.suffix == _META]
        if len(members) == 1 and not metas:
            ((path, open_member),) = members.items()
            if path.suffix == _DATA:
                raise ValueError("the archive has no metadata, or is cut off before it")
            return self._read(open_member(), path, depth + 1)
        if len(metas) != 1:
            raise ValueError("the archive does not hold exactly one recording; unpack it")

        def dataset(name: str | None) -> ByteStream:
            # Writers of archives rename the dataset, and may leave core:dataset as it was.
            found = [path for path in members if path.name == name]
            found = found or [path for path in members if path.suffix == _DATA]
            if len(found) != 1:
                raise ValueError(f"the archive does not hold one dataset, {quote(name or _DATA)}")
            return members[found[0]]()

        return self._sigmf(members[metas[0]](), dataset), metas[0].name

    def _sigmf(self, meta: ByteStream, dataset: Callable[[str | None], ByteStream]) -> Contents:
        from rmode_host.recordings.sigmf_data import read_sigmf

        return read_sigmf(
            meta, dataset, lambda data: bool(_format_of(data)), self.rate_hz, self.warn
        )


def _names_as_dataset(meta: Path, name: str) -> bool:
    from rmode_host.recordings.sigmf_meta import MAX_METADATA_CHARACTERS, parse_segments

    try:
        with open_text(meta) as text:
            metadata, _ = parse_segments(text.read(MAX_METADATA_CHARACTERS), None, lambda _: None)
    except ValueError:
        return False
    return metadata.dataset == name
