"""One AIS channel, from its filtered samples to its packets."""

from amaranth.build import Platform
from amaranth.hdl import Module, ResetInserter, Signal
from amaranth.lib import data, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais import design
from rmode_gateware.ais.demodulator import Demodulator
from rmode_gateware.ais.detector import Detector
from rmode_gateware.ais.phase import PhaseMeter
from rmode_gateware.ais.reporter import Reporter
from rmode_gateware.ais_frames import SlotTime
from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.dsp.design import CHANNEL_BITS
from rmode_gateware.dsp.filters import DelayLine
from rmode_gateware.dsp.gain import SAMPLE, GainControl
from rmode_gateware.layout import layout_of
from rmode_gateware.link.packets import PACKETS

_PHASOR = data.StructLayout({"phase": design.PHASE_BITS, "level": design.LEVEL_BITS})


class Channel(wiring.Component):
    """Finds bursts in `i`, and demodulates, times and records each from behind its detection.

    A burst is stamped with `now` as it stands LATENCY clocks after the `valid` that revealed it. A
    new preamble displaces a burst in progress, unless that has already passed its check, or
    matched as well and the new match may be an echo or chance.
    """

    LATENCY = 1 + PhaseMeter.LATENCY + 1

    i: In(iq(CHANNEL_BITS))
    valid: In(1)
    now: In(layout_of(SlotTime))
    enabled: In(1)
    wants_snapshots: In(1)
    bursts: Out(PACKETS)
    snapshots: Out(PACKETS)
    heard: Out(1)
    dropped_burst: Out(1)
    dropped_snapshot: Out(1)

    def __init__(self, number: int) -> None:
        self._reporter = Reporter(number)
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        start = Signal()
        m.submodules.gain = gain = GainControl()
        m.submodules.meter = meter = PhaseMeter()
        m.submodules.detector = detector = Detector()
        m.submodules.training = training = DelayLine(design.PHASE_BITS, design.TRAINING_DELAY)
        m.submodules.behind = behind = DelayLine(_PHASOR, design.DEMODULATOR_DELAY)
        m.submodules.samples = samples = DelayLine(SAMPLE, design.SNAPSHOT_DELAY)
        m.submodules.demodulator = demodulator = ResetInserter(start)(Demodulator())
        m.submodules.reporter = reporter = self._reporter
        measured = reporter.measured
        wiring.connect(m, demodulator.o, reporter.message)
        wiring.connect(m, reporter.bursts, wiring.flipped(self.bursts))
        wiring.connect(m, reporter.snapshots, wiring.flipped(self.snapshots))
        m.d.comb += [
            gain.i.eq(self.i),
            gain.valid.eq(self.valid),
            meter.i.eq(gain.o),
            meter.valid.eq(gain.o_valid),
            *(each.valid.eq(meter.o_valid) for each in (detector, training, behind, samples)),
            detector.phase.eq(meter.phase),
            training.i.eq(meter.phase),
            behind.i.phase.eq(meter.phase),
            behind.i.level.eq(meter.level),
            samples.i.eq(gain.o),
            demodulator.level.eq(behind.o.level),
            reporter.start.eq(start),
            reporter.sample.eq(samples.o),
            measured.carrier_offset.eq(demodulator.offset),
            self.heard.eq(reporter.heard),
            self.dropped_burst.eq(reporter.dropped_burst),
            self.dropped_snapshot.eq(reporter.dropped_snapshot),
        ]
        for name in "crossings", "peaks", "levels", "amplitude", "amplitude_jitter":
            m.d.comb += getattr(measured, name).eq(getattr(demodulator, name))

        tick, last_phase = Signal(), Signal(design.PHASE_BITS)
        m.d.sync += tick.eq(meter.o_valid)
        with m.If(tick):
            history = [*demodulator.frequencies[1:], behind.o.phase - last_phase]
            m.d.sync += [a.eq(b) for a, b in zip(demodulator.frequencies, history, strict=True)]
            m.d.sync += last_phase.eq(behind.o.phase)
        with m.If(start):
            turned = ((training.o << 1) - behind.o.phase - last_phase)[: design.PHASE_BITS]
            early = detector.matches * design.MATCH_TICKS
            m.d.sync += [
                demodulator.offset.eq(
                    (turned.as_signed() * design.OFFSET_FACTOR) >> design.OFFSET_SHIFT
                ),
                demodulator.matches.eq(detector.matches),
                measured.arrival.eq(self.now),
                measured.arrival.ticks.eq(self.now.ticks - early),
                measured.snapshot_lead.eq(design.SNAPSHOT_LEAD_TICKS - early),
            ]
        self._follow_burst(m, tick, detector, start, demodulator)
        return m

    def _follow_burst(
        self, m: Module, tick: Signal, detector: Detector, start: Signal, demodulator: Demodulator
    ) -> None:
        reporter = self._reporter
        active, recording, odd = Signal(), Signal(), Signal()
        tail = Signal(range(design.TAIL_SAMPLES))
        young = Signal(range(design.ECHO_SAMPLES + 1))
        doubtful = (young != 0) | (detector.matches <= design.CHANCE_MATCHES)
        prevails = demodulator.good | (doubtful & (detector.matches <= demodulator.matches))
        m.d.comb += start.eq(detector.found & self.enabled & ~(active & prevails))
        m.d.sync += demodulator.step.eq(0)
        with m.If(start):
            m.d.sync += [active.eq(1), recording.eq(self.wants_snapshots), odd.eq(0)]
            m.d.sync += [young.eq(design.ECHO_SAMPLES), tail.eq(design.TAIL_SAMPLES - 1)]
        with m.Elif(tick & active):
            m.d.sync += [odd.eq(~odd), young.eq(young - (young != 0))]
            m.d.comb += reporter.keep.eq(recording & ~odd)
            with m.If(~demodulator.ended):
                m.d.sync += demodulator.step.eq(1)
            with m.Elif(demodulator.good & (tail != 0)):
                m.d.sync += tail.eq(tail - 1)
            with m.Elif(~demodulator.good | ~odd):
                m.d.sync += active.eq(0)
                m.d.comb += reporter.finish.eq(demodulator.good)
