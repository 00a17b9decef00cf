"""A simulated VDES station of either engine: ADC samples in, serial bytes out."""

from functools import cache

from rmode_gateware.stations.vdes import DEFAULT_VDES_SETTINGS, VdesStation
from rmode_gateware.vdes_frames import VDES_BAUD, VdesSettings
from rmode_sim.engine import Engine
from rmode_sim.golden.vdes.station import VdesStationModel
from rmode_sim.rtl import Design
from rmode_sim.stations.receiver import SimulatedStation, StationRtl

__all__ = ["vdes_station"]


def vdes_station(
    engine: Engine, settings: VdesSettings = DEFAULT_VDES_SETTINGS, paced: bool = True
) -> SimulatedStation:
    """Just out of reset. The model drops no snapshot, and unless `paced` sends at once."""
    if engine == Engine.RTL:
        return StationRtl(_design(settings), VDES_BAUD)
    return VdesStationModel(settings, paced=paced)


@cache
def _design(settings: VdesSettings) -> Design:
    return Design(VdesStation(settings))
