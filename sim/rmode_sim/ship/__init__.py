"""A voyage in real bytes: shore stations, a monitor, its transponder, and a ship's AIS board."""

from rmode_sim.ship.voyage import VirtualVoyage
from rmode_sim.ship.world import World

__all__ = ["VirtualVoyage", "World"]
