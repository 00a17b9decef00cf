"""From a channel's samples to their level and smoothed phase."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais.design import LEVEL_BITS, PHASE_BITS, POLAR_SHIFT
from rmode_gateware.ais_frames import SMOOTHING_ORDER
from rmode_gateware.dsp.cordic import Polar
from rmode_gateware.dsp.design import CORDIC_ANGLES
from rmode_gateware.dsp.gain import SAMPLE


class PhaseMeter(wiring.Component):
    """The level of `i`, which must hold meanwhile, and its phase through the Gaussian pre-filter.

    Filtering the phase's steps keeps whole cycles, and is free of the distortion that so narrow a
    filter would bring to I and Q. `o_valid` comes LATENCY clocks after `valid`.
    """

    LATENCY = len(CORDIC_ANGLES) + 2

    i: In(SAMPLE)
    valid: In(1)
    level: Out(LEVEL_BITS)
    phase: Out(PHASE_BITS)
    o_valid: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.polar = polar = Polar()
        m.d.comb += polar.i.valid.eq(self.valid)
        for arm in "iq":
            middle = Cat(Const(1 << POLAR_SHIFT, POLAR_SHIFT + 1), self.i[arm])
            m.d.comb += polar.i.p[arm].eq(middle.as_signed())

        angle = Signal.like(polar.o.p.phase)
        m.d.sync += self.o_valid.eq(polar.o.valid)
        with m.If(polar.o.valid):
            step = (polar.o.p.phase - angle)[: len(angle)].as_signed()
            for stage in range(SMOOTHING_ORDER):
                before = Signal(signed(len(step)), name=f"before_{stage}")
                m.d.sync += before.eq(step)
                step = step + before
            m.d.sync += [
                angle.eq(polar.o.p.phase),
                self.phase.eq(self.phase + step),
                self.level.eq(polar.o.p.magnitude[POLAR_SHIFT - 1 :] << self.i.exponent),
            ]
        return m
