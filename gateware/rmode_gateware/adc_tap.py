"""Sends the host a block of the ADC's words, so that it can judge the wiring and the signal."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.adc_frames import (
    BLOCK_LEAD_CLOCKS,
    BLOCK_WORDS,
    PART_WORDS,
    AdcPrefix,
    AdcWiring,
    SendAdc,
)
from rmode_gateware.frames import VERSION, Header, Kind
from rmode_gateware.layout import layout_of
from rmode_gateware.link.packets import PACKETS
from rmode_gateware.plan import ADC_BITS

__all__ = ["AdcTap"]

_PART_BITS = PART_WORDS.bit_length() - 1
_HEADER = Header(VERSION, Kind.ADC, AdcPrefix.size() + 2 * PART_WORDS).pack()


class AdcTap(wiring.Component):
    """After a `request`, wait for a `sample` to reach its trigger, and give one block as packets.

    The block holds the pins from which an `AdcDecoder` with this `adc_wiring` made the samples:
    undoing it costs no logic, and a station needs no second input. A request replaces one that
    still waits, and is ignored from the trigger until the block has left.
    """

    sample: In(signed(ADC_BITS))
    clipped: In(1)
    request: In(stream.Signature(layout_of(SendAdc), always_ready=True))
    o: Out(PACKETS)

    def __init__(self, adc_wiring: AdcWiring) -> None:
        self.adc_wiring = adc_wiring
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.block = block = Memory(shape=ADC_BITS + 1, depth=BLOCK_WORDS, init=[])
        write, read = block.write_port(), block.read_port()
        # Recording goes round the memory until this wraps, so the last lap is the block.
        count = Signal(range(BLOCK_LEAD_CLOCKS + BLOCK_WORDS))
        address = count[: len(write.addr)]
        in_part, part = address[:_PART_BITS], address[_PART_BITS:]
        m.d.comb += [write.addr.eq(address), read.addr.eq(address), read.en.eq(~write.en)]
        m.d.comb += write.data.eq(Cat(self._pins(), self.clipped))

        trigger, waiting = Signal.like(self.request.p.trigger), Signal()
        opening = [*_HEADER, part, self.adc_wiring.to_bits()]
        place, high = Signal(range(len(opening))), Signal()

        with m.FSM():
            with m.State("idle"):
                with m.If(self.request.valid):
                    m.d.sync += [trigger.eq(self.request.p.trigger), waiting.eq(1)]
                with m.Elif(waiting & (self.sample >= trigger)):
                    m.d.sync += [waiting.eq(0), count.eq(0)]
                    m.next = "record"

            with m.State("record"):
                m.d.comb += write.en.eq(1)
                m.d.sync += count.eq(count + 1)
                with m.If(count.all()):
                    m.next = "opening"

            with m.State("opening"):
                m.d.comb += self.o.valid.eq(1)
                with m.Switch(place):
                    for number, byte in enumerate(opening):
                        with m.Case(number):
                            m.d.comb += self.o.p.byte.eq(byte)
                with m.If(self.o.ready):
                    m.d.sync += place.eq(place + 1)
                    with m.If(place == len(opening) - 1):
                        m.d.sync += place.eq(0)
                        m.next = "fetch"

            with m.State("fetch"):
                m.next = "word"

            with m.State("word"):
                m.d.comb += [
                    self.o.valid.eq(1),
                    self.o.p.byte.eq(Mux(high, read.data[8:], read.data[:8])),
                    self.o.p.last.eq(high & in_part.all()),
                ]
                with m.If(self.o.ready):
                    m.d.sync += high.eq(~high)
                with m.If(self.o.ready & high):
                    m.d.sync += count.eq(count + 1)
                    m.next = "fetch"
                    with m.If(address.all()):
                        m.next = "idle"
                    with m.Elif(in_part.all()):
                        m.next = "opening"
        return m

    def _pins(self) -> Value:
        code = self.sample.as_unsigned()
        if self.adc_wiring.inverted:
            code = ~code
        if self.adc_wiring.offset_binary:
            code ^= 1 << ADC_BITS - 1
        return code[::-1] if self.adc_wiring.msb_first else code
