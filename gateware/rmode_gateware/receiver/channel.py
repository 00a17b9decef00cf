"""The channel meter, which measures the shape that `channel_frames` defines."""

from functools import reduce
from operator import xor

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.channel_frames import CHIP_QUANTA, TAP_BITS, TAPS, TAPS_PER_CHIP
from rmode_gateware.dsp.arithmetic import add_or_subtract, iq, rough_abs, shift_and_add
from rmode_gateware.plan import CHIPS, CODE, CODE_DEGREE, CODE_TAPS
from rmode_gateware.receiver.design import (
    BASEBAND_LATENCY,
    CLOCK_QUANTA,
    MAX_DELAY,
    SWEEP_CHIPS,
    SWEEP_FIRST_CHIP,
    TAP_QUANTA,
    TAP_SHIFT,
    UPDATE_CLOCK,
)
from rmode_gateware.receiver.edges import DELAY

_AREA = signed(35)  # Holds a tap of full-scale samples,
_SUM = signed(47)  # and this one of those for each edge of a sweep.
_EXPONENT = range(_SUM.width - TAP_SHIFT - TAP_BITS + 1)
_LANES = TAPS // TAPS_PER_CHIP
_LANE_WORDS = 2 * TAPS_PER_CHIP


class ChannelSignature(wiring.Signature):
    """The last whole sweep. `word` is I or Q of a tap, two clocks after `read` took `address`."""

    def __init__(self) -> None:
        super().__init__(
            {
                "centre": Out(DELAY),
                "exponent": Out(_EXPONENT),
                "address": In(range(2 * TAPS)),
                "read": In(1),
                "word": Out(signed(TAP_BITS)),
            }
        )


