"""A simulated self-test board of either engine. The samples that it is fed only mark the time."""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.frames import BAUD
from rmode_gateware.plan import CLOCK_HZ, PERIOD_CLOCKS
from rmode_gateware.stations import SelfTestStation
from rmode_sim.engine import Engine
from rmode_sim.golden.selftest import SelfTestStationModel
from rmode_sim.rtl import CompiledRtl, Design
from rmode_sim.stations.receiver import SimulatedStation

__all__ = ["PERIOD", "selftest_station"]

PERIOD = np.zeros(PERIOD_CLOCKS, np.int16)
"""What to feed for one code period to pass."""


class _SelfTestRtl:
    def __init__(self) -> None:
        self._rtl = CompiledRtl(_design())
        self._rtl.hold(pll_locked=1)
        self._uart = self._rtl.attach_uart("uart_rx", "uart_tx", CLOCK_HZ / BAUD)

    def command(self, received: bytes) -> None:
        self._uart.write(received)

    def feed(self, samples: NDArray[np.int16]) -> bytes:
        self._rtl.run(len(samples))
        return self._uart.read()


def selftest_station(engine: Engine) -> SimulatedStation:
    """A station just out of reset, as `rmode build selftest` makes it."""
    return _SelfTestRtl() if engine == Engine.RTL else SelfTestStationModel()


@cache
def _design() -> Design:
    return Design(SelfTestStation())
