"""The BPSK receiver's station."""

from dataclasses import dataclass

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from rmode_gateware.frames import Kind, ReceiverSettings
from rmode_gateware.plan import DEFAULT_IF_HZ, Discriminator, if_word_of
from rmode_gateware.receiver import Receiver
from rmode_gateware.receiver.channel_sender import ChannelSender
from rmode_gateware.stations.adc import AdcStation

DEFAULT_SETTINGS = ReceiverSettings(if_word_of(DEFAULT_IF_HZ), Discriminator.NARROW)


@dataclass(eq=False, repr=False)
class ReceiverStation(AdcStation):
    """ADC samples in, one `ReceiverFrame` a second out, and then the channel if it has settled.

    A command takes effect at the next PPS, so each second is measured with the settings in its
    frame. `state` is a `plan.ReceiverState`; `valid` and `overloaded` are those of the last frame.
    """

    settings: ReceiverSettings = DEFAULT_SETTINGS

    _transmitters = 1

    def __post_init__(self) -> None:
        self._receiver = Receiver(self.adc_latency, self._transmitters)
        self._assemble(Kind.RECEIVER, [Kind.SET_DISCRIMINATOR], state=Out(3), valid=Out(1))
        self._channel_sender = ChannelSender()
        self._sources.append(self._channel_sender.o)

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.receiver = receiver = self._receiver
        m.submodules.channel_sender = channel_sender = self._channel_sender
        wiring.connect(m, receiver.channel, channel_sender.channel)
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
            channel_sender.second.eq(frame.status.second),
            channel_sender.send.eq(self._sender.send & ~receiver.report.doubts.unsettled),
        ]
        with m.If(self._sender.send):
            m.d.sync += self.valid.eq(receiver.report.valid)
            m.d.sync += self.overloaded.eq(receiver.report.doubts.overloaded)
        return m
