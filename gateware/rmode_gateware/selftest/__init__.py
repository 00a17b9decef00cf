"""The signal that a bare board tests itself with. docs/hardware.md describes it."""

from rmode_gateware.selftest.generator import SignalGenerator

__all__ = ["SignalGenerator"]
