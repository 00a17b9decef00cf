"""A simulated receiver station of either engine: ADC samples in, serial bytes out."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.frames import BAUD, ReceiverFrame, ReceiverSettings
from rmode_gateware.plan import CLOCK_HZ, PERIOD_CLOCKS
from rmode_gateware.stations import DEFAULT_SETTINGS, ReceiverStation
from rmode_host.link.deframe import Deframer
from rmode_host.link.measurement import Measurement, MeasurementDecoder
from rmode_sim.engine import Engine
from rmode_sim.golden.stations import ReceiverStationModel
from rmode_sim.rtl import CompiledRtl, Design

__all__ = [
    "SimulatedStation",
    "StationRtl",
    "measurements",
    "receiver_station",
    "serial_bytes",
]

_PULSE_CLOCKS = CLOCK_HZ // 10
"""The width of the GNSS PPS."""
_SENDING_CLOCKS = 4 * PERIOD_CLOCKS


class SimulatedStation(Protocol):
    """A station whose PLL is locked, and whose GNSS PPS rises at sample 0 and every second."""

    def command(self, received: bytes) -> None:
        """Take bytes from the host."""

    def feed(self, samples: NDArray[np.int16]) -> bytes:
        """Take the next ADC samples, and give the bytes sent meanwhile."""


class SerialRtl:
    """A compiled station whose PLL is locked, and whose serial line is the host's.

    The samples that it is fed only mark the time.
    """

    def __init__(self, design: Design, baud: int) -> None:
        self.rtl = CompiledRtl(design, dict.fromkeys(design.clocks, 1))
        self.rtl.hold(pll_locked=1)
        self._uart = self.rtl.attach_uart("uart_rx", "uart_tx", CLOCK_HZ / baud)

    def command(self, received: bytes) -> None:
        self._uart.write(received)

    def feed(self, samples: NDArray[np.int16]) -> bytes:
        self.rtl.run(len(samples))
        return self._uart.read()


class StationRtl(SerialRtl):
    """One with an ADC, reached only through its pins."""

    def feed(self, samples: NDArray[np.int16]) -> bytes:
        while len(samples):
            clock = self.rtl.clocks % CLOCK_HZ
            high = clock < _PULSE_CLOCKS
            block, samples = np.split(samples, [(_PULSE_CLOCKS if high else CLOCK_HZ) - clock])
            self.rtl.hold(gnss_pps=high)
            self.rtl.run(len(block), {"sample": block})
        return self._uart.read()


def receiver_station(
    engine: Engine, settings: ReceiverSettings = DEFAULT_SETTINGS
) -> SimulatedStation:
    """A station just out of reset."""
    if engine == Engine.RTL:
        return StationRtl(_design(settings), BAUD)
    return ReceiverStationModel(settings)


def serial_bytes(station: SimulatedStation, blocks: Iterable[NDArray[np.int16]]) -> Iterator[bytes]:
    """What a new station sends for these samples: the frames of each whole second of them."""
    clocks = 0
    for block in blocks:
        clocks += len(block)
        if sent := station.feed(block):
            yield sent
    # A second's frames leave after it has ended, so run on through silence until they have.
    if sent := station.feed(np.zeros(max(0, _SENDING_CLOCKS - clocks % CLOCK_HZ), np.int16)):
        yield sent


def measurements(sent: Iterable[bytes]) -> Iterator[Measurement]:
    """A receiver's serial bytes, read by the same code as a board's."""
    deframer, decoder = Deframer(), MeasurementDecoder()
    for data in sent:
        for record in deframer.feed(data):
            if isinstance(record, ReceiverFrame):
                yield decoder.decode(record)


@cache
def _design(settings: ReceiverSettings) -> Design:
    return Design(ReceiverStation(settings))
