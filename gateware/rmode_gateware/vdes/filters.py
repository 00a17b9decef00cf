"""From the CIC's 500 kS/s to the channel at 125 kS/s."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.dsp.design import CHANNEL_BITS
from rmode_gateware.vdes.design import CIC_OUTPUT_BITS, FIR_SHIFT
from rmode_gateware.vdes_frames import FIR_RATIO, FIR_TAPS


class ChannelFilter(wiring.Component):
    """o = sum over k of FIR_TAPS[k] i[n - k], at every fourth `i`; a tap a clock.

    `o_valid` comes FIR_LATENCY clocks after that fourth `valid`, and `o` holds only then.
    """

    i: In(iq(CIC_OUTPUT_BITS))
    valid: In(1)
    o: Out(iq(CHANNEL_BITS))
    o_valid: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        depth = 1 << ceil_log2(len(FIR_TAPS) + FIR_RATIO)
        m.submodules.ring = ring = Memory(shape=self.i.shape(), depth=depth, init=[])
        m.submodules.taps = taps = Memory(shape=signed(18), depth=len(FIR_TAPS), init=FIR_TAPS)
        write, sample, tap = ring.write_port(), ring.read_port(), taps.read_port()
        fetching, summing, finished = Signal(), Signal(), Signal()
        m.d.comb += [write.en.eq(self.valid), write.data.eq(self.i)]
        m.d.sync += [summing.eq(fetching), finished.eq(summing & ~fetching)]
        m.d.sync += self.o_valid.eq(finished)
        with m.If(self.valid):
            m.d.sync += write.addr.eq(write.addr + 1)
        with m.If(self.valid & (write.addr % FIR_RATIO == FIR_RATIO - 1)):
            m.d.sync += [fetching.eq(1), sample.addr.eq(write.addr), tap.addr.eq(0)]
        with m.Elif(tap.addr == len(FIR_TAPS) - 1):
            m.d.sync += fetching.eq(0)
        with m.Elif(fetching):
            m.d.sync += [sample.addr.eq(sample.addr - 1), tap.addr.eq(tap.addr + 1)]

        for arm in "iq":
            total = Signal(signed(CHANNEL_BITS + FIR_SHIFT), name=f"total_{arm}")
            m.d.comb += self.o[arm].eq(total >> FIR_SHIFT)
            with m.If(summing):
                m.d.sync += total.eq(total + sample.data[arm] * tap.data)
            with m.Elif(self.o_valid):
                m.d.sync += total.eq(0)
        return m
