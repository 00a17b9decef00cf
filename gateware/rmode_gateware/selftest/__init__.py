"""The signal that a bare board tests itself with. docs/selftest.md describes it."""

from rmode_gateware.selftest.generator import SignalGenerator

__all__ = ["SignalGenerator"]
