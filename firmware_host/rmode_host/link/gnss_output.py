"""Passes on the GNSS receiver's bytes, to a new file or to a program behind a named pipe."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path


class _LivePipe:
    """Like a serial line it never waits: readers come and go, and unread bytes are lost."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._descriptor: int | None = None

    def write(self, data: bytes) -> None:
        try:
            if self._descriptor is None:
                self._descriptor = os.open(self._path, os.O_WRONLY | os.O_NONBLOCK)
            with suppress(BlockingIOError):
                os.write(self._descriptor, data)
        except OSError:
            self.close()

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = None


@contextmanager
def gnss_output(path: Path, *, live: bool) -> Iterator[Callable[[bytes], object]]:
    """A function that writes to `path`. Unless `live`, it waits for a pipe's reader."""
    if live and path.is_fifo():
        with closing(_LivePipe(path)) as pipe:
            yield pipe.write
    else:
        with path.open("wb" if path.is_fifo() else "xb", buffering=0) as file:
            yield file.write
