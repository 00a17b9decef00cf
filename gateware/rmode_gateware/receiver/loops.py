"""The carrier loop and the code loop. Each takes one step a code period."""

from amaranth.build import Platform
from amaranth.hdl import Array, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.arithmetic import add_or_subtract, rough_abs
from rmode_gateware.dsp.design import OFFSET_BITS, PHASE_BITS
from rmode_gateware.receiver.design import (
    DELAY_FRACTION_BITS,
    FLL_SHIFT,
    MAX_CODE_ERROR,
    PLL_INTEGRAL_SHIFT,
    PLL_PROPORTIONAL_SHIFT,
    PULL_IN_SHIFT,
    QUOTIENT_BITS,
    SLOPE_SHIFT,
    TRACKING_SHIFT,
    Spacing,
)
from rmode_gateware.receiver.edges import DELAY
from rmode_gateware.receiver.peak import SLOPE, PeakSignature

FINE_DELAY = signed(Signal(DELAY).shape().width + DELAY_FRACTION_BITS)


class CarrierLoop(wiring.Component):
    """Steers `offset` from the centre correlator's phase, or coasts while `steer` is low.

    It locks the frequency, which pulls in from ±20 Hz, or `by_phase` the phase, as a second-order
    loop of about 12 Hz noise bandwidth. The code carries no data, so there is no half-cycle doubt.
    """

    start: In(1)
    start_offset: In(signed(OFFSET_BITS))
    peak: In(PeakSignature())
    steer: In(1)
    by_phase: In(1)
    offset: Out(signed(OFFSET_BITS))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        phase = self.peak.phase
        frequency = Signal.like(self.offset)
        last_phase = Signal.like(phase)
        with m.If(self.start):
            m.d.sync += [frequency.eq(self.start_offset), self.offset.eq(self.start_offset)]
        with m.Elif(self.peak.valid):
            m.d.sync += [last_phase.eq(phase), self.offset.eq(frequency)]
            with m.If(self.steer):
                turned = (phase - last_phase)[:PHASE_BITS].as_signed()
                pull = Mux(self.by_phase, phase >> PLL_INTEGRAL_SHIFT, turned >> FLL_SHIFT)
                kick = Mux(self.by_phase, phase >> PLL_PROPORTIONAL_SHIFT, 0)
                pulled = frequency + pull
                m.d.sync += [frequency.eq(pulled), self.offset.eq(pulled + kick)]
        return m


class CodeLoop(wiring.Component):
    """Estimates each period's delay, and steers the replica's `delay` after the estimates.

        estimate = delay + 2 spacing (late - early) / slope

    The estimate is what gets reported, so neither the loop's lag nor its bandwidth is in the
    result. The correction is cut to 1/8 chip, and `saturated` says so. The slope is averaged over
    four periods, or taken as it is when `fresh`. `done` follows `peak.valid` by 23 clocks.
    """

    start: In(1)
    start_delay: In(DELAY)
    peak: In(PeakSignature())
    steer: In(1)
    spacing: In(Spacing)
    fresh: In(1)
    fast: In(1)
    delay: Out(DELAY)
    estimate: Out(FINE_DELAY)
    saturated: Out(1)
    done: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        peak = self.peak
        slope = Signal(SLOPE)
        average = Signal(FINE_DELAY)
        remainder = Signal(SLOPE.width + 3)
        # The quotient shifts in behind a marker bit, which reaches the top when it is complete.
        quotient = Signal(QUOTIENT_BITS + 1)
        divisor = slope * (MAX_CODE_ERROR // Spacing.FINEST.quanta // 2)
        m.d.comb += self.delay.eq(average >> DELAY_FRACTION_BITS)

        m.d.sync += self.done.eq(0)
        with m.If(self.start):
            m.d.sync += average.eq(self.start_delay << DELAY_FRACTION_BITS)
        with m.FSM():
            with m.State("idle"), m.If(peak.valid):
                with m.If(self.fresh):
                    m.d.sync += slope.eq(peak.slope)
                with m.Elif(self.steer):
                    m.d.sync += slope.eq(slope + ((peak.slope - slope) >> SLOPE_SHIFT))
                size = rough_abs(peak.late_minus_early)
                widened = Array(size * (each.quanta // Spacing.FINEST.quanta) for each in Spacing)
                m.d.sync += [remainder.eq(widened[self.spacing]), quotient.eq(1)]
                m.next = "divide"

            with m.State("divide"):
                with m.If(quotient == 1):
                    m.d.sync += self.saturated.eq(remainder >= divisor)
                rest = (remainder << 1) - divisor
                m.d.sync += [
                    remainder.eq(Mux(rest[-1], remainder << 1, rest)),
                    quotient.eq(quotient << 1 | ~rest[-1]),
                ]
                with m.If(quotient[-2]):
                    m.next = "estimate"

            with m.State("estimate"):
                fraction = Mux(self.saturated, 2**QUOTIENT_BITS - 1, quotient[:QUOTIENT_BITS])
                size = (fraction * MAX_CODE_ERROR) >> QUOTIENT_BITS - DELAY_FRACTION_BITS
                replica, early = self.delay << DELAY_FRACTION_BITS, peak.late_minus_early[-1]
                m.d.sync += self.estimate.eq(add_or_subtract(replica, size, early))
                m.next = "steer"

            with m.State("steer"):
                with m.If(self.steer):
                    gap = self.estimate - average
                    step = Mux(self.fast, gap >> PULL_IN_SHIFT, gap >> TRACKING_SHIFT)
                    m.d.sync += average.eq(average + step)
                m.d.sync += self.done.eq(1)
                m.next = "idle"
        return m
