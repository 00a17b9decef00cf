"""Where the nine replicas' chip edges fall among the samples, and the signal's area up to each."""

from amaranth.build import Platform
from amaranth.hdl import Array, Module, Mux, Signal, signed
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.plan import CHIPS
from rmode_gateware.receiver.design import (
    AREA_SHIFT,
    BASEBAND_LATENCY,
    CENTRE,
    CHIP_QUANTA,
    CLOCK_QUANTA,
    CORRELATION_BITS,
    CORRELATORS,
    FINEST_STEPS_PER_CHIP,
    FIRST_EDGE_CHIP,
    MAX_DELAY,
    UPDATE_CLOCK,
    Spacing,
)

DELAY = range(-2 * MAX_DELAY, 2 * MAX_DELAY)
"""The centre replica's delay in quanta, with room to see that it has left its limits."""
REPLICA = data.StructLayout({"delay": DELAY, "spacing": Spacing})
AREA = iq(CORRELATION_BITS)
_SLOT = range(FINEST_STEPS_PER_CHIP)
_CHIP = range(CHIPS + FIRST_EDGE_CHIP)  # The count runs on past the code's end until `load`.
EDGE = data.StructLayout({"correlator": range(CORRELATORS), "chip": _CHIP, "parity": 1})
"""The edge that opens `chip` in one replica. `parity` tells one period from the next."""


class EdgeGrid(wiring.Component):
    """Ticks once for each correlator spacing, so that every edge of every replica is on a tick.

    A tick lies `fraction` quanta into the present sample, and `slot` spacings after the edge that
    opens `chip` in the earliest replica. `load` takes `replica` once a period, in the clock before
    UPDATE_CLOCK.
    """

    replica: In(REPLICA)
    load: In(1)
    tick: Out(1)
    fraction: Out(range(CLOCK_QUANTA))
    slot: Out(_SLOT)
    last_slot: Out(_SLOT)
    chip: Out(_CHIP)

    def __init__(self, lag_quanta: int) -> None:
        self.lag_quanta = lag_quanta
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        now = (UPDATE_CLOCK - BASEBAND_LATENCY) * CLOCK_QUANTA
        first_edge = FIRST_EDGE_CHIP * CHIP_QUANTA + self.lag_quanta - now
        longest_wait = first_edge + MAX_DELAY
        wait = Signal(range(longest_wait + 1), init=longest_wait)
        stride = Signal(range(Spacing.HALF.quanta))
        m.d.comb += [self.tick.eq(wait < CLOCK_QUANTA), self.fraction.eq(wait)]

        m.d.sync += wait.eq(wait + Mux(self.tick, stride, -CLOCK_QUANTA))
        with m.If(self.load):
            spacing = self.replica.spacing
            earliest = Array(first_edge - CENTRE * each.quanta for each in Spacing)[spacing]
            m.d.sync += [
                wait.eq(earliest + self.replica.delay),
                stride.eq(Array(each.quanta - CLOCK_QUANTA for each in Spacing)[spacing]),
                self.last_slot.eq(Array(each.per_chip - 1 for each in Spacing)[spacing]),
                self.slot.eq(0),
                self.chip.eq(FIRST_EDGE_CHIP),
            ]
        with m.Elif(self.tick):
            m.d.sync += [
                self.slot.eq((self.slot + 1) & self.last_slot),
                self.chip.eq(self.chip + (self.slot == self.last_slot)),
            ]
        return m


class EdgeSampler(wiring.Component):
    """Gives the area under `i`, from the period's start, at each chip edge of each replica.

    The sample under an edge counts in part, which places the edge to one quantum. Wide spacings
    put several correlators on one tick, each a chip earlier in its code; they leave a clock apart.
    `whole_area` is that of the period which the last sample marked `last` closed.
    """

    def __init__(self, bits: int, lag_quanta: int) -> None:
        self.lag_quanta = lag_quanta
        super().__init__(
            {
                "i": In(iq(bits)),
                "last": In(1),
                "replica": In(REPLICA),
                "load": In(1),
                "edge": Out(stream.Signature(EDGE, always_ready=True)),
                "area": Out(AREA),
                "height": Out(iq(bits)),
                "whole_area": Out(AREA),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.grid = grid = EdgeGrid(self.lag_quanta)
        m.d.comb += [grid.replica.eq(self.replica), grid.load.eq(self.load)]

        parity = Signal()
        m.d.sync += parity.eq(parity ^ self.last)
        edge = self.edge.payload
        with m.If(grid.tick):
            m.d.sync += [
                self.edge.valid.eq(grid.slot < CORRELATORS),
                edge.correlator.eq(grid.slot),
                edge.chip.eq(grid.chip),
                edge.parity.eq(parity),
                self.height.eq(self.i),
            ]
        with m.Elif(self.edge.valid):
            following = edge.correlator + grid.last_slot + 1
            m.d.sync += [
                self.edge.valid.eq(following < CORRELATORS),
                edge.correlator.eq(following),
                edge.chip.eq(edge.chip - 1),
            ]

        for arm in "iq":
            area = Signal(signed(CORRELATION_BITS + AREA_SHIFT), name=f"running_{arm}")
            grown = area + self.i[arm] * CLOCK_QUANTA
            m.d.sync += area.eq(grown)
            with m.If(grid.tick):
                m.d.sync += self.area[arm].eq((area + self.i[arm] * grid.fraction) >> AREA_SHIFT)
            with m.If(self.last):
                m.d.sync += [area.eq(0), self.whole_area[arm].eq(grown >> AREA_SHIFT)]
        return m
