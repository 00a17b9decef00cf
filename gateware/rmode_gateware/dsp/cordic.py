"""From I and Q to magnitude and phase."""

from amaranth.build import Platform
from amaranth.hdl import Array, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.arithmetic import add_or_subtract, iq, rough_abs
from rmode_gateware.dsp.design import CORDIC_ANGLE_BITS, CORDIC_ANGLES, CORDIC_BITS, PHASE_BITS

VECTOR = iq(CORDIC_BITS)
PHASOR = data.StructLayout({"magnitude": CORDIC_BITS, "phase": signed(PHASE_BITS)})


class Polar(wiring.Component):
    """Magnitude and phase by CORDIC, a step a clock. The magnitude keeps the gain of 1.647.

    y is doubled at each step, as it halves anyway. That keeps its precision, and saves a shifter.
    """

    i: In(stream.Signature(VECTOR))
    o: Out(stream.Signature(PHASOR, always_ready=True))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        x = Signal(CORDIC_BITS)
        y = Signal(signed(CORDIC_BITS + 2))
        angle = Signal(signed(CORDIC_ANGLE_BITS))
        step = Signal(range(len(CORDIC_ANGLES)))
        busy = Signal()
        m.d.comb += [
            self.i.ready.eq(~busy),
            self.o.payload.magnitude.eq(x),
            self.o.payload.phase.eq(angle[-PHASE_BITS:]),
        ]
        m.d.sync += self.o.valid.eq(0)
        with m.If(busy):
            below, turn = y[-1], Array(CORDIC_ANGLES)[step]
            m.d.sync += [
                x.eq(x + (rough_abs(y) >> (step << 1))),
                y.eq(add_or_subtract(y, x, ~below) << 1),
                angle.eq(add_or_subtract(angle, turn, below)),
                step.eq(step + 1),
            ]
            with m.If(step == len(CORDIC_ANGLES) - 1):
                m.d.sync += [busy.eq(0), self.o.valid.eq(1)]
        with m.Elif(self.i.valid):
            left = self.i.p.i[-1]
            m.d.sync += [
                x.eq(rough_abs(self.i.p.i)),
                y.eq(Mux(left, ~self.i.p.q, self.i.p.q)),
                angle.eq(left << CORDIC_ANGLE_BITS - 1),
                step.eq(0),
                busy.eq(1),
            ]
        return m
