"""Looks for the sync word and link ID that every burst begins with."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from amaranth.utils import ceil_log2

from rmode_gateware.dsp.arithmetic import iq, rough_abs
from rmode_gateware.dsp.gain import SAMPLE
from rmode_gateware.vdes.design import HEADER_SAMPLES, HEADER_TERMS, SUM_BITS, TERM_BITS


class HeaderDetector(wiring.Component):
    """power = |sum over k of exp(j phase[n - k]) conj(header[last - k])|**2, a term a clock.

    Only the octant of each sample's phase counts, so one threshold serves at any level. `power`
    is ready by the next `valid`, which comes at least HEADER_SAMPLES + 4 clocks later.
    """

    i: In(SAMPLE)
    valid: In(1)
    power: Out(2 * SUM_BITS - 1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ring = ring = Memory(shape=3, depth=1 << ceil_log2(HEADER_SAMPLES), init=[])
        m.submodules.terms = terms = Memory(
            shape=iq(TERM_BITS),
            depth=len(HEADER_TERMS),
            init=[{"i": i, "q": q} for i, q in HEADER_TERMS],
        )
        write, octant, term = ring.write_port(), ring.read_port(domain="comb"), terms.read_port()
        age, total = Signal(range(HEADER_SAMPLES)), Signal(iq(SUM_BITS))
        fetching, summing, finished = Signal(), Signal(), Signal()
        i, q = self.i.i, self.i.q
        m.d.comb += [
            write.en.eq(self.valid),
            write.data.eq(Cat(i[-1], q[-1], rough_abs(q) > rough_abs(i))),
            octant.addr.eq(write.addr - 1 - age),
            term.addr.eq(Cat(octant.data, age)),
        ]
        m.d.sync += [summing.eq(fetching), finished.eq(summing & ~fetching)]
        with m.If(self.valid):
            m.d.sync += [write.addr.eq(write.addr + 1), fetching.eq(1), age.eq(0), total.eq(0)]
        with m.Elif(age == HEADER_SAMPLES - 1):
            m.d.sync += fetching.eq(0)
        with m.Elif(fetching):
            m.d.sync += age.eq(age + 1)
        with m.If(summing):
            m.d.sync += [total[arm].eq(total[arm] + term.data[arm]) for arm in "iq"]
        with m.If(finished):
            m.d.sync += self.power.eq(total.i * total.i + total.q * total.q)
        return m
