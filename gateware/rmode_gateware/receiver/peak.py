"""From nine correlations to the shape of their peak."""

from amaranth.build import Platform
from amaranth.hdl import Array, Module, Mux, Signal, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.arithmetic import add_or_subtract
from rmode_gateware.dsp.cordic import PHASOR
from rmode_gateware.dsp.design import PHASE_BITS
from rmode_gateware.receiver.correlators import LEVEL_BITS
from rmode_gateware.receiver.design import (
    CENTRE,
    CORRELATION_BITS,
    CORRELATORS,
    LEVEL_SHIFT,
    PRESENCE,
    SHAPE_SHIFT,
    SHARPNESS_SHIFT,
    SLOPE_WEIGHTS,
    TRIANGLE_SLOPES,
)

MAGNITUDE_BITS = CORRELATION_BITS
SLOPE = signed(MAGNITUDE_BITS + 5)


class PeakSignature(wiring.Signature):
    """One period's correlation peak. It holds from `valid`, one clock long, to the period's end.

    `magnitude`, `phase` and `present` are the centre correlator's. `triangular` and `sharp` judge
    the shape, and mean something at a spacing of 1/8 chip only.
    """

    def __init__(self) -> None:
        super().__init__(
            {
                "valid": Out(1),
                "magnitude": Out(MAGNITUDE_BITS),
                "phase": Out(signed(PHASE_BITS)),
                "present": Out(1),
                "triangular": Out(1),
                "sharp": Out(1),
                "late_minus_early": Out(signed(MAGNITUDE_BITS + 3)),
                "slope": Out(SLOPE),
                "strongest": Out(range(CORRELATORS)),
                "strongest_magnitude": Out(MAGNITUDE_BITS),
                "strongest_present": Out(1),
            }
        )


class PeakReader(wiring.Component):
    """Sums up nine phasors, earliest replica first.

    `late_minus_early` is the discriminator of the paper's equation 11, and `slope` twice its
    change for an error of one spacing. Measuring that on the peak itself frees the code loop from
    the signal's level and bandwidth. A signal is present where a magnitude stands out of `level`.
    """

    i: In(stream.Signature(PHASOR, always_ready=True))
    level: In(LEVEL_BITS)
    o: Out(PeakSignature())

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        peak, magnitude = self.o, self.i.payload.magnitude
        correlator = Signal(range(CORRELATORS))
        shoulders = Signal(MAGNITUDE_BITS - SHAPE_SHIFT + 1)
        first, last = correlator == 0, correlator == CORRELATORS - 1
        present = magnitude[LEVEL_SHIFT:] * PRESENCE.denominator > self.level * PRESENCE.numerator

        m.d.sync += peak.valid.eq(self.i.valid & last)
        with m.If(self.i.valid):
            weight = Array(SLOPE_WEIGHTS)[correlator]
            m.d.sync += [
                correlator.eq(Mux(last, 0, correlator + 1)),
                peak.slope.eq(Mux(first, 0, peak.slope) + magnitude * weight),
            ]
            with m.If(correlator == CENTRE):
                m.d.sync += [
                    peak.magnitude.eq(magnitude),
                    peak.phase.eq(self.i.payload.phase),
                    peak.present.eq(present),
                ]
            with m.Else():
                so_far = Mux(first, 0, peak.late_minus_early)
                early = correlator < CENTRE
                m.d.sync += peak.late_minus_early.eq(add_or_subtract(so_far, magnitude, early))
            with m.If(first | (magnitude > peak.strongest_magnitude)):
                m.d.sync += [
                    peak.strongest.eq(correlator),
                    peak.strongest_magnitude.eq(magnitude),
                    peak.strongest_present.eq(present),
                ]
            with m.If(correlator == CENTRE - 1):
                m.d.sync += shoulders.eq(magnitude[SHAPE_SHIFT:])
            with m.If(correlator == CENTRE + 1):
                m.d.sync += shoulders.eq(shoulders + magnitude[SHAPE_SHIFT:])

        top, slope = peak.magnitude[SHAPE_SHIFT:], peak.slope >> SHAPE_SHIFT
        flattest, steepest = TRIANGLE_SLOPES
        m.d.comb += [
            peak.triangular.eq((slope > top * flattest) & (slope < top * steepest)),
            peak.sharp.eq(shoulders[1:] < top - top[SHARPNESS_SHIFT:]),
        ]
        return m
