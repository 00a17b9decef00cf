"""Whole stations, with no pin or vendor primitive: what a board wraps and a simulator runs."""

from rmode_gateware.stations.ais import AisStation
from rmode_gateware.stations.base import EXTERNAL_CLOCK, FRAME_DELAY_CLOCKS, Station
from rmode_gateware.stations.beacon import BeaconStation
from rmode_gateware.stations.receiver import DEFAULT_SETTINGS, ReceiverStation
from rmode_gateware.stations.selftest import SelfTestStation
from rmode_gateware.stations.transmitter import TransmitterStation
from rmode_gateware.stations.two_way import TwoWayStation
from rmode_gateware.stations.vdes import VdesStation

__all__ = [
    "DEFAULT_SETTINGS",
    "EXTERNAL_CLOCK",
    "FRAME_DELAY_CLOCKS",
    "AisStation",
    "BeaconStation",
    "ReceiverStation",
    "SelfTestStation",
    "Station",
    "TransmitterStation",
    "TwoWayStation",
    "VdesStation",
]
