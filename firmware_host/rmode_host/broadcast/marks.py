"""What a ship remembers through a restart, so that nothing can be played to it twice."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from rmode_host.errors import InputError

_LINE_BYTES = 64
"""Divides a disk's sector, so a power cut leaves a line either old or new."""
_LINE = re.compile(rb"([0-9a-f]{32}) ([0-9]{30})\n")
_MAX_BYTES = 1 << 20


class ReplayMarks:
    """The newest stamp that has been heard of each key, by fingerprint, in `latest`.

    The file has a line for each key, which is written over in place: that needs no room on a full
    disk. If it fails all the same, the marks hold until the process ends, and `fault` says why.
    """

    def __init__(
        self, path: str | Path | None = None, *, latest: Mapping[str, int] | None = None
    ) -> None:
        """With no path, they are kept in memory. Raises InputError if the file cannot be read."""
        self.latest = dict(latest or {})
        self._path = None if path is None else Path(path)
        self._faults: dict[str, str] = {}
        if self._path:
            try:
                for fingerprint, stamp in _read(self._path):
                    self.latest[fingerprint] = max(stamp, self.latest.get(fingerprint, 0))
            except OSError as error:
                raise InputError(f"{path}: {error.strerror}") from None

    @property
    def fault(self) -> str | None:
        return next(iter(self._faults.values()), None)

    def advance(self, fingerprint: str, stamp: int) -> None:
        """It is on the disk when this returns. A mark never goes back."""
        stamp = self.latest[fingerprint] = max(stamp, self.latest.get(fingerprint, 0))
        if not self._path:
            return
        try:
            _write(self._path, fingerprint, stamp)
            self._faults.pop(fingerprint, None)
        except (OSError, InputError) as error:
            cause = f"{self._path}: {error.strerror}" if isinstance(error, OSError) else error
            self._faults[fingerprint] = f"{cause}; a replay could pass after a restart"


def _read(path: Path) -> list[tuple[str, int]]:
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES)
    except FileNotFoundError:
        return []
    lines = _LINE.findall(content)
    if len(lines) * _LINE_BYTES != len(content):
        raise InputError(f"{path}: is damaged, or is not a file of replay marks")
    return [(fingerprint.decode(), int(stamp)) for fingerprint, stamp in lines]


def _write(path: Path, fingerprint: str, stamp: int) -> None:
    # Another listener may share the file, so it is read again.
    lines = _read(path)
    number = next((n for n, line in enumerate(lines) if line[0] == fingerprint), None)
    if number is None:
        path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("ab" if number is None else "r+b") as file:
        if number is not None:
            file.seek(number * _LINE_BYTES)
            stamp = max(stamp, lines[number][1])
        file.write(f"{fingerprint} {stamp:030}\n".encode())
        file.flush()
        os.fsync(file.fileno())
