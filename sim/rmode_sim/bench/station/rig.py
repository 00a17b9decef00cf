"""A real `rmode run` process, with made-up boards on pseudo-terminals and sockets."""

import json
import multiprocessing
import os
import re
import socket
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Event, Thread
from typing import Any, Protocol
from urllib.error import HTTPError
from urllib.request import ProxyHandler, build_opener

from rmode_host.broadcast import Source
from rmode_host.cli import main
from rmode_host.files.times import parse_utc_second
from rmode_host.station import REFERENCE, LiveCorrection
from rmode_sim.bench.station.boards import boards_for, site_text
from rmode_sim.stations.virtual_board import VirtualPort

_PATIENCE_S = 60


def wait_until(condition: Callable[[], object], patience_s: float = _PATIENCE_S) -> bool:
    deadline_s = time.monotonic() + patience_s
    while not condition():
        if time.monotonic() > deadline_s:
            return False
        time.sleep(0.02)
    return True


def fetch(address: str) -> tuple[int, bytes]:
    try:
        with build_opener(ProxyHandler({})).open(address, timeout=_PATIENCE_S) as answer:
            return answer.status, answer.read()
    except HTTPError as refusal:
        with refusal:
            return refusal.code, refusal.read()


class Line(Protocol):
    port: str

    def exchange(self, data: bytes) -> bytes:
        """Send, and return what the host has sent. Neither waits."""

    def close(self) -> None: ...


class Cable:
    """A pseudo-terminal behind a link that stays the same, as in /dev/serial/by-id."""

    def __init__(self, link: Path) -> None:
        self.port, self._link = str(link), link
        self._terminal: VirtualPort | None = None
        self.plug_in()

    def plug_in(self) -> None:
        self._terminal = VirtualPort()
        self._link.symlink_to(self._terminal.path)

    def exchange(self, data: bytes) -> bytes:
        with suppress(OSError):
            if terminal := self._terminal:
                terminal.write(data)
                return terminal.read()
        return b""

    def close(self) -> None:
        terminal, self._terminal = self._terminal, None
        if terminal:
            self._link.unlink()
            terminal.__exit__()


class Socket:
    """A serial server on loopback."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self._client: socket.socket | None = None
        self.port = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def exchange(self, data: bytes) -> bytes:
        with suppress(BlockingIOError):
            older, (self._client, _) = self._client, self._listener.accept()
            self._client.setblocking(False)
            self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if older:
                older.close()
        with suppress(OSError):
            if self._client:
                self._client.send(data)
                return self._client.recv(4096)
        return b""

    def close(self) -> None:
        self._listener.close()
        if self._client:
            self._client.close()


class RunningStation:
    """Forked from a process that has loaded everything, so that a hundred starts cost little."""

    def __init__(self, arguments: Sequence[str]) -> None:
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(
            [__name__, "rmode_host.station.service", "rmode_host.station.web"]
        )
        (rows, child_rows), (log, child_log) = context.Pipe(False), context.Pipe(False)
        self.process = context.Process(target=_run, args=(arguments, child_rows, child_log))
        self.process.start()
        child_rows.close()
        child_log.close()
        self.lines: list[tuple[float, bytes]] = []
        """Of standard output, each with the monotonic time at which it was read."""
        self._log: list[tuple[float, bytes]] = []
        self._readers = [
            Thread(target=_collect, args=pair) for pair in ((rows, self.lines), (log, self._log))
        ]
        for reader in self._readers:
            reader.start()

    @property
    def log(self) -> str:
        return b"".join(line for _, line in self._log).decode()

    @property
    def address(self) -> str:
        wait_until(lambda: "http://" in self.log or not self._readers[1].is_alive())
        if not (found := re.search(r"http://\S+", self.log)):
            raise RuntimeError(f"the station did not start: {self.log}")
        return found[0]

    def published(self, since: int = 0) -> list[LiveCorrection]:
        rows = (json.loads(line) for _, line in self.lines[since:] if line.endswith(b"\n"))
        return [
            LiveCorrection(
                parse_utc_second(row["utc"]),
                row["remote"],
                Source(row["source"]),
                *(row[name] for name in LiveCorrection._fields[3:]),
            )
            for row in rows
        ]

    def status(self) -> Any:
        return json.loads(fetch(f"{self.address}api/status")[1])

    def stop(self, *, kill: bool = False) -> int | None:
        """Returns its exit status."""
        self.process.kill() if kill else self.process.terminate()
        self.process.join()
        for reader in self._readers:
            reader.join()
        return self.process.exitcode


def _run(arguments: Sequence[str], rows: Connection, log: Connection) -> None:
    os.dup2(rows.fileno(), sys.stdout.fileno())
    os.dup2(log.fileno(), sys.stderr.fileno())
    # The old streams remember what they were opened on, and would seek in a pipe after a file.
    sys.stdout = os.fdopen(sys.stdout.fileno(), "w", closefd=False)
    sys.stderr = os.fdopen(sys.stderr.fileno(), "w", buffering=1, closefd=False)
    sys.exit(main(arguments))


def _collect(pipe: Connection, lines: list[tuple[float, bytes]]) -> None:
    with pipe, open(pipe.fileno(), "rb", closefd=False) as file:
        for line in file:
            lines.append((time.monotonic(), line))


class Rig:
    """Boards that send until the rig is closed, and a site file for them in `folder`.

    They keep real time, or with a `pace` send that many seconds in each. A station follows such
    boards only by their GNSS time.
    """

    def __init__(
        self,
        folder: Path,
        lines: Mapping[str, Line],
        *,
        gnss: bool = True,
        pace: float | None = None,
        tables: str = "",
        clock: Callable[[], float] = time.time,
    ) -> None:
        reference = lines.get(REFERENCE) or Cable(folder / "reference")
        self.lines: dict[str, Line] = {REFERENCE: reference, **lines}
        remotes = [name for name in lines if name != REFERENCE]
        self.utc = int(clock())
        self.boards = boards_for(remotes, self.utc, gnss=gnss)
        self.instead: dict[str, Callable[[], bytes]] = {}
        """Replaces what a board sends in each second."""
        self.sent_s: dict[int, float] = {}
        """When the first of each second's frames left, on the monotonic clock."""
        self.site_file = folder / "site.toml"
        ports = {name: line.port for name, line in self.lines.items()}
        self.site_file.write_text(site_text(remotes, ports) + tables, "utf-8")
        self._pace, self._clock, self._closing = pace, clock, Event()
        self._stack = ExitStack()
        self.haste = pace or 1

    def __enter__(self) -> "Rig":
        for line in self.lines.values():
            self._stack.callback(line.close)
        sender = Thread(target=self._send)
        sender.start()
        self._stack.callback(sender.join)
        self._stack.callback(self._closing.set)
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    @contextmanager
    def station(self, *options: str) -> Iterator[RunningStation]:
        running = RunningStation(["run", str(self.site_file), "--format=jsonl", *options])
        try:
            yield running
        finally:
            running.stop(kill=True)

    def _send(self) -> None:
        while True:
            sent = {name: board.send(self.utc) for name, board in self.boards.items()}
            sent |= {name: make() for name, make in list(self.instead.items())}
            if self._closing.wait(1 / self._pace if self._pace else self.utc + 1 - self._clock()):
                return
            self.sent_s[self.utc] = time.monotonic()
            self.utc += 1
            for name, line in self.lines.items():
                self.boards[name].command(line.exchange(sent[name]))
