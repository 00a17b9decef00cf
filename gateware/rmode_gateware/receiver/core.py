"""The whole receiver, from ADC samples to one report a second."""

from amaranth.build import Platform
from amaranth.hdl import Module, ResetInserter, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.cordic import Polar
from rmode_gateware.dsp.design import PRODUCT_BITS
from rmode_gateware.dsp.filters import Boxcar
from rmode_gateware.dsp.mixer import Mixer, at_a_rail
from rmode_gateware.frames import ReceiverReport, ReceiverSettings
from rmode_gateware.layout import layout_of
from rmode_gateware.plan import (
    ADC_BITS,
    GUARD_PERIODS,
    PERIOD_CLOCKS,
    PERIODS_PER_SECOND,
    Discriminator,
)
from rmode_gateware.receiver.bookmarks import Bookmarks
from rmode_gateware.receiver.channel import ChannelMeter, ChannelSignature
from rmode_gateware.receiver.correlators import Correlators
from rmode_gateware.receiver.design import BASEBAND_LATENCY, BOXCARS, UPDATE_CLOCK, lag_quanta
from rmode_gateware.receiver.meter import Meter
from rmode_gateware.receiver.peak import PeakReader
from rmode_gateware.receiver.tracker import Tracker


class Schedule(wiring.Component):
    """Counts the clocks of a period and the periods of a second, from the last `pps`."""

    pps: In(1)
    off_schedule: Out(1)
    load: Out(1)
    last: Out(1)
    period: Out(range(PERIODS_PER_SECOND))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        clock = Signal(range(PERIOD_CLOCKS))
        m.d.comb += [
            self.off_schedule.eq(self.pps & ((clock != 0) | (self.period != 0))),
            self.load.eq(clock == UPDATE_CLOCK - 1),
            self.last.eq(clock == PERIOD_CLOCKS - 1),
        ]
        m.d.sync += clock.eq(clock + 1)
        with m.If(self.pps):
            m.d.sync += [clock.eq(1), self.period.eq(0)]
        with m.Elif(self.last):
            m.d.sync += [clock.eq(0), self.period.eq(self.period + 1)]
            with m.If(self.period == PERIODS_PER_SECOND - 1):
                m.d.sync += self.period.eq(0)
        return m


class Receiver(wiring.Component):
    """Measures the delay from `pps` to the code in `sample`, at 10 MS/s.

    `pps` is high for the one clock in which the ADC samples the second's start; that sample
    arrives `adc_latency` clocks later. The first clock after reset is a PPS. `clipped` is the
    ADC's overload pin. `report` describes the second that has just ended, from UPDATE_CLOCK clocks
    after its end until the next second ends. `state` is a `plan.ReceiverState`. `channel` is that
    second's too, unless it was `unsettled`, and holds until 13 ms before the next one ends.

    A PPS that is off schedule, or a change of `settings`, starts the search again.

    Where up to `transmitters` take turns, `source` numbers the one on the air. It changes at a PPS,
    and after the guard the loops resume from where they last tracked that one.
    """

    sample: In(signed(ADC_BITS))
    clipped: In(1)
    pps: In(1)
    settings: In(layout_of(ReceiverSettings))
    source: In(8)
    report: Out(layout_of(ReceiverReport))
    state: Out(3)
    channel: Out(ChannelSignature())

    def __init__(self, adc_latency: int = 0, transmitters: int = 1) -> None:
        self.transmitters = transmitters
        self._lag_quanta = lag_quanta(adc_latency)
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.schedule = schedule = Schedule()
        m.submodules.mixer = mixer = Mixer()
        m.d.comb += [schedule.pps.eq(self.pps), mixer.sample.eq(self.sample)]
        baseband, bits = mixer.o, PRODUCT_BITS
        for length in BOXCARS:
            m.submodules[f"boxcar_{length}"] = boxcar = Boxcar(bits, length)
            m.d.comb += boxcar.i.eq(baseband)
            baseband, bits = boxcar.o, boxcar.output_bits

        restarted = ResetInserter(schedule.off_schedule)
        m.submodules.correlators = correlators = restarted(Correlators(bits, self._lag_quanta))
        m.submodules.polar = polar = restarted(Polar())
        m.submodules.peak = peak = restarted(PeakReader())
        m.submodules.tracker = tracker = restarted(Tracker())
        m.submodules.meter = meter = restarted(Meter())
        m.submodules.channel = channel = ChannelMeter(bits, self._lag_quanta)
        wiring.connect(m, channel.o, wiring.flipped(self.channel))
        wiring.connect(m, correlators.o, polar.i)
        wiring.connect(m, polar.o, peak.i)
        wiring.connect(m, peak.o, tracker.peak)
        wiring.connect(m, tracker.period, meter.period)

        last = Signal(BASEBAND_LATENCY)
        m.d.sync += last.eq(last << 1 | schedule.last)
        with m.If(schedule.off_schedule):
            m.d.sync += last.eq(0)

        applied = Signal.like(self.settings)
        with m.If(schedule.load):
            m.d.sync += [
                applied.eq(self.settings),
                tracker.retuned.eq(applied != self.settings),
                mixer.offset.eq(tracker.offset),
            ]
        m.d.comb += [
            mixer.if_word.eq(applied.if_word),
            correlators.i.eq(baseband),
            correlators.last.eq(last[-1]),
            correlators.replica.eq(tracker.replica),
            correlators.load.eq(schedule.load),
            channel.i.eq(baseband),
            channel.start.eq(schedule.load & (schedule.period == 0)),
            channel.delay.eq(tracker.replica.delay),
            peak.level.eq(correlators.level),
            tracker.narrow.eq(applied.discriminator == Discriminator.NARROW),
            meter.last.eq(schedule.period == 0),
            meter.offset.eq(mixer.offset),
            self.report.eq(meter.report),
            self.state.eq(tracker.state),
        ]
        with m.If(last[0] & (schedule.period == PERIODS_PER_SECOND // 2)):
            m.d.sync += meter.carrier_phase.eq(mixer.offset_phase)
        self._count_clipping(m, schedule, meter.clipped_samples)
        if self.transmitters > 1:
            self._remember(m, schedule, tracker)
        return m

    def _remember(self, m: Module, schedule: Schedule, tracker: Tracker) -> None:
        m.submodules.bookmarks = bookmarks = Bookmarks(self.transmitters)
        m.d.comb += [
            bookmarks.source.eq(self.source),
            bookmarks.here.eq(tracker.here),
            bookmarks.turn.eq(tracker.resume & tracker.period.valid),
            tracker.there.eq(bookmarks.there),
            tracker.resume.eq(bookmarks.changed & (schedule.period == GUARD_PERIODS)),
        ]

    def _count_clipping(self, m: Module, schedule: Schedule, total: Signal) -> None:
        so_far = Signal.like(total)
        counted = so_far + (self.clipped | at_a_rail(self.sample))
        m.d.sync += so_far.eq(counted)
        with m.If(schedule.last & (schedule.period == PERIODS_PER_SECOND - 1)):
            m.d.sync += [total.eq(counted), so_far.eq(0)]
        with m.If(schedule.off_schedule):
            m.d.sync += so_far.eq(0)
