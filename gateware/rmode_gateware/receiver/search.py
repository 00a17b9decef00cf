"""State S1: the search over carrier and code."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.design import OFFSET_BITS
from rmode_gateware.receiver.design import (
    CORRELATORS,
    SEARCH_BINS,
    SEARCH_START,
    SEARCH_STEP,
    Spacing,
)
from rmode_gateware.receiver.edges import DELAY
from rmode_gateware.receiver.peak import MAGNITUDE_BITS, PeakSignature


class Search(wiring.Component):
    """Tries one carrier offset a period, with the correlators half a chip apart.

    A strong signal shows in many bins, so the search always finishes its sweep. `found` then
    rises, if any bin held a signal, and `best_offset` and `best_delay` are the strongest's.
    """

    peak: In(PeakSignature())
    offset: Out(signed(OFFSET_BITS), init=SEARCH_START)
    found: Out(1)
    best_offset: Out(signed(OFFSET_BITS))
    best_delay: Out(DELAY)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        peak = self.peak
        best_magnitude = Signal(MAGNITUDE_BITS)
        best_correlator = Signal(range(CORRELATORS))
        m.d.comb += self.best_delay.eq(best_correlator * Spacing.HALF.quanta)
        with m.If(peak.valid):
            better = peak.strongest_present & (peak.strongest_magnitude > best_magnitude)
            m.d.sync += self.offset.eq(self.offset + SEARCH_STEP)
            with m.If(better):
                m.d.sync += [
                    best_magnitude.eq(peak.strongest_magnitude),
                    best_correlator.eq(peak.strongest),
                    self.best_offset.eq(self.offset),
                ]
            with m.If(self.offset == SEARCH_START + (SEARCH_BINS - 1) * SEARCH_STEP):
                m.d.sync += [
                    self.offset.eq(SEARCH_START),
                    self.found.eq(better | (best_magnitude != 0)),
                ]
        return m
