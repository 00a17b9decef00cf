"""A board's port, which finds the serial rate if it is not given."""

import time
from collections.abc import Callable
from contextlib import suppress
from itertools import cycle

from rmode_gateware.ais_frames import AIS_BAUD
from rmode_gateware.frames import BAUD
from rmode_host.link.deframe import Envelope, EnvelopeSplitter
from rmode_host.link.port import Arrival, Port

USUAL_BAUDS = BAUD, AIS_BAUD
USUAL_BAUDS_TEXT = " or ".join(map(str, USUAL_BAUDS))
_DWELL_S = 1.5
"""Every board sends a frame a second."""


class BoardPort(Port):
    """With no `baud`, it tries each of `USUAL_BAUDS` in turn until a frame comes."""

    def __init__(self, name: str, baud: int | None, warn: Callable[[str], None]) -> None:
        self._bauds = cycle(USUAL_BAUDS)
        super().__init__(name, baud or next(self._bauds), warn)
        self._search = None if baud else EnvelopeSplitter()
        self._tried_since_s = time.monotonic()

    def read(self) -> Arrival:
        arrival = super().read()
        if self._search:
            if any(isinstance(piece, Envelope) for piece in self._search.feed(arrival.data)):
                self._search = None
            elif self._serial and time.monotonic() > self._tried_since_s + _DWELL_S:
                # An adapter that refuses one rate may still serve a board at the other.
                with suppress(Exception):
                    self._serial.baudrate = self._baud = next(self._bauds)
                self._tried_since_s = time.monotonic()
        return arrival
