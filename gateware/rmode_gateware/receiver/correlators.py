"""Nine correlators that share one running sum."""

from collections.abc import Sequence
from itertools import pairwise

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.arithmetic import add_or_subtract, iq, rough_abs
from rmode_gateware.plan import CODE
from rmode_gateware.receiver.design import (
    CENTRE,
    CORRELATION_BITS,
    CORRELATORS,
    FIRST_EDGE_CHIP,
    LEVEL_FLOOR_SHIFT,
    LEVEL_GUARD_CHIPS,
    LEVEL_SHIFT,
    LEVEL_START,
)
from rmode_gateware.receiver.edges import AREA, REPLICA, EdgeSampler

LEVEL_BITS = CORRELATION_BITS + 1 - LEVEL_SHIFT
_CHIP_AREA_BITS = CORRELATION_BITS - 7 - LEVEL_SHIFT
_SUM = data.StructLayout({**AREA.members, "last_chip": 1})
_DRAIN_CLOCKS = CENTRE + 3
"""Until the last edges of a period, five on one tick at most, are in the sums."""


class Correlators(wiring.Component):
    """Correlates each period of `i` with nine replicas of the code.

    A replica is constant between its edges. So, with A(t) the area under the signal up to t,

        R = sum over edges of (chip before - chip after) A(edge) + (last chip) A(end),

    and one adder serves all nine. After the sample marked `last`, `o` gives the correlations,
    earliest replica first. `level` holds from then until `load`: it is about what the centre
    correlator would read if every chip agreed with it, less LEVEL_SHIFT bits.

    A shorter `code` is for test benches.
    """

    def __init__(self, bits: int, lag_quanta: int, code: Sequence[int] = CODE) -> None:
        self.code = tuple(code)
        self._sampler = EdgeSampler(bits, lag_quanta)
        super().__init__(
            {
                "i": In(iq(bits)),
                "last": In(1),
                "replica": In(REPLICA),
                "load": In(1),
                "o": Out(stream.Signature(AREA)),
                "level": Out(LEVEL_BITS),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.sampler = sampler = self._sampler
        m.d.comb += [
            sampler.i.eq(self.i),
            sampler.last.eq(self.last),
            sampler.replica.eq(self.replica),
            sampler.load.eq(self.load),
        ]
        # Two banks, as a period's first edges can arrive before the last period has been read.
        m.submodules.sums = sums = Memory(
            shape=_SUM, depth=2 * CORRELATORS, init=[], attrs={"ram_style": "block"}
        )
        self._accumulate(m, sums)
        self._read_out(m, sums)
        self._measure_level(m)
        return m

    def _accumulate(self, m: Module, sums: Memory) -> None:
        edge = self._sampler.edge
        chips = (self.code[-1], *self.code, *self.code[:FIRST_EDGE_CHIP])
        m.submodules.code = code = Memory(
            shape=data.StructLayout({"changes": 1, "after": 1}),
            depth=len(chips) - 1,
            init=[{"changes": before ^ after, "after": after} for before, after in pairwise(chips)],
        )
        chip, read, write = code.read_port(), sums.read_port(), sums.write_port()

        # A correlator's first edge of a period overwrites its sum, so nothing needs clearing.
        parities = Signal(CORRELATORS, init=-1)
        parity = parities.bit_select(edge.p.correlator, 1)
        first = Signal()
        m.d.comb += [
            chip.addr.eq(edge.p.chip),
            chip.en.eq(edge.valid),
            read.addr.eq(Cat(edge.p.parity, edge.p.correlator)),
            read.en.eq(edge.valid),
        ]
        m.d.sync += write.en.eq(edge.valid)
        with m.If(edge.valid):
            m.d.sync += [
                write.addr.eq(read.addr),
                first.eq(parity != edge.p.parity),
                parity.eq(edge.p.parity),
            ]

        m.d.comb += write.data.last_chip.eq(chip.data.after)
        for arm in "iq":
            so_far = Mux(first, 0, read.data[arm])
            area = Mux(chip.data.changes, self._sampler.area[arm], 0)
            m.d.comb += write.data[arm].eq(add_or_subtract(so_far, area, chip.data.after))

    def _read_out(self, m: Module, sums: Memory) -> None:
        parity = Signal(init=1)
        draining = Signal(_DRAIN_CLOCKS)
        m.d.sync += [parity.eq(parity ^ self.last), draining.eq(draining << 1 | self.last)]

        read = sums.read_port()
        following = Signal(range(CORRELATORS + 1))
        m.d.comb += [
            read.addr.eq(Cat(parity, following)),
            read.en.eq(draining[-1] | (self.o.valid & self.o.ready)),
        ]
        with m.If(read.en):
            more = following != CORRELATORS
            m.d.sync += [self.o.valid.eq(more), following.eq(Mux(more, following + 1, 0))]
        for arm in "iq":
            edges, whole = read.data[arm] << 1, self._sampler.whole_area[arm]
            m.d.comb += self.o.p[arm].eq(add_or_subtract(edges, whole, ~read.data.last_chip))

    def _measure_level(self, m: Module) -> None:
        sampler, edge = self._sampler, self._sampler.edge.p
        previous = Signal(iq(_CHIP_AREA_BITS))
        with m.If(self.load):
            m.d.sync += self.level.eq(LEVEL_START)
        with m.Elif(sampler.edge.valid & (edge.correlator == CENTRE)):
            level = self.level
            for arm in "iq":
                area = sampler.area[arm] >> LEVEL_SHIFT
                m.d.sync += previous[arm].eq(area)
                level += rough_abs((area - previous[arm])[:_CHIP_AREA_BITS])
                # A tone at a multiple of the chip rate sums to nothing over every chip. One
                # sample's height keeps the level up, so that it cannot pass for a signal.
                level += rough_abs(sampler.height[arm][LEVEL_FLOOR_SHIFT:])
            last_chip = len(self.code) - LEVEL_GUARD_CHIPS
            with m.If((edge.chip > FIRST_EDGE_CHIP) & (edge.chip <= last_chip)):
                m.d.sync += self.level.eq(level)
