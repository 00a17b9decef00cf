"""The time within a second, exactly, in the modulator's units."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.beacon.design import HALF_SLOT_KNOTS, KNOT_PARTS, KNOT_STEP, KNOTS, LEAD_KNOTS
from rmode_gateware.beacon_frames import HALF_SLOTS_PER_SECOND


class SlotClock(wiring.Component):
    """Runs ahead of the PPS by LEAD_KNOTS and `lead_clocks`, which the modulator then takes.

    The time is `second`, `half_slot`, `knot` within that, and `parts` of a knot. Each strobe marks
    the first clock of its unit. At `last_clock` it is set again, which moves it only if the PPS has
    moved; `next_second` is then the count of the second that follows.
    """

    last_clock: In(1)
    next_second: In(32)
    second: Out(32)
    half_slot: Out(range(HALF_SLOTS_PER_SECOND))
    knot: Out(range(HALF_SLOT_KNOTS))
    parts: Out(range(KNOT_PARTS))
    new_knot: Out(1)
    new_symbol: Out(1)
    new_half_slot: Out(1)

    def __init__(self, lead_clocks: int, second_clocks: int) -> None:
        if second_clocks % KNOT_PARTS:
            raise ValueError(f"a second must be a multiple of {KNOT_PARTS} clocks")
        self._second_knots = second_clocks // KNOT_PARTS * KNOT_STEP
        self._at_pps = divmod(LEAD_KNOTS * KNOT_PARTS + lead_clocks * KNOT_STEP, KNOT_PARTS)
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        knots = Signal(range(HALF_SLOTS_PER_SECOND * HALF_SLOT_KNOTS), init=self._at_pps[0])
        parts = Signal(range(KNOT_PARTS), init=self._at_pps[1])
        wraps = parts >= KNOT_PARTS - KNOT_STEP
        m.d.sync += parts.eq(parts + KNOT_STEP - Mux(wraps, KNOT_PARTS, 0))
        with m.If(self.last_clock):
            m.d.sync += [knots.eq(knots.init), parts.eq(parts.init)]
            m.d.sync += self.second.eq(self.next_second)
        with m.Elif(wraps & (knots == self._second_knots - 1)):
            m.d.sync += [knots.eq(0), self.second.eq(self.second + 1)]
        with m.Elif(wraps):
            m.d.sync += knots.eq(knots + 1)
        m.d.comb += [
            self.half_slot.eq(knots[len(self.knot) :]),
            self.knot.eq(knots),
            self.parts.eq(parts),
            self.new_knot.eq(parts < KNOT_STEP),
            self.new_symbol.eq(self.new_knot & (self.knot & KNOTS - 1 == 0)),
            self.new_half_slot.eq(self.new_knot & (self.knot == 0)),
        ]
        return m
