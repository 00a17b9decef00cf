"""From the ADC's real IF to complex baseband."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, Value, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.dsp.design import (
    LO_BITS,
    LO_INDEX_BITS,
    LO_TABLE,
    OFFSET_BITS,
    PRODUCT_BITS,
    PRODUCT_SHIFT,
)
from rmode_gateware.frames import ReceiverSettings
from rmode_gateware.layout import layout_of
from rmode_gateware.plan import ADC_BITS, IF_FRACTION_BITS, OFFSET_FRACTION_BITS


def at_a_rail(sample: Value) -> Value:
    return sample.matches(-(1 << ADC_BITS - 1), (1 << ADC_BITS - 1) - 1)


class Mixer(wiring.Component):
    """o[n + MIXER_LATENCY] = sample[n] exp(-j phase[n]).

    The phase starts at zero and gains `if_word` and `offset` on every clock. `offset_phase` is
    the offset's part of it, whole cycles included.
    """

    sample: In(signed(ADC_BITS))
    if_word: In(layout_of(ReceiverSettings)["if_word"].shape)
    offset: In(signed(OFFSET_BITS))
    offset_phase: Out(signed(64))
    o: Out(iq(PRODUCT_BITS))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.table = table = Memory(
            shape=iq(LO_BITS), depth=len(LO_TABLE), init=[{"i": i, "q": q} for i, q in LO_TABLE]
        )
        oscillator = table.read_port()
        if_phase = Signal(IF_FRACTION_BITS)
        phase = Signal(OFFSET_FRACTION_BITS)
        sample = Signal.like(self.sample)
        m.d.comb += [
            phase.eq(if_phase[-len(phase) :] + self.offset_phase[: len(phase)]),
            oscillator.addr.eq(phase[-LO_INDEX_BITS:]),
        ]
        m.d.sync += [
            if_phase.eq(if_phase + self.if_word),
            self.offset_phase.eq(self.offset_phase + self.offset),
            sample.eq(self.sample),
            self.o.i.eq((sample * oscillator.data.i) >> PRODUCT_SHIFT),
            self.o.q.eq((sample * oscillator.data.q) >> PRODUCT_SHIFT),
        ]
        return m
