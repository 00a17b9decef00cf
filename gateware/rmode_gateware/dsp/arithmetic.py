"""Signed arithmetic, written so that synthesis gives one carry chain or none."""

from amaranth.hdl import Const, Mux, Value, signed
from amaranth.lib import data

__all__ = ["add_or_subtract", "iq", "rough_abs"]

_SIGNED_ZERO = Const(0, signed(1))  # Gives an unsigned operand a sign bit to invert.


def iq(bits: int) -> data.StructLayout:
    """A complex number with signed parts of that width."""
    return data.StructLayout({"i": signed(bits), "q": signed(bits)})


def add_or_subtract(a: Value, b: Value, subtract: Value) -> Value:
    """a + b, or a - b. Inverting b and carrying 1 in saves the adder that would negate it."""
    return a + Mux(subtract, ~(b | _SIGNED_ZERO), b) + subtract


def rough_abs(value: Value) -> Value:
    """abs(value), but 1 short when value is negative."""
    return Mux(value[-1], ~value, value)[:-1]
