"""Watches the reference from the board's own oscillator. docs/hardware.md has its rules."""

from rmode_gateware.supervisor.core import Supervisor
from rmode_gateware.supervisor.meter import BOARD_DOMAIN

__all__ = ["BOARD_DOMAIN", "Supervisor"]
