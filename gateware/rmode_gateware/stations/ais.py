"""The AIS ranging station."""

from dataclasses import dataclass

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib.wiring import Out

from rmode_gateware.ais.core import AisReceiver
from rmode_gateware.ais_frames import AIS_BAUD, AisSettings, Channels
from rmode_gateware.frames import Kind
from rmode_gateware.plan import DEFAULT_IF_HZ, if_word_of
from rmode_gateware.stations.adc import AdcStation

__all__ = ["DEFAULT_AIS_SETTINGS", "AisStation"]

DEFAULT_AIS_SETTINGS = AisSettings(if_word_of(DEFAULT_IF_HZ), Channels.BOTH, snapshots=1)


@dataclass(eq=False, repr=False)
class AisStation(AdcStation):
    """ADC samples in; out, an `AisFrame` a second, and frames for each burst and its snapshot.

    Snapshots yield to bursts. A command takes effect at the next PPS. `heard` changes a bit at
    each burst of channel A or B; `dropped` and `overloaded` are high for a second in which a
    snapshot was dropped or a sample clipped.
    """

    settings: AisSettings = DEFAULT_AIS_SETTINGS
    baud: int = AIS_BAUD

    def __post_init__(self) -> None:
        self._receiver = AisReceiver(self.adc_latency)
        commands = [Kind.SET_CHANNELS, Kind.SET_SNAPSHOTS]
        self._assemble(Kind.AIS, commands, heard=Out(2), dropped=Out(1))
        self._sources += [*self._receiver.bursts, *self._receiver.snapshots]

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.receiver = receiver = self._receiver
        self._range_on_bursts(m, receiver)
        m.d.comb += self.heard.eq(receiver.heard)
        return m
