"""From stored bits to each symbol's gain and angle."""

from amaranth.build import Platform
from amaranth.hdl import Array, Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais_plan import RAMP_BITS
from rmode_gateware.beacon.design import (
    ANGLE_BITS,
    NEAR_BITS,
    RAMPS,
    SAMPLE_BITS,
    TAIL_SYMBOLS,
    TURNS,
)
from rmode_gateware.beacon_frames import (
    MAX_BITS,
    STORE_WORDS,
    WORD_BITS,
    LoadBits,
    Modulation,
    Order,
)
from rmode_gateware.beacon_plan import AIS_EXTRA_SYMBOLS, BIT_SYMBOLS, last_symbol_of
from rmode_gateware.layout import layout_of
from rmode_gateware.vdes_plan import RAMP_SYMBOLS, eighths

_STEP_BITS = (BIT_SYMBOLS - 1).bit_length()
_PLACE_BITS = (WORD_BITS - 1).bit_length()
_POSITIONS = range(last_symbol_of(Modulation.AIS, MAX_BITS) + TAIL_SYMBOLS + 1)


class SymbolSource(wiring.Component):
    """From `start`, which comes with `advance`, symbol 0 of `order`; then one at each `advance`.

    `gain` and `angle` settle within three clocks. Another burst may start once this one is `over`,
    and it is `busy` until the modulator is empty. `stop` ends it at once. `risen` marks the clock
    in which it has reached full power.
    """

    load: In(stream.Signature(layout_of(LoadBits), always_ready=True))
    order: In(layout_of(Order))
    start: In(1)
    advance: In(1)
    stop: In(1)
    gain: Out(SAMPLE_BITS - 1)
    angle: Out(ANGLE_BITS)
    risen: Out(1)
    over: Out(1)
    busy: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        order, position, last = Signal.like(self.order), Signal(_POSITIONS), Signal(_POSITIONS)
        is_ais = order.modulation == Modulation.AIS
        ais_last = (order.bits << _STEP_BITS) + AIS_EXTRA_SYMBOLS
        m.d.comb += [
            last.eq(Mux(is_ais, ais_last, order.bits[1:] - 1)),
            self.over.eq(~self.busy | (position >= last)),
            self.risen.eq(self.busy & self.advance & (position == RAMP_SYMBOLS)),
        ]
        with m.If(self.stop):
            m.d.sync += self.busy.eq(0)
        with m.Elif(self.start):
            m.d.sync += [order.eq(self.order), position.eq(0), self.busy.eq(1)]
        with m.Elif(self.advance & self.busy):
            m.d.sync += [position.eq(position + 1), self.busy.eq(position != last + TAIL_SYMBOLS)]

        from_edge = Signal.like(position)
        m.d.comb += from_edge.eq(Mux(position << 1 < last, position, last - position))
        step = Mux(from_edge < RAMP_SYMBOLS, from_edge, RAMP_SYMBOLS)[: RAMP_SYMBOLS.bit_length()]
        ais, vdes = (Array(RAMPS[each])[step] for each in Modulation)
        m.d.sync += self.gain.eq(Mux(self.over, 0, Mux(is_ais, ais, vdes)))

        # The bit that is next to join the near ones.
        coming = position[_STEP_BITS:] + (NEAR_BITS // 2 + 1 - RAMP_BITS)
        pair = self._read(m, order.address, Mux(is_ais, coming, position << 1))
        upper, in_burst = pair.bit_select(coming[0], 1), (coming >= 0) & (coming < order.bits)
        gmsk = self._gmsk(m, Mux(in_burst, Mux(upper, 1, -1), 0), position)
        m.d.sync += self.angle.eq(Mux(is_ais, gmsk, _qpsk(pair, position)))
        return m

    def _read(self, m: Module, address: Value, bit: Value) -> Value:
        """The pair of bits that holds this one."""
        m.submodules.store = store = Memory(shape=WORD_BITS, depth=STORE_WORDS, init=[])
        write, read = store.write_port(), store.read_port()
        m.d.comb += [
            write.en.eq(self.load.valid),
            write.addr.eq(self.load.p.address),
            write.data.eq(self.load.p.word),
            read.addr.eq(address + bit[_PLACE_BITS:]),
        ]
        return read.data.word_select(bit[1:_PLACE_BITS], 2)

    def _gmsk(self, m: Module, coming: Value, position: Value) -> Value:
        """Bits long past have each made a quarter turn, and the near ones part of theirs."""
        step = position[:_STEP_BITS]
        near = [Signal(signed(2), name=f"near{age}") for age in range(NEAR_BITS)]
        quarters = Signal(2)
        with m.If(self.start):
            m.d.sync += [quarters.eq(0), Cat(near).eq(0)]
        with m.Elif(self.advance & self.busy & step.all()):
            m.d.sync += [quarters.eq(quarters + near[-1]), Cat(near).eq(Cat(coming[:2], *near))]
        angle = quarters << ANGLE_BITS - 2
        for level, turns in zip(near, TURNS, strict=True):
            signed_turns = Array([*turns, *(-turn for turn in turns)])
            angle += Mux(level[0], signed_turns[Cat(step, level[1])], 0)
        return angle


def _qpsk(pair: Value, position: Value) -> Value:
    table = Array(eighths([bits & 1, bits >> 1])[0] for bits in range(4))
    return (table[pair] - position[0]) << ANGLE_BITS - 3
