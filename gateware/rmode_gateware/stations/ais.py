"""The AIS ranging station."""

from amaranth.build import Platform
from amaranth.hdl import Module, signed
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais.core import AisReceiver
from rmode_gateware.ais_frames import AIS_BAUD, AisSettings, Channels
from rmode_gateware.clock_plan import ClockOptions
from rmode_gateware.frames import Kind
from rmode_gateware.plan import ADC_BITS, CLOCK_HZ, DEFAULT_IF_HZ, if_word_of
from rmode_gateware.stations.base import EXTERNAL_CLOCK, FRAME_DELAY_CLOCKS, Station

__all__ = ["DEFAULT_AIS_SETTINGS", "AisStation"]

DEFAULT_AIS_SETTINGS = AisSettings(if_word_of(DEFAULT_IF_HZ), Channels.BOTH, snapshots=1)


class AisStation(Station):
    """ADC samples in; out, an `AisFrame` a second, and frames for each burst and its snapshot.

    Snapshots have the link last. A command takes effect at the next PPS. `heard` changes a bit at
    each burst of channel A or B; `dropped` and `overloaded` are high for a second in which a
    snapshot was dropped or a sample clipped.
    """

    def __init__(
        self,
        settings: AisSettings = DEFAULT_AIS_SETTINGS,
        design_hash: int = 0,
        adc_latency: int = 0,
        baud: int = AIS_BAUD,
        *,
        clock: ClockOptions = EXTERNAL_CLOCK,
        gnss_latency: int = 0,
        second_clocks: int = CLOCK_HZ,
        frame_delay_clocks: int = FRAME_DELAY_CLOCKS,
    ) -> None:
        self.settings = settings
        self.adc_latency = adc_latency
        self._receiver = AisReceiver(adc_latency)
        ports = {
            "sample": In(signed(ADC_BITS)),
            "clipped": In(1),
            "heard": Out(2),
            "dropped": Out(1),
            "overloaded": Out(1),
        }
        commands = [Kind.SET_IF, Kind.SET_CHANNELS, Kind.SET_SNAPSHOTS]
        timing = clock, gnss_latency, second_clocks, frame_delay_clocks
        super().__init__(Kind.AIS, commands, ports, design_hash, baud, *timing)
        self._sources += [*self._receiver.bursts, *self._receiver.snapshots]

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.receiver = receiver = self._receiver
        frame = self._sender.record
        settings = self._settings(m, self.settings)
        m.d.comb += [
            receiver.sample.eq(self.sample),
            receiver.clipped.eq(self.clipped),
            receiver.pps.eq(self.pps),
            receiver.ready.eq(self._timebase.ready),
            receiver.settings.eq(settings),
            self.heard.eq(receiver.heard),
        ]
        with m.If(self._timebase.last_clock):
            counts, before = receiver.counts, frame.counts
            m.d.sync += [
                frame.settings.eq(settings),
                frame.counts.eq(counts),
                self.dropped.eq(counts.dropped_snapshots != before.dropped_snapshots),
                self.overloaded.eq(counts.clipped_samples != before.clipped_samples),
            ]
        return m
