"""The whole AIS receiver, from ADC samples to packets."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais import design
from rmode_gateware.ais.channel import Channel
from rmode_gateware.ais.filters import ChannelFilters
from rmode_gateware.ais.slots import SlotClock
from rmode_gateware.ais_frames import AisCounts, AisSettings, Channels, SlotTime
from rmode_gateware.dsp.design import PRODUCT_BITS, checked_adc_latency
from rmode_gateware.dsp.filters import Cic
from rmode_gateware.dsp.mixer import Mixer, at_a_rail
from rmode_gateware.layout import layout_of
from rmode_gateware.link.packets import PACKETS
from rmode_gateware.plan import ADC_BITS

_STAMP_CLOCK = design.SAMPLE_CLOCKS + ChannelFilters.LATENCY + Channel.LATENCY
"""In which a burst that sample 0 revealed would be stamped."""


class AisReceiver(wiring.Component):
    """Decodes the bursts of both AIS channels in `sample`, and times them against `pps`.

    `sample`, `clipped`, `pps` and `adc_latency` are as for the BPSK `Receiver`, but the first `pps`
    must be given. `ready` says that the PPS is aligned. Each channel has a stream of packets for
    its bursts and one for their snapshots, and changes its bit of `heard` at each burst.
    """

    sample: In(signed(ADC_BITS))
    clipped: In(1)
    pps: In(1)
    ready: In(1)
    settings: In(layout_of(AisSettings))
    bursts: Out(PACKETS).array(2)
    snapshots: Out(PACKETS).array(2)
    counts: Out(layout_of(AisCounts))
    heard: Out(2)

    def __init__(self, adc_latency: int = 0) -> None:
        lag_clocks = _STAMP_CLOCK - design.FIRST_SAMPLE_CLOCK + checked_adc_latency(adc_latency)
        self._lag_ticks = design.CLOCK_TICKS * lag_clocks + design.DETECTOR_LAG_TICKS
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.mixer = mixer = Mixer()
        m.submodules.cic = cic = Cic(
            PRODUCT_BITS, design.CIC_ORDER, design.CIC_RATIO, design.CIC_SHIFT
        )
        m.submodules.filters = filters = ChannelFilters()
        m.submodules.clock = clock = SlotClock(self._lag_ticks)
        m.d.comb += [
            mixer.sample.eq(self.sample),
            cic.i.eq(mixer.o),
            filters.i.eq(cic.o),
            filters.valid.eq(cic.valid),
            clock.pps.eq(self.pps),
            clock.ready.eq(self.ready),
        ]
        # A lone channel at the IF is given its usual place, by tuning as if 162.000 MHz were there.
        shift = Signal(signed(design.CHANNEL_OFFSET_WORD.bit_length() + 1))
        m.d.comb += mixer.if_word.eq(self.settings.if_word + shift)
        for alone, sign in (Channels.A, 1), (Channels.B, -1):
            with m.If(self.settings.channels == alone):
                m.d.comb += shift.eq(sign * design.CHANNEL_OFFSET_WORD)

        channels = [Channel(0), Channel(1)]
        for n, (channel, other) in enumerate(zip(channels, (Channels.B, Channels.A), strict=True)):
            m.submodules[f"channel_{'ab'[n]}"] = channel
            wiring.connect(m, channel.bursts, wiring.flipped(self.bursts[n]))
            wiring.connect(m, channel.snapshots, wiring.flipped(self.snapshots[n]))
            m.d.comb += [
                channel.i.eq(filters.o[n]),
                channel.valid.eq(filters.o_valid),
                channel.enabled.eq(self.settings.channels != other),
                channel.wants_snapshots.eq(self.settings.snapshots),
                *(channel.now[name].eq(getattr(clock, name)) for name in SlotTime.shapes()),
            ]
            with m.If(channel.heard):
                m.d.sync += self.heard[n].eq(~self.heard[n])

        a, b = channels
        for name, events in {
            "bursts": a.heard + b.heard,
            "dropped_bursts": a.dropped_burst + b.dropped_burst,
            "dropped_snapshots": a.dropped_snapshot + b.dropped_snapshot,
            "clipped_samples": self.clipped | at_a_rail(self.sample),
        }.items():
            count = Signal.like(self.counts[name], name=name)
            m.d.sync += count.eq(count + events)
            m.d.comb += self.counts[name].eq(count)
        return m
