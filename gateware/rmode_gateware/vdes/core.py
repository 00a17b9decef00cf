"""The whole VDES receiver, from ADC samples to packets."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.design import PRODUCT_BITS, checked_adc_latency
from rmode_gateware.dsp.filters import Cic, DelayLine
from rmode_gateware.dsp.gain import SAMPLE, GainControl
from rmode_gateware.dsp.mixer import Mixer, at_a_rail
from rmode_gateware.layout import layout_of
from rmode_gateware.link.packets import PACKETS
from rmode_gateware.plan import ADC_BITS
from rmode_gateware.vdes import design
from rmode_gateware.vdes.detector import HeaderDetector
from rmode_gateware.vdes.filters import ChannelFilter
from rmode_gateware.vdes.recorder import Recorder
from rmode_gateware.vdes_frames import CIC_ORDER, CIC_RATIO, SAMPLE_CLOCKS, VdesCounts, VdesSettings

_LAG_CLOCKS = (
    design.FIRST_STROBE_CLOCK - design.FIRST_SAMPLE_CLOCK + SAMPLE_CLOCKS * design.SNAPSHOT_DELAY
)
"""From a snapshot's first sample, at `sample`, to its stamp."""


class VdesReceiver(wiring.Component):
    """Gives `snapshots` of the link ID 17 bursts in `sample`, stamped against `pps`.

    `sample`, `clipped`, `pps` and `adc_latency` are as for the BPSK `Receiver`, but the first `pps`
    must be given. `ready` says that the PPS is aligned. It needs no slot grid and no sequence.
    """

    sample: In(signed(ADC_BITS))
    clipped: In(1)
    pps: In(1)
    ready: In(1)
    settings: In(layout_of(VdesSettings))
    snapshots: Out(PACKETS)
    counts: Out(layout_of(VdesCounts))

    def __init__(self, adc_latency: int = 0) -> None:
        self._lag_clocks = _LAG_CLOCKS + checked_adc_latency(adc_latency)
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.mixer = mixer = Mixer()
        m.submodules.cic = cic = Cic(PRODUCT_BITS, CIC_ORDER, CIC_RATIO, design.CIC_SHIFT)
        m.submodules.channel = channel = ChannelFilter()
        m.submodules.gain = gain = GainControl()
        m.submodules.detector = detector = HeaderDetector()
        m.submodules.delay = delay = DelayLine(SAMPLE, design.SNAPSHOT_DELAY)
        m.submodules.recorder = recorder = Recorder()
        wiring.connect(m, recorder.o, wiring.flipped(self.snapshots))
        m.d.comb += [
            mixer.sample.eq(self.sample),
            mixer.if_word.eq(self.settings.if_word),
            cic.i.eq(mixer.o),
            channel.i.eq(cic.o),
            channel.valid.eq(cic.valid),
            gain.i.eq(channel.o),
            gain.valid.eq(channel.o_valid),
            detector.i.eq(gain.o),
            delay.i.eq(gain.o),
            *(each.valid.eq(gain.o_valid) for each in (detector, delay, recorder)),
            recorder.power.eq(detector.power),
            recorder.sample.eq(delay.o),
        ]
        self._keep_time(m, recorder.now)
        for name, event in {
            "snapshots": recorder.taken,
            "dropped_snapshots": recorder.dropped,
            "clipped_samples": self.clipped | at_a_rail(self.sample),
        }.items():
            with m.If(event):
                m.d.sync += self.counts[name].eq(self.counts[name] + 1)
        return m

    def _keep_time(self, m: Module, now: wiring.PureInterface) -> None:
        second = Signal.like(now.second, init=0xFFFFFFFF)
        m.d.comb += now.second.eq(second)
        m.d.sync += now.clocks.eq(now.clocks + 1)
        with m.If(self.pps):
            m.d.sync += [second.eq(second + 1), now.clocks.eq(1 - self._lag_clocks)]
            m.d.sync += now.aligned.eq(1)
        with m.If(~self.ready):
            m.d.sync += now.aligned.eq(0)
