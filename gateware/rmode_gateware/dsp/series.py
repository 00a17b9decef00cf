"""Sums from which the host gets a quantity's mean and its noise."""

from amaranth.build import Platform
from amaranth.hdl import Module, Shape, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from rmode_gateware.dsp.arithmetic import rough_abs

__all__ = ["Series"]


class Series(wiring.Component):
    """The sum of up to `length` values since `clear`, and the sum and largest of their steps.

    Steps measure the noise and are all but blind to a trend, such as a ship's motion.
    """

    def __init__(self, shape: Shape, length: int) -> None:
        growth = ceil_log2(length)
        super().__init__(
            {
                "value": In(shape),
                "valid": In(1),
                "clear": In(1),
                "total": Out(Shape(shape.width + growth, shape.signed)),
                "steps": Out(shape.width + growth),
                "largest_step": Out(shape.width),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        previous = Signal.like(self.value)
        with m.If(self.clear):
            m.d.sync += [self.total.eq(0), self.steps.eq(0), self.largest_step.eq(0)]
        with m.Elif(self.valid):
            step = rough_abs(self.value - previous)
            m.d.sync += [
                previous.eq(self.value),
                self.total.eq(self.total + self.value),
                self.steps.eq(self.steps + step),
            ]
            with m.If(step > self.largest_step):
                m.d.sync += self.largest_step.eq(step)
        return m
