"""Known samples, the files that programs would make of them, and reading those back."""

import io
import json
import struct
import sys
import tarfile
import zipfile
import zlib
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from rmode_host.recordings.recording import open_recording
from tests.host.ais.scenes import chunk

VALUES = np.random.default_rng(1).integers(-30_000, 30_000, (1000, 2)).astype("<i2")
DATA = VALUES.tobytes()
UTC = 1_773_840_480
"""2026-03-18T13:28:00Z."""


class Trickle(io.RawIOBase):
    """A pipe, which cannot seek and gives a few bytes at a time."""

    def __init__(self, data, step=509):
        self.source, self.step = io.BytesIO(data), step

    def readable(self):
        return True

    def readinto(self, buffer):
        return self.source.readinto(memoryview(buffer)[: self.step])


def read(source, *arguments, **options):
    """A path, or bytes to send down a pipe."""
    told, piped = [], isinstance(source, bytes)
    stdin = SimpleNamespace(buffer=io.BufferedReader(Trickle(source if piped else b"")))
    with (
        patch.object(sys, "stdin", stdin),
        open_recording("-" if piped else source, *arguments, warn=told.append, **options) as opened,
    ):
        values = np.concatenate([np.zeros((0, opened.layout.columns)), *opened.blocks])
    return SimpleNamespace(**vars(opened), values=values, told=" ".join(told))


def fmt(bits=16, width=2, encoding=1, rate_hz=96_000):
    fields = encoding, 2, rate_hz, 2 * width * rate_hz, 2 * width, bits
    return chunk(b"fmt ", struct.pack("<HHIIHH", *fields))


def riff(*chunks, magic=b"RIFF"):
    return chunk(magic, b"WAVE" + b"".join(chunks))


def plain(data=DATA, length=None, after=b""):
    return riff(fmt(), chunk(b"data", data, length), after)


def auxi(center_hz):
    time = struct.pack("<8H", 2026, 3, 3, 18, 13, 28, 0, 250)
    return chunk(b"auxi", (2 * time + struct.pack("<II", center_hz, 96_000)).ljust(164, b"\0"))


def kiwi(stamps):
    """Chunks of 100 samples, each after its (age, second, nanosecond)."""
    pairs = (
        chunk(b"kiwi", struct.pack("<BBII", age_s, 0, *time)) + chunk(b"data", DATA[at : at + 400])
        for at, (age_s, *time) in zip(range(0, len(DATA), 400), stamps, strict=True)
    )
    return riff(fmt(rate_hz=10_000), *pairs)


def sdriq(data=DATA, bits=16, time=UTC * 1000 + 250):
    head = struct.pack("<IQQII", 96_000, 162_025_000, time, bits, 0)
    return head + struct.pack("<I", zlib.crc32(head)) + data


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


def meta(captures=({},), **whole):
    def core(fields):
        return {f"core:{key}": value for key, value in fields.items()}

    whole = core({"datatype": "ci16_le", "sample_rate": 96_000} | whole)
    return json.dumps({"global": whole, "captures": [core(each) for each in captures]}).encode()


def tar(members):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w") as archive:
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()
