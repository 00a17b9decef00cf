"""A simulated AIS station of either engine: ADC samples in, serial bytes out."""

from collections.abc import Iterable, Iterator
from functools import cache

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_frames import AIS_BAUD, AisSettings
from rmode_gateware.plan import PERIOD_CLOCKS
from rmode_gateware.stations.ais import DEFAULT_AIS_SETTINGS, AisStation
from rmode_host.link import Deframer
from rmode_sim.engine import Engine
from rmode_sim.golden.ais import AisStationModel
from rmode_sim.rtl import Design
from rmode_sim.stations.receiver import SimulatedStation, StationRtl

__all__ = ["ais_station", "drained_bytes", "records_in"]


def ais_station(engine: Engine, settings: AisSettings = DEFAULT_AIS_SETTINGS) -> SimulatedStation:
    """A station just out of reset. The model's link is never full."""
    if engine == Engine.RTL:
        return StationRtl(_design(settings), AIS_BAUD)
    return AisStationModel(settings)


def drained_bytes(
    station: SimulatedStation, blocks: Iterable[NDArray[np.int16]]
) -> Iterator[bytes]:
    """What a station sends for these samples, and then through silence until it has no more."""
    yield from map(station.feed, blocks)
    # A burst is reported well within one such block of its end.
    while sent := station.feed(np.zeros(PERIOD_CLOCKS, np.int16)):
        yield sent


def records_in(sent: Iterable[bytes]) -> Iterator[object]:
    """A station's serial bytes, read by the same code as a board's."""
    deframer = Deframer()
    for data in sent:
        yield from deframer.feed(data)


@cache
def _design(settings: AisSettings) -> Design:
    return Design(AisStation(settings))
