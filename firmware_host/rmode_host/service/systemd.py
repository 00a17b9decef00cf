"""Tells systemd that a service is alive, as sd_notify(3) describes."""

import os
import socket
import time
from contextlib import suppress


class Watchdog:
    """Does nothing unless a service manager has asked."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._next_s = 0.0

    def alive(self) -> None:
        if self._address and time.monotonic() >= self._next_s:
            self._next_s = time.monotonic() + 1
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
                manager.setblocking(False)
                manager.sendto(b"READY=1\nWATCHDOG=1", self._address)