class Slicer(wiring.Component):
    """Cuts `i` into taps, and gives each one's area: I, and four clocks later Q.

    The first cut is `first + delay` quanta into the sample that follows `start`. What it closes is
    no whole tap, and is not given. The sample under a cut is shared between the two taps.
    """

    def __init__(self, bits: int, first: int) -> None:
        self.first = first
        super().__init__(
            {
                "i": In(iq(bits)),
                "start": In(1),
                "delay": In(DELAY),
                "o": Out(stream.Signature(_AREA, always_ready=True)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        wait = Signal(range(self.first + MAX_DELAY + 1))
        fraction = Signal(range(CLOCK_QUANTA))
        running = Signal(iq(_AREA.width - 3))  # It wraps with the areas, as 8 divides 408.
        total, height = Signal.like(running), Signal.like(self.i)
        before = Signal(iq(_AREA.width))
        turns, cuts = Signal(_LANES + 2), Signal(2)

        m.d.sync += [running[arm].eq(running[arm] + self.i[arm]) for arm in "iq"]
        m.d.sync += [wait.eq(wait - CLOCK_QUANTA), turns.eq(turns >> 1), self.o.valid.eq(0)]
        with m.If(turns[0]):
            area = shift_and_add(total.i, CLOCK_QUANTA) + shift_and_add(height.i, fraction)
            m.d.sync += [self.o.valid.eq(cuts[1]), self.o.p.eq(area - before.i)]
            # Q moves up, so that one set of adders serves both arms.
            m.d.sync += [total.i.eq(total.q), height.i.eq(height.q)]
            m.d.sync += [before.i.eq(before.q), before.q.eq(area)]
        with m.If(self.start):
            m.d.sync += [wait.eq(self.first + self.delay), cuts.eq(0), self.o.valid.eq(0)]
        with m.Elif(wait < CLOCK_QUANTA):
            m.d.sync += [
                wait.eq(wait + (TAP_QUANTA - CLOCK_QUANTA)),
                fraction.eq(wait),
                total.eq(running),
                height.eq(self.i),
                turns.eq(1 | 1 << _LANES + 1),
                cuts.eq(cuts << 1 | 1),
            ]
        return m


class ChannelMeter(wiring.Component):
    """Sums the taps about every edge of a sweep, on a grid that `start` fixes at `delay`.

    `start` comes in the clock before a second's UPDATE_CLOCK. The sweep begins half a chip before
    `first_chip`, and lasts `chips`. Each slice of the signal lies in the window of three edges, so
    it goes to three lanes of taps. `o` changes as a sweep ends. A short sweep is for test benches.
    """

    def __init__(
        self,
        bits: int,
        lag_quanta: int,
        first_chip: int = SWEEP_FIRST_CHIP,
        chips: int = SWEEP_CHIPS,
    ) -> None:
        now = (UPDATE_CLOCK - BASEBAND_LATENCY) * CLOCK_QUANTA
        self._slicer = Slicer(bits, first_chip * CHIP_QUANTA - CHIP_QUANTA // 2 + lag_quanta - now)
        self.first_chip, self.chips = first_chip, chips
        super().__init__(
            {"i": In(iq(bits)), "start": In(1), "delay": In(DELAY), "o": Out(ChannelSignature())}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.slicer = slicer = self._slicer
        m.d.comb += [slicer.i.eq(self.i), slicer.start.eq(self.start), slicer.delay.eq(self.delay)]
        # Two banks, as a frame is still leaving when the next sweep begins.
        m.submodules.sums = sums = Memory(shape=_SUM, depth=8 * _LANE_WORDS, init=[])
        bank = Signal()
        self._accumulate(m, sums, bank)
        self._read_out(m, sums, ~bank)
        return m

    def _accumulate(self, m: Module, sums: Memory, bank: Signal) -> None:
        area = self._slicer.o
        read, write = sums.read_port(), sums.write_port()
        word, chip = Signal(range(_LANE_WORDS)), Signal(range(self.chips + 1), init=self.chips)
        lane = Signal(range(_LANES + 1), init=_LANES)
        code = Signal(CODE_DEGREE)  # From two chips before this one.
        adding, first, last, before, after = (Signal() for _ in range(5))
        centre, largest = Signal.like(self.delay), Signal(_EXPONENT[-1])
        ending = Signal(3)

        m.d.comb += [read.addr.eq(Cat(word, lane, bank)), read.en.eq(lane != _LANES)]
        m.d.sync += [adding.eq(read.en), write.en.eq(adding), ending.eq(ending >> 1)]
        address = Signal.like(read.addr)
        with m.If(read.en):
            pair = code.bit_select((_LANES - 1 - lane).as_unsigned()[:2], 2)
            m.d.sync += [lane.eq(lane + 1), address.eq(read.addr), Cat(before, after).eq(pair)]
            m.d.sync += [first.eq(chip == 0), last.eq(chip == self.chips - 1)]
            with m.If(lane == _LANES - 1):
                m.d.sync += word.eq(word + 1)
                with m.If(word.all()):
                    following = reduce(xor, (code[tap] for tap in CODE_TAPS))
                    m.d.sync += [chip.eq(chip + 1), code.eq(Cat(code[1:], following))]
                    m.d.sync += ending[-1].eq(chip == self.chips - 1)
        with m.Elif(area.valid & (chip != self.chips)):
            m.d.sync += lane.eq(0)

        # The first chip overwrites the sums, so nothing needs clearing.
        held = Signal.like(area.p)
        with m.If(area.valid):
            m.d.sync += held.eq(area.p)
        with m.If(adding):
            grown = add_or_subtract(Mux(first, 0, read.data), Mux(before ^ after, held, 0), before)
            m.d.sync += [write.addr.eq(address), write.data.eq(grown)]
        with m.If(write.en & last):
            m.d.sync += largest.eq(largest | rough_abs(write.data)[-len(largest) :])

        with m.If(ending[0]):
            m.d.sync += [bank.eq(~bank), self.o.centre.eq(centre), self.o.exponent.eq(0)]
            for place, bit in enumerate(largest):
                with m.If(bit):
                    m.d.sync += self.o.exponent.eq(place + 1)
        with m.If(self.start):
            opening = [CODE[(self.first_chip - 2 + n) % CHIPS] for n in range(CODE_DEGREE)]
            m.d.sync += [word.eq(0), chip.eq(0), lane.eq(_LANES), code.eq(Cat(opening))]
            m.d.sync += [centre.eq(self.delay), largest.eq(0), last.eq(0)]

    def _read_out(self, m: Module, sums: Memory, bank: Signal) -> None:
        read, fetched = sums.read_port(), Signal()
        m.d.comb += [read.addr.eq(Cat(self.o.address, bank)), read.en.eq(self.o.read)]
        m.d.sync += fetched.eq(self.o.read)
        with m.If(fetched):
            m.d.sync += self.o.word.eq(read.data[TAP_SHIFT:].as_signed() >> self.o.exponent)
