"""Listens to a GNSS receiver that has a port of its own."""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from threading import Event, Thread

from rmode_host.link.port import Arrival, Port

_POLL_S = 0.02


class _GrowingFile:
    """What another program appends to a file from now on, or writes to a named pipe."""

    def __init__(self, path: str) -> None:
        self._descriptor = os.open(path, os.O_RDONLY | getattr(os, "O_NONBLOCK", 0))
        if Path(path).is_file():
            os.lseek(self._descriptor, 0, os.SEEK_END)

    def read(self) -> Arrival:
        time.sleep(_POLL_S)
        try:
            data = os.read(self._descriptor, 1 << 16)
        except BlockingIOError:
            data = b""
        return Arrival(data, time.monotonic(), time.time())

    def close(self) -> None:
        os.close(self._descriptor)


@contextmanager
def listen_to_gnss(
    name: str, baud: int, feed: Callable[[Arrival], None], warn: Callable[[str], None]
) -> Iterator[None]:
    """A thread calls `feed` with what comes from a port, a URL, a named pipe or a growing file."""
    is_file = Path(name).is_file() or Path(name).is_fifo()
    source = _GrowingFile(name) if is_file else Port(name, baud, warn)
    stop = Event()

    def listen() -> None:
        while not stop.is_set():
            feed(source.read())

    thread = Thread(target=listen, daemon=True)
    with closing(source):
        thread.start()
        try:
            yield
        finally:
            stop.set()
            thread.join()
