"""The files in a tar or zip archive, each of which can be read without unpacking it to disk."""

import tarfile
import zipfile
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from rmode_host.recordings.stream import ByteStream, Warn

Members = dict[PurePosixPath, Callable[[], ByteStream]]
"""Read one at a time."""

_ZIP_ERRORS = (zipfile.BadZipFile, EOFError, OSError, RuntimeError)
"""The last is for a member that is encrypted, or packed in a strange way."""


def tar_members(file: IO[bytes], warn: Warn) -> Members:
    """An archive that is cut off gives the files that begin before the cut."""

    def open_member(member: tarfile.TarInfo) -> ByteStream:
        file.seek(member.offset_data)
        return ByteStream(file, warn, packed=True, limit=member.size)

    members: Members = {}
    try:
        with tarfile.open(fileobj=file, mode="r:") as archive:
            for member in archive:
                if member.isreg() and not member.issparse():
                    members[PurePosixPath(member.name)] = partial(open_member, member)
        while file.read(1 << 20):  # A compressed file's checksum is at its end.
            pass
    except Exception as error:  # Of tarfile, or of whichever decompressor is under it.
        warn(f"the archive is cut off or damaged: {error}")
    return _without_litter(members)


def zip_members(file: IO[bytes], stack: ExitStack, warn: Warn) -> Members:
    """Raises ValueError with the cause."""

    def open_member(member: zipfile.ZipInfo) -> ByteStream:
        try:
            opened = stack.enter_context(archive.open(member))
        except _ZIP_ERRORS as error:
            raise ValueError(f"the zip archive cannot be read: {error}") from None
        return ByteStream(opened, warn, packed=True, limit=member.file_size)

    try:
        archive = stack.enter_context(zipfile.ZipFile(file))
    except _ZIP_ERRORS:
        raise ValueError("a zip archive that is cut off or damaged") from None
    files = [each for each in archive.infolist() if not each.filename.endswith("/")]
    return _without_litter(
        {PurePosixPath(each.filename): partial(open_member, each) for each in files}
    )


def _without_litter(members: Members) -> Members:
    """macOS adds a twin of each file, and notes of its own."""
    return {
        path: opener
        for path, opener in members.items()
        if not path.name.startswith(("._", ".DS_Store"))
    }
