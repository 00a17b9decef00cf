"""From the mixer's 10 MS/s to two channels at 50 kS/s."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from rmode_gateware.ais.design import (
    CHANNEL_B_TAPS,
    CIC_OUTPUT_BITS,
    FIR_RATIO,
    FIR_SHIFT,
    FIR_TAPS,
)
from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.dsp.design import CHANNEL_BITS

_TAP_BITS = 18


class ChannelFilters(wiring.Component):
    """Channels A and B, each at 0 Hz, from every fourth `i` on; a tap a clock.

    Their taps are conjugates, so four real products serve both. `o_valid` comes LATENCY clocks
    after that fourth `valid`.
    """

    LATENCY = FIR_TAPS + 3

    i: In(iq(CIC_OUTPUT_BITS))
    valid: In(1)
    o: Out(iq(CHANNEL_BITS)).array(2)
    o_valid: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        depth = 1 << ceil_log2(FIR_TAPS + FIR_RATIO)
        m.submodules.ring = ring = Memory(shape=iq(CIC_OUTPUT_BITS), depth=depth, init=[])
        m.submodules.taps = taps = Memory(
            shape=iq(_TAP_BITS),
            depth=FIR_TAPS,
            init=[{"i": i, "q": q} for i, q in CHANNEL_B_TAPS],
            attrs={"rom_style": "block"},
        )
        write, sample, tap = ring.write_port(), ring.read_port(), taps.read_port()
        fetching, summing, finished = Signal(), Signal(), Signal()
        m.d.comb += [write.en.eq(self.valid), write.data.eq(self.i)]
        m.d.comb += [sample.en.eq(fetching), tap.en.eq(fetching)]
        m.d.sync += [summing.eq(fetching), finished.eq(summing & ~fetching)]
        with m.If(self.valid):
            m.d.sync += write.addr.eq(write.addr + 1)
        with m.If(self.valid & (write.addr % FIR_RATIO == FIR_RATIO - 1)):
            m.d.sync += [fetching.eq(1), sample.addr.eq(write.addr)]
        with m.Elif(fetching):
            m.d.sync += [sample.addr.eq(sample.addr - 1), tap.addr.eq(tap.addr + 1)]
            with m.If(tap.addr == FIR_TAPS - 1):
                m.d.sync += [fetching.eq(0), tap.addr.eq(0)]

        sums = {
            (x, h): Signal(signed(CHANNEL_BITS + FIR_SHIFT), name=f"sum_{x}{h}")
            for x in "iq"
            for h in "iq"
        }
        with m.If(summing):
            m.d.sync += [s.eq(s + sample.data[x] * tap.data[h]) for (x, h), s in sums.items()]

        # Either channel lies at half the new rate, so turning every other sample brings it to 0 Hz.
        turned = Signal()
        m.d.sync += self.o_valid.eq(finished)
        with m.If(finished):
            a, b = self.o
            for output, value in (
                (a.i, sums["i", "i"] + sums["q", "q"]),
                (a.q, sums["q", "i"] - sums["i", "q"]),
                (b.i, sums["i", "i"] - sums["q", "q"]),
                (b.q, sums["q", "i"] + sums["i", "q"]),
            ):
                m.d.sync += output.eq(Mux(turned, ~value, value) >> FIR_SHIFT)
            m.d.sync += [turned.eq(~turned), *(total.eq(0) for total in sums.values())]
        return m
