"""A thread for each port, so that one that hangs or floods holds up no other."""

import time
from collections import deque
from collections.abc import Callable
from contextlib import closing
from threading import Event, Thread

from rmode_host.errors import InputError
from rmode_host.link.port import Arrival, Port

_RETRY_S = 0.5
_BITS_PER_BYTE = 10
_CATCHING_UP = 4
"""How many times faster than its baud rate a port may deliver. A socket has no rate of its own."""
_AHEAD_S = 0.05
"""A port that is no further ahead of that pace is not put to sleep, and need not be woken."""
_PIECE_BYTES = 2048
_MAX_UNSENT = 8


class PortThread(Thread):
    """Opens the port whenever it can, and calls `deliver` with what comes, until `stop` is set."""

    def __init__(
        self, port: str, baud: int, deliver: Callable[[Arrival], None], stop: Event
    ) -> None:
        super().__init__(name=port, daemon=True)
        self._baud, self._deliver, self._stopping = baud, deliver, stop
        self._unsent: deque[bytes] = deque(maxlen=_MAX_UNSENT)
        self.fault: str | None = None
        """Why the port is not open."""

    def send(self, data: bytes) -> None:
        """Never waits. What cannot be sent now is lost, not sent stale."""
        if data and not self.fault:
            self._unsent.append(data)

    def run(self) -> None:
        while not self._stopping.is_set():
            try:
                with closing(Port(self.name, self._baud, lambda _: None, prompt=True)) as port:
                    self._serve(port)
            except InputError as error:
                self.fault = str(error)
            except Exception as error:  # pyserial's handlers raise kinds of their own.
                self.fault = f"{self.name}: lost ({error})"
            self._unsent.clear()
            self._stopping.wait(_RETRY_S)

    def _serve(self, port: Port) -> None:
        due_s = 0.0
        while not self._stopping.is_set():
            while self._unsent:
                port.write(self._unsent.popleft())
            self.fault = port.fault and f"{self.name}: lost ({port.fault})"
            arrival = port.read()
            for start in range(0, len(arrival.data), _PIECE_BYTES):
                piece = arrival.data[start : start + _PIECE_BYTES]
                self._deliver(arrival._replace(data=piece))
                due_s = max(due_s, time.monotonic())
                due_s += len(piece) * _BITS_PER_BYTE / (_CATCHING_UP * self._baud)
                if (ahead_s := due_s - time.monotonic()) > _AHEAD_S:
                    time.sleep(ahead_s)
