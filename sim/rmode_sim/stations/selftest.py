"""A simulated self-test board of either engine. The samples that it is fed only mark the time."""

from functools import cache

import numpy as np

from rmode_gateware.frames import BAUD
from rmode_gateware.plan import PERIOD_CLOCKS
from rmode_gateware.stations import SelfTestStation
from rmode_sim.engine import Engine
from rmode_sim.golden.selftest import SelfTestStationModel
from rmode_sim.rtl import Design
from rmode_sim.stations.receiver import SerialRtl, SimulatedStation

__all__ = ["PERIOD", "selftest_station"]

PERIOD = np.zeros(PERIOD_CLOCKS, np.int16)
"""What to feed for one code period to pass."""


def selftest_station(engine: Engine) -> SimulatedStation:
    """A station just out of reset, as `rmode build selftest` makes it."""
    return SerialRtl(_design(), BAUD) if engine == Engine.RTL else SelfTestStationModel()


@cache
def _design() -> Design:
    return Design(SelfTestStation())
