"""From a channel's wide samples to the floating point of a snapshot."""

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais_frames import SnapshotSample
from rmode_gateware.dsp.arithmetic import iq, rough_abs
from rmode_gateware.dsp.design import CHANNEL_BITS, MANTISSA_BITS
from rmode_gateware.layout import layout_of

SAMPLE = layout_of(SnapshotSample)


class GainControl(wiring.Component):
    """Scales each sample by the power of two that fills its mantissa, and says which.

    With no attack or decay time, a weak burst loses nothing to a strong one just before it; and a
    shift has no phase of its own, so the level cannot reach the time of arrival.
    """

    i: In(iq(CHANNEL_BITS))
    valid: In(1)
    o: Out(SAMPLE)
    o_valid: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.d.sync += self.o_valid.eq(self.valid)
        with m.If(self.valid):
            size = rough_abs(self.i.i) | rough_abs(self.i.q)
            for exponent in range(CHANNEL_BITS - MANTISSA_BITS + 1):
                with m.If(size[MANTISSA_BITS + exponent - 2] if exponent else 1):
                    m.d.sync += [self.o[arm].eq(self.i[arm] >> exponent) for arm in "iq"]
                    m.d.sync += self.o.exponent.eq(exponent)
        return m
