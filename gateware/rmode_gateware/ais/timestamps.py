"""Timestamps of bit edges, and the sums for a line through them (paper 3, equation 20)."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais.design import CROSSING_BITS
from rmode_gateware.ais_frames import (
    OFFSET_TURN_BITS,
    RESIDUAL_FRACTION_BITS,
    SAMPLE_TICKS,
    TimestampSums,
)
from rmode_gateware.dsp.arithmetic import rough_abs
from rmode_gateware.layout import layout_of

WAVEFORM = signed(OFFSET_TURN_BITS + 2)
PLACE = signed(13)
"""Ticks from the nearest bit edge."""
BIT_NUMBER = signed(12)
_RESIDUAL = signed(PLACE.width + RESIDUAL_FRACTION_BITS)


class CrossingTimer(wiring.Component):
    """Times a waveform's zero crossings by straight lines between its samples.

    On `look`, `now` is the sample at `place`, and `before` the one before; they hold for 12
    clocks. `close` comes at mid-bit, and keeps the crossing that was nearest to the last edge.
    `take` adds that to `sums` as edge `n`, if it was `falling` as that edge is now known to be.
    """

    look: In(1)
    before: In(WAVEFORM)
    now: In(WAVEFORM)
    place: In(PLACE)
    close: In(1)
    take: In(1)
    n: In(BIT_NUMBER)
    falling: In(1)
    sums: Out(layout_of(TimestampSums))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        remainder, span = Signal(WAVEFORM.width), Signal(WAVEFORM.width)
        # The quotient shifts in behind a marker bit, which reaches the top when it is complete.
        part = Signal(CROSSING_BITS + 1)
        nearest, nearest_falls, any_open = Signal(_RESIDUAL), Signal(), Signal()
        closed, closed_falls, any_closed = Signal(_RESIDUAL), Signal(), Signal()

        with m.If(self.look & (self.before[-1] != self.now[-1])):
            m.d.sync += [remainder.eq(abs(self.before)), span.eq(abs(self.now - self.before))]
            m.d.sync += part.eq(1)
        with m.Elif(part[-1]):
            scale = (SAMPLE_TICKS << RESIDUAL_FRACTION_BITS) >> CROSSING_BITS + 1
            earlier = (self.place - SAMPLE_TICKS) << RESIDUAL_FRACTION_BITS
            residual = earlier + Cat(1, part[:-1]) * scale
            m.d.sync += part.eq(0)
            with m.If(~any_open | (rough_abs(residual) < rough_abs(nearest))):
                m.d.sync += [nearest.eq(residual), nearest_falls.eq(self.now[-1]), any_open.eq(1)]
        with m.Elif(part != 0):
            rest = (remainder << 1) - span
            m.d.sync += remainder.eq(Mux(rest[-1], remainder << 1, rest))
            m.d.sync += part.eq(part << 1 | ~rest[-1])

        with m.If(self.close):
            m.d.sync += [closed.eq(nearest), closed_falls.eq(nearest_falls)]
            m.d.sync += [any_closed.eq(any_open), any_open.eq(0)]

        terms = {"count": 1, "n": self.n, "n_squared": self.n * self.n}
        terms |= {"r": closed, "n_r": self.n * closed}
        for name, term in terms.items():
            total = Signal.like(self.sums[name], name=f"sum_{name}")
            m.d.comb += self.sums[name].eq(total)
            with m.If(self.take & any_closed & (closed_falls == self.falling)):
                m.d.sync += total.eq(total + term)
        return m
