"""A simulated station behind a pseudo-terminal, which the host takes for a serial port."""

import math
import os
import sys
import time
import tty
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import UTC, datetime
from threading import Event, Thread
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.frames import GnssPrefix, Kind, envelope
from rmode_gateware.plan import CLOCK_HZ
from rmode_host.link.deframe import Envelope, EnvelopeSplitter
from rmode_host.link.kinds import StationFrame
from rmode_host.nmea.framing import nmea_line
from rmode_sim.stations.receiver import SimulatedStation

__all__ = ["Pacer", "VirtualPort", "WithGnssTime", "end_of_input", "serve", "serve_on_new_port"]


class VirtualPort:
    """The board's end of a serial cable. Like a UART it never waits: unread bytes are lost."""

    def __init__(self) -> None:
        # The host's end stays open here too, so that readers may come and go.
        self._board_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._board_end, False)
        self.path = os.ttyname(self._host_end)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        os.close(self._board_end)
        os.close(self._host_end)

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._board_end, data)

    def read(self) -> bytes:
        # No more than the line carries in one code period, so a flood waits in the sender.
        with suppress(BlockingIOError):
            return os.read(self._board_end, 256)
        return b""


class WithGnssTime:
    """A station that also forwards an RMC sentence a second, so its UTC holds however late it runs.

    The sentences join its frames outside the gateware, and have no position.
    """

    def __init__(self, station: SimulatedStation, start_utc: int) -> None:
        self._station, self._start_utc = station, start_utc
        self._splitter = EnvelopeSplitter()

    def command(self, received: bytes) -> None:
        self._station.command(received)

    def feed(self, samples: NDArray[np.int16]) -> bytes:
        sent = b""
        for piece in self._splitter.feed(self._station.feed(samples)):
            if isinstance(piece, Envelope) and isinstance(frame := piece.record(), StationFrame):
                sent += self._sentence(frame.status.second)
            sent += piece.raw if isinstance(piece, Envelope) else piece
        return sent

    def _sentence(self, second: int) -> bytes:
        when = datetime.fromtimestamp(self._start_utc + second, UTC)
        sentence = nmea_line(f"GNRMC,{when:%H%M%S}.00,A,,,,,,,{when:%d%m%y},,,A").encode()
        return envelope(Kind.GNSS, GnssPrefix(second % 256, 0).pack() + sentence)


class Pacer:
    """Holds a simulation to real time, with its PPS on the computer's whole UTC seconds.

    One that has fallen behind runs flat out until it catches up. `on_late` is called the first
    time that it is a second behind. `clock` offers `time`, `monotonic` and `sleep`. The first
    PPS is at `start_utc`, or else at the next whole second.
    """

    def __init__(
        self, on_late: Callable[[], None], clock: Any = time, start_utc: int | None = None
    ) -> None:
        self._on_late, self._clock, self._start_utc = on_late, clock, start_utc
        self._start_s: float | None = None
        self._was_late = False

    def wait_for(self, clocks: int) -> None:
        """Return when the station's clock of that number is due."""
        now_s = self._clock.monotonic()
        if self._start_s is None:
            utc = self._clock.time()
            self._start_s = now_s + (self._start_utc or math.ceil(utc)) - utc
        early_s = self._start_s + clocks / CLOCK_HZ - now_s
        if early_s > 0:
            self._clock.sleep(early_s)
        elif early_s < -1 and not self._was_late:
            self._was_late = True
            self._on_late()


def end_of_input() -> Event:
    """It is set when standard input closes, as it does when the parent process dies."""
    ended = Event()

    def wait() -> None:
        while os.read(sys.stdin.fileno(), 4096):
            pass
        ended.set()

    Thread(target=wait, daemon=True).start()
    return ended


def serve(
    station: SimulatedStation,
    blocks: Iterable[NDArray[np.int16]],
    port: VirtualPort,
    pacer: Pacer,
) -> None:
    """Run a station on `blocks` of one code period each, with its serial line on `port`."""
    clocks, sent = 0, b""
    for block in blocks:
        # What the last block sent goes out when that block's time is over, and never sooner.
        pacer.wait_for(clocks)
        port.write(sent)
        station.command(port.read())
        sent = station.feed(block)
        clocks += len(block)


def serve_on_new_port(
    build: Callable[[], SimulatedStation],
    blocks: Iterable[NDArray[np.int16]],
    on_late: Callable[[], None],
    dated_from_s: int | None = None,
) -> None:
    """Print a port's path, and only then `build` its station, which may have to be compiled.

    With `dated_from_s` it gives UTC too, and starts on a multiple of so many seconds.
    """
    with VirtualPort() as port:
        print(port.path, flush=True)
        station, start_utc = build(), None
        if dated_from_s:
            start_utc = dated_from_s * math.ceil(time.time() / dated_from_s)
            station = WithGnssTime(station, start_utc)
        serve(station, blocks, port, Pacer(on_late, time, start_utc))
