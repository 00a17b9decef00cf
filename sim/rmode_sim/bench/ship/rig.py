"""The whole service in a process of its own, between a pseudo-terminal and a plotter."""

import multiprocessing
import os
import resource
import select
import socket
import time
import tty
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Thread
from typing import Self

from rmode_host.navigation import Fix
from rmode_host.ship import ShipSettings, run_ship
from rmode_host.ship.settings import Nmea, Radio, Web
from rmode_sim.bench.ship.scene import BAY

_PATIENCE_S = 60
_PIECE_BYTES = 2048


def _serve(settings: ShipSettings, record: Path, pipe: Connection, most_bytes: int | None) -> None:
    if most_bytes:
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    run_ship(settings, record, pipe.poll, pipe.send, pipe.send)


class Rig:
    """No file of the ship's can grow beyond `most_bytes`, as on a full disk."""

    def __init__(self, folder: Path, most_bytes: int | None = None) -> None:
        self.record, self._link = folder / "ship.sqlite", folder / "board"
        self.plug_in()
        self.fixes: list[Fix] = []
        self.news: list[str] = []
        self.sentences: list[tuple[float, str]] = []
        """Each with the time of its arrival."""
        self._plotter = socket.socket(type=socket.SOCK_DGRAM)
        self._plotter.bind(("127.0.0.1", 0))
        self._plotter.settimeout(0.1)
        nmea = Nmea(targets=(f"udp:{self._plotter.getsockname()[1]}",))
        changes = {"receiver": Radio(port=str(self._link)), "nmea": nmea, "web": Web(port=0)}
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload([__name__])
        self._pipe, theirs = context.Pipe()
        given = BAY.model_copy(update=changes), self.record, theirs, most_bytes
        self.process = context.Process(target=_serve, args=given, daemon=True)
        self.process.start()
        theirs.close()
        self._threads = [Thread(target=each) for each in (self._read_pipe, self._read_nmea)]
        for thread in self._threads:
            thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._pipe.send("stop")
        self.process.join(_PATIENCE_S)
        self.process.kill()
        for thread in self._threads:
            thread.join()
        self._plotter.close()
        self._pipe.close()
        self.unplug()

    def plug_in(self) -> None:
        self._ends = os.openpty()
        tty.setraw(self._ends[1])
        os.set_blocking(self._ends[0], False)
        self._link.symlink_to(os.ttyname(self._ends[1]))

    def unplug(self) -> None:
        self._link.unlink()
        for end in self._ends:
            os.close(end)

    def play(self, pieces: Iterable[tuple[float, bytes]], speed: float = 1.0) -> list[float]:
        """Gives the time at which each was written. It waits for a ship that is behind."""
        start_s, written_s = None, []
        for time_s, sent in pieces:
            start_s = start_s or time.monotonic() - time_s / speed
            time.sleep(max(start_s + time_s / speed - time.monotonic(), 0))
            written_s.append(time.monotonic())
            while sent and select.select([], self._ends[:1], [], _PATIENCE_S)[1]:
                with suppress(BlockingIOError):
                    sent = sent[os.write(self._ends[0], sent) :]
        return written_s

    def _read_pipe(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                if isinstance(item := self._pipe.recv(), Fix):
                    self.fixes.append(item)
                else:
                    self.news.append(item)

    def _read_nmea(self) -> None:
        while self._threads[0].is_alive():
            with suppress(TimeoutError):
                sentence = self._plotter.recv(_PIECE_BYTES).decode()
                self.sentences.append((time.monotonic(), sentence))
