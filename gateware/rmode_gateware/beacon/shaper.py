"""From symbols to a complex sample on every clock."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.beacon.design import (
    FRACTION_BITS,
    KNOT_PARTS,
    KNOTS,
    PARTS_FACTOR,
    PARTS_SHIFT,
    PULSE,
    PULSE_SHIFT,
    SAMPLE_BITS,
    TAPS,
)
from rmode_gateware.beacon.rotator import SAMPLE

_FILTER_LATENCY = TAPS + 2


def _delayed(m: Module, value: Value, clocks: int) -> Value:
    for _ in range(clocks):
        later = Signal.like(value)
        m.d.sync += later.eq(value)
        value = later
    return value


class PulseShaper(wiring.Component):
    """o(t) = sum over n of symbol[n] x pulse(t - n), SHAPER_LATENCY clocks after the time given.

    A filter works that out at each knot, a tap a clock, and a quadratic B-spline joins the knots.
    Both are symmetric and the time is exact, so neither moves a burst. `symbol` is taken as knot 0
    begins. The pulse is flat across an AIS channel, so GMSK passes unchanged.
    """

    symbol: In(SAMPLE)
    new_knot: In(1)
    knot: In(range(KNOTS))
    parts: In(range(KNOT_PARTS))
    o: Out(SAMPLE)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        knots = self._filter(m)
        ready = _delayed(m, self.new_knot, _FILTER_LATENCY)
        parts, fraction = _delayed(m, self.parts, _FILTER_LATENCY), Signal(FRACTION_BITS)
        m.d.sync += fraction.eq((parts * PARTS_FACTOR) >> PARTS_SHIFT)
        for part, knot in knots.items():
            old, middle, new, bend, slope = (Signal(signed(SAMPLE_BITS)) for _ in range(5))
            with m.If(ready):
                m.d.sync += [old.eq(middle), middle.eq(new), new.eq(knot)]
            m.d.comb += [
                bend.eq(old - (middle << 1) + new),
                slope.eq(((middle - old) << 1) + ((bend * fraction) >> FRACTION_BITS)),
            ]
            m.d.sync += self.o[part].eq((old + middle + ((slope * fraction) >> FRACTION_BITS)) >> 1)
        return m

    def _filter(self, m: Module) -> dict[str, Value]:
        """I and Q, which are whole _FILTER_LATENCY clocks after `new_knot`."""
        m.submodules.recent = recent = Memory(shape=SAMPLE, depth=TAPS, init=[])
        m.submodules.pulse = pulse = Memory(shape=signed(SAMPLE_BITS), depth=len(PULSE), init=PULSE)
        store, symbol, weight = recent.write_port(), recent.read_port(), pulse.read_port()
        newest, tap, knot = Signal(range(TAPS)), Signal(range(TAPS)), Signal.like(self.knot)
        m.d.comb += [
            store.en.eq(self.new_knot & (self.knot == 0)),
            store.addr.eq(newest + 1),
            store.data.eq(self.symbol),
            symbol.addr.eq(newest - tap),
            weight.addr.eq(Cat(knot, tap)),
        ]
        m.d.sync += [newest.eq(newest + store.en), tap.eq(tap + 1)]
        with m.If(self.new_knot):
            m.d.sync += [tap.eq(0), knot.eq(self.knot)]

        first = Signal()
        m.d.sync += first.eq(tap == 0)
        sums = {part: Signal(signed(SAMPLE_BITS + PULSE_SHIFT), name=part) for part in "iq"}
        for part, total in sums.items():
            m.d.sync += total.eq(Mux(first, 0, total) + symbol.data[part] * weight.data)
        return {part: total[PULSE_SHIFT:] for part, total in sums.items()}
