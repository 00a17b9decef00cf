"""Where NMEA goes: a file, standard output, or the clients of a TCP port."""

import re
import select
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path

from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.navigation.news import Tell, tell_nobody

_ADDRESS = re.compile(r"tcp:(?://)?(?:\[(?P<v6>[^]]+)\]:|(?P<host>[^:/]*):)?(?P<port>\d{1,5})")
_LOOPBACK = "127.0.0.1"
_MAX_CLIENTS = 32
_PATIENCE_S = 10


def is_port(target: str) -> bool:
    return target.lower().startswith("tcp:")


@contextmanager
def nmea_sink(
    target: str, *, live: bool, tell: Tell = tell_nobody
) -> Iterator[Callable[[str], None]]:
    """A function that sends sentences to a path, to `-`, or to `tcp:[HOST:]PORT`."""
    if is_port(target):
        with _listen(target, tell) as listener:
            clients = _Clients(listener, live, tell)
            try:
                yield clients.send
            finally:
                clients.close()
        return
    with nullcontext(sys.stdout.buffer) if target == "-" else Path(target).open("wb") as file:

        def write(sentences: str) -> None:
            file.write(sentences.encode())
            if live:
                file.flush()

        yield write


def _listen(target: str, tell: Tell) -> socket.socket:
    address = _ADDRESS.fullmatch(target.lower())
    if not address or int(address["port"]) > 65_535:
        raise InputError(f"--nmea {quote(target)} is not tcp:PORT or tcp:HOST:PORT")
    host = address["v6"] or address["host"] or _LOOPBACK
    family = socket.AF_INET6 if address["v6"] else socket.AF_INET
    try:
        listener = socket.create_server((host, int(address["port"])), family=family)
    except OSError as error:
        raise InputError(f"--nmea {target}: {error.strerror}") from None
    tell(f"NMEA is on {host}, TCP port {listener.getsockname()[1]}")
    return listener


class _Clients:
    """Live fixes wait for nobody, and a client that falls behind is dropped.

    A saved log would be over before anyone connected, so it waits for its first client.
    """

    def __init__(self, listener: socket.socket, live: bool, tell: Tell) -> None:
        self._listener, self._live = listener, live
        self._clients: list[socket.socket] = []
        if not live:
            tell("waiting for a client")
            select.select([listener], [], [])
        listener.setblocking(False)

    def send(self, sentences: str) -> None:
        self._admit()
        for client in list(self._clients):
            try:
                client.sendall(sentences.encode())
            except OSError:
                self._clients.remove(client)
                client.close()

    def close(self) -> None:
        for client in self._clients:
            # Closing with a client's probes unread would reset the link, and lose the last fixes.
            with client, suppress(OSError):
                client.setblocking(False)
                client.recv(1 << 20)

    def _admit(self) -> None:
        with suppress(OSError):
            while True:
                client, _ = self._listener.accept()
                if len(self._clients) == _MAX_CLIENTS:
                    client.close()
                    continue
                client.settimeout(0 if self._live else _PATIENCE_S)
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._clients.append(client)
