"""The BPSK receiver's station."""

from amaranth.build import Platform
from amaranth.hdl import Module, signed
from amaranth.lib.wiring import In, Out

from rmode_gateware.clock_plan import ClockOptions
from rmode_gateware.frames import (
    BAUD,
    Kind,
    ReceiverSettings,
)
from rmode_gateware.plan import ADC_BITS, CLOCK_HZ, DEFAULT_IF_HZ, Discriminator, if_word_of
from rmode_gateware.receiver import Receiver
from rmode_gateware.stations.base import EXTERNAL_CLOCK, FRAME_DELAY_CLOCKS, Station

DEFAULT_SETTINGS = ReceiverSettings(if_word_of(DEFAULT_IF_HZ), Discriminator.NARROW)


class ReceiverStation(Station):
    """ADC samples in, one `ReceiverFrame` a second out.

    A sample arrives `adc_latency` clocks after it was taken. It starts with `settings`; a command
    takes effect at the next PPS, so each second is measured with the settings in its frame.
    `state` is a `plan.ReceiverState`; `valid` and `overloaded` are those of the last frame.
    """

    def __init__(
        self,
        settings: ReceiverSettings = DEFAULT_SETTINGS,
        design_hash: int = 0,
        adc_latency: int = 0,
        baud: int = BAUD,
        *,
        clock: ClockOptions = EXTERNAL_CLOCK,
        gnss_latency: int = 0,
        second_clocks: int = CLOCK_HZ,
        frame_delay_clocks: int = FRAME_DELAY_CLOCKS,
    ) -> None:
        self.settings = settings
        self.adc_latency = adc_latency
        self._receiver = Receiver(adc_latency)
        ports = {
            "sample": In(signed(ADC_BITS)),
            "clipped": In(1),
            "state": Out(3),
            "valid": Out(1),
            "overloaded": Out(1),
        }
        commands = [Kind.SET_IF, Kind.SET_DISCRIMINATOR]
        super().__init__(
            Kind.RECEIVER,
            commands,
            ports,
            design_hash,
            baud,
            clock,
            gnss_latency,
            second_clocks,
            frame_delay_clocks,
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.receiver = receiver = self._receiver
        frame, settings = self._sender.record, self._settings(m, self.settings)
        with m.If(self._timebase.last_clock):
            m.d.sync += frame.settings.eq(settings)
        m.d.comb += [
            receiver.sample.eq(self.sample),
            receiver.clipped.eq(self.clipped),
            receiver.pps.eq(self.pps),
            receiver.settings.eq(settings),
            frame.report.eq(receiver.report),
            self.state.eq(receiver.state),
        ]
        with m.If(self._sender.send):
            m.d.sync += self.valid.eq(receiver.report.valid)
            m.d.sync += self.overloaded.eq(receiver.report.doubts.overloaded)
        return m
