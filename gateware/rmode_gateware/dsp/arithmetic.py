"""Signed arithmetic, written so that synthesis gives one carry chain or none."""

from amaranth.hdl import Const, Mux, Value, signed
from amaranth.lib import data

__all__ = ["add_or_subtract", "iq", "rough_abs", "shift_and_add"]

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


def shift_and_add(value: Value, factor: Value | int) -> Value:
    """value * factor, which is unsigned, made of adders so that it takes no multiplier block."""
    if isinstance(factor, int):
        return sum(value << place for place in range(factor.bit_length()) if factor >> place & 1)
    return sum(Mux(bit, value, 0) << place for place, bit in enumerate(factor))
