"""A built top level at its pins, as its netlist and as its RTL. See docs/verification.md."""

from rmode_sim.netlist.runner import BuiltTop
from rmode_sim.netlist.script import Script
from rmode_sim.netlist.trace import Trace

__all__ = ["BuiltTop", "Script", "Trace"]
