"""The VDES receiver and its station, exact to the bit."""

from rmode_sim.golden.vdes.core import VdesReceiverModel

__all__ = ["VdesReceiverModel"]
