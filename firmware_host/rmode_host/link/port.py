"""A serial port or pyserial URL that outlasts an unplugged cable."""

import errno
import math
import os
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import serial
from serial.urlhandler import protocol_socket

from rmode_host.errors import InputError

_QUIET_S = 0.05
_PATIENT_S, _TALKING_S = 0.25, 60
_LONGEST_BURST_S = 0.25
_MAX_BURST_BYTES = 1 << 16
_RETRY_S = 0.25
# A TCP peer that loses power never closes its end; only silence shows it.
_DEAD_CONNECTION_S = 15
_WRITE_TIMEOUT_S = 2


class Arrival(NamedTuple):
    """Bytes that came together, and when the last of them did."""

    data: bytes
    monotonic_s: float
    wall_s: float
    reconnected: bool = False
    """These are the first bytes since the port was lost."""


class Port:
    """Opens at once, or raises InputError. After that, `read` reopens it as often as it takes.

    A `prompt` port does not wait for the line to fall quiet, except for the first bytes after it
    was opened, which may be a backlog. It waits longer for bytes while nothing is being written.
    """

    def __init__(
        self, name: str, baud: int, warn: Callable[[str], None], *, prompt: bool = False
    ) -> None:
        self.name, self._baud, self._warn, self._prompt = name, baud, warn, prompt
        self._is_rfc2217 = name.lower().startswith("rfc2217:")
        self.fault: str | None = None
        """Why it was lost, until it is open again."""
        self._serial: serial.Serial | None = None
        self._lost = self._spoken = False
        self._written_s = -math.inf
        try:
            self._open()
        except Exception as error:  # Each of pyserial's handlers raises kinds of its own.
            raise InputError(f"{name}: cannot open the port: {_cause(error)}") from None

    @property
    def baud(self) -> int:
        return self._baud

    def read(self) -> Arrival:
        """What comes before the line falls quiet; empty after a short wait if nothing does."""
        if self._serial is None:
            time.sleep(_RETRY_S)
            # A device that is half plugged in also fails with termios.error and ValueError.
            with suppress(Exception):
                self._open()
        data = bytearray()
        monotonic_s, wall_s, after_loss = time.monotonic(), time.time(), self._lost
        deadline_s = monotonic_s + _LONGEST_BURST_S
        hurried = self._prompt and self._spoken
        # Fifty ports that woke for nothing took more time than their frames did. But pyserial's
        # RFC 2217 client would set the far port up again for a new timeout.
        patient = hurried and monotonic_s - self._written_s > _TALKING_S and not self._is_rfc2217
        timeout_s = _PATIENT_S if patient else _QUIET_S
        try:
            if self._serial and self._serial.timeout != timeout_s:
                self._serial.timeout = timeout_s
            while self._serial and monotonic_s < deadline_s and len(data) < _MAX_BURST_BYTES:
                # Asking for more than is there would lose what was read if the cable then goes.
                if not (piece := self._serial.read(self._serial.in_waiting or 1)):
                    break
                data += piece
                monotonic_s, wall_s = time.monotonic(), time.time()
                self._heard_s, self._spoken = monotonic_s, True
                if self._lost:
                    self._lost = False
                    self._warn(f"{self.name}: reconnected")
                if hurried:
                    data += _waiting(self._serial)
                    break
        except OSError as error:
            self._lose(_cause(error))
        if self._serial and "://" in self.name and monotonic_s > self._heard_s + _DEAD_CONNECTION_S:
            self._lose(f"silent for {_DEAD_CONNECTION_S} s")
        return Arrival(bytes(data), monotonic_s, wall_s, after_loss and bool(data))

    def write(self, data: bytes) -> None:
        """Send `data` if the port is up. Only the board's next frames can show that it arrived."""
        self._written_s = time.monotonic()
        try:
            if self._serial:
                self._serial.write(data)
        except OSError as error:
            self._lose(_cause(error))

    def close(self) -> None:
        if self._serial:
            with suppress(OSError):
                self._serial.close()
        self._serial = None

    def _open(self) -> None:
        # Two readers of one port would each get part of every frame, hence `exclusive`.
        self._serial = serial.serial_for_url(
            self.name,
            self._baud,
            timeout=_QUIET_S,
            exclusive=True,
            # pyserial's RFC 2217 client refuses a write timeout.
            write_timeout=None if self._is_rfc2217 else _WRITE_TIMEOUT_S,
        )
        self._heard_s, self._spoken, self.fault = time.monotonic(), False, None

    def _lose(self, cause: str) -> None:
        self.close()
        if not self._lost:
            self._warn(f"{self.name}: lost ({cause}); reconnecting")
        self._lost, self.fault = True, cause


def _waiting(port: serial.Serial) -> bytes:
    if not isinstance(port, protocol_socket.Serial):
        return port.read(port.in_waiting)
    # pyserial's socket never owns to more than one waiting byte.
    timeout_s, port.timeout = port.timeout, 0
    try:
        return port.read(_MAX_BURST_BYTES)
    finally:
        port.timeout = timeout_s


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EWOULDBLOCK:
        return "another program has it open"
    if number == errno.EACCES:
        return "permission denied; on Linux, join the group that owns it, usually dialout"
    if isinstance(error.__context__, KeyError | TypeError):
        return "write the address like socket://HOST:PORT"
    if isinstance(error.__context__, OSError) and error.__context__.strerror:
        return error.__context__.strerror
    return os.strerror(number) if number else str(error)
