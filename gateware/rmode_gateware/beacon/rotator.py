"""Turns a vector through an angle, on every clock."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.beacon.design import ANGLE_BITS, ANGLES, GUARD_BITS, SAMPLE_BITS
from rmode_gateware.dsp.arithmetic import add_or_subtract, iq

SAMPLE = iq(SAMPLE_BITS)


class Rotator(wiring.Component):
    """o[n + ROTATOR_LATENCY] = ROTATOR_GAIN i[n] exp(j angle[n]), by CORDIC.

    A table of sines would do for the spectrum, but its steps can move an AIS burst by nanoseconds.
    """

    i: In(SAMPLE)
    angle: In(ANGLE_BITS)
    o: Out(SAMPLE)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()

        def stage(number: int) -> tuple[Signal, Signal, Signal]:
            x, y = (Signal(signed(SAMPLE_BITS + GUARD_BITS), name=f"{n}{number}") for n in "xy")
            # What is left to turn halves at each step.
            return x, y, Signal(signed(ANGLE_BITS - max(number, 1)), name=f"rest{number}")

        x, y, rest = stage(0)
        left = self.angle[-1] ^ self.angle[-2]
        m.d.sync += [
            x.eq(Mux(left, -self.i.i, self.i.i) << GUARD_BITS),
            y.eq(Mux(left, -self.i.q, self.i.q) << GUARD_BITS),
            rest.eq(self.angle),
        ]
        for step, turn in enumerate(ANGLES):
            back, following = rest[-1], stage(step + 1)
            m.d.sync += [
                following[0].eq(add_or_subtract(x, y.shift_right(step), ~back)),
                following[1].eq(add_or_subtract(y, x.shift_right(step), back)),
                following[2].eq(rest + Mux(back, turn, -turn)),
            ]
            x, y, rest = following
        m.d.comb += [self.o.i.eq(x[GUARD_BITS:]), self.o.q.eq(y[GUARD_BITS:])]
        return m
