"""From a burst's frequency to its bits, bytes and timestamps."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, signed, unsigned
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais import design
from rmode_gateware.ais.detector import MATCHES
from rmode_gateware.ais.hdlc import Hdlc
from rmode_gateware.ais.timestamps import BIT_NUMBER, PLACE, CrossingTimer
from rmode_gateware.ais_frames import BIT_TICKS, OFFSET_TURN_BITS, SAMPLE_TICKS, TimestampSums
from rmode_gateware.ais_plan import FLAG, MAX_BURST_BITS
from rmode_gateware.dsp.series import Series
from rmode_gateware.layout import layout_of

FREQUENCY = signed(OFFSET_TURN_BITS)


class CarrierPll(wiring.Component):
    """A second-order, decision-directed loop, worked out on the phase itself.

    Each `step` adds `frequency` to the signal's lead on the reference. At a bit's end, `decide`
    sets `low` by the sign of that lead, moves the reference on by the bit's quarter turn, and
    steers it by the rest. The loop is quick, so that it follows a modulation index from 0.4 to 0.7.
    """

    step: In(1)
    frequency: In(signed(OFFSET_TURN_BITS + 1))
    decide: In(1)
    clear: In(1)
    low: Out(1)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        lead, drift = Signal(FREQUENCY), Signal(FREQUENCY)
        with m.If(self.clear):
            m.d.sync += lead.eq(0)
        with m.Elif(self.step):
            m.d.sync += lead.eq(lead + self.frequency)
        with m.Elif(self.decide):
            low = lead[-1]
            error = lead + Mux(low, design.EXPECTED_TURN, -design.EXPECTED_TURN)
            drifted = drift + (error >> design.PLL_FREQUENCY_SHIFT)
            turned = lead + Mux(low, design.QUARTER_TURN, -design.QUARTER_TURN)
            m.d.sync += [
                self.low.eq(low),
                drift.eq(drifted),
                lead.eq(turned - (error >> design.PLL_PHASE_SHIFT) - drifted),
            ]
        return m


class Demodulator(wiring.Component):
    """Demodulates one burst, from reset, a sample at each `step`; the inputs hold between steps.

    `frequencies` are the last four, oldest first, and the present sample is the third. `offset` is
    the carrier's, and `matches` the detector's. The bit clock then runs free: 50 ppm moves it by
    0.06 bit in five slots. `ended` and `good` are as in `Hdlc`, within 8 clocks of a step.
    """

    step: In(1)
    frequencies: In(FREQUENCY).array(4)
    level: In(design.LEVEL_BITS)
    offset: In(FREQUENCY)
    matches: In(MATCHES)
    o: Out(stream.Signature(8, always_ready=True))
    ended: Out(1)
    good: Out(1)
    crossings: Out(layout_of(TimestampSums))
    peaks: Out(layout_of(TimestampSums))
    levels: Out(BIT_NUMBER)
    amplitude: Out(40)
    amplitude_jitter: Out(40)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.pll = pll = CarrierPll()
        m.submodules.hdlc = hdlc = Hdlc()
        m.submodules.crossings = crossings = CrossingTimer()
        m.submodules.peaks = peaks = CrossingTimer()
        m.submodules.series = series = Series(unsigned(design.LEVEL_BITS), 2 * MAX_BURST_BITS)
        wiring.connect(m, hdlc.o, wiring.flipped(self.o))

        # Within a sample: step, look at the waveforms and decide a bit, hand it on, sum its edge.
        looking, bit_valid, bit_taken = Signal(), Signal(), Signal()
        place, started, decided = Signal(PLACE), Signal(), Signal()
        n = Signal(BIT_NUMBER, init=design.FIRST_EDGE - 1)  # The bit that the nearest edge ends.
        past_mid_bit = place > design.LAST_PLACE - SAMPLE_TICKS
        m.d.sync += [looking.eq(self.step), bit_valid.eq(pll.decide), bit_taken.eq(bit_valid)]
        with m.If(self.step & ~started):
            m.d.sync += place.eq(design.FIRST_PLACE + self.matches * design.MATCH_TICKS)
            m.d.sync += started.eq(1)
        with m.Elif(self.step & past_mid_bit):
            m.d.sync += [place.eq(place + (SAMPLE_TICKS - BIT_TICKS)), n.eq(n + 1), decided.eq(0)]
            m.d.comb += [crossings.close.eq(1), peaks.close.eq(1)]
        with m.Elif(self.step):
            m.d.sync += place.eq(place + SAMPLE_TICKS)

        older, before, now, following = self.frequencies
        was_low = Signal()
        with m.If(self.step):
            m.d.sync += [
                crossings.before.eq(before - self.offset),
                crossings.now.eq(now - self.offset),
                # The differential peaks where the second difference crosses zero.
                peaks.before.eq((before << 1) - older - now),
                peaks.now.eq((now << 1) - before - following),
            ]
        m.d.comb += [pll.step.eq(self.step), pll.frequency.eq(now - self.offset)]
        with m.If(looking & ~decided & (place >= -SAMPLE_TICKS)):
            m.d.sync += [decided.eq(1), was_low.eq(pll.low)]
            m.d.comb += pll.clear.eq(n < design.FIRST_EDGE)
            m.d.comb += pll.decide.eq(~pll.clear)

        bit = pll.low == was_low  # NRZI
        recent, no_flag = Signal(len(FLAG) - 1), Signal()
        m.d.comb += [hdlc.i.payload.eq(bit), hdlc.i.valid.eq(bit_valid & (n >= len(FLAG)))]
        with m.If(bit_valid):
            m.d.sync += recent.eq(Cat(recent[1:], bit))
            with m.If(n == len(FLAG) - 1):
                m.d.sync += no_flag.eq(Cat(recent, bit) != Cat(FLAG))

        # What follows the last bit is not known, and would shift its edge.
        counted = bit_taken & (n > design.FIRST_EDGE) & ~self.ended
        for timer in crossings, peaks:
            m.d.comb += [timer.look.eq(looking), timer.place.eq(place), timer.n.eq(n)]
            m.d.comb += [timer.take.eq(counted & ~bit), timer.falling.eq(pll.low)]
        m.d.comb += [
            series.value.eq(self.level),
            series.valid.eq(counted),
            # The first level has no step, and only sets where the second's is from.
            series.clear.eq(looking & ~decided & (n == design.FIRST_EDGE + 2)),
            self.ended.eq(hdlc.ended | no_flag),
            self.good.eq(hdlc.good),
            self.crossings.eq(crossings.sums),
            self.peaks.eq(peaks.sums),
            self.levels.eq(n - (design.FIRST_EDGE + 2)),
            self.amplitude.eq(series.total),
            self.amplitude_jitter.eq(series.steps),
        ]
        return m
