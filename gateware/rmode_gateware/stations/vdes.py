"""The VDES ranging station."""

from dataclasses import dataclass

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib.wiring import Out

from rmode_gateware.frames import Kind
from rmode_gateware.plan import DEFAULT_IF_HZ, if_word_of
from rmode_gateware.stations.adc import AdcStation
from rmode_gateware.vdes import VdesReceiver
from rmode_gateware.vdes_frames import VDES_BAUD, VdesSettings

__all__ = ["DEFAULT_VDES_SETTINGS", "VdesStation"]

DEFAULT_VDES_SETTINGS = VdesSettings(if_word_of(DEFAULT_IF_HZ))


@dataclass(eq=False, repr=False)
class VdesStation(AdcStation):
    """ADC samples in; out, a `VdesFrame` a second, and the frames of each burst's snapshot.

    `heard` changes at each snapshot. `dropped` and `overloaded` are high for a second in which a
    snapshot was dropped or a sample clipped.
    """

    settings: VdesSettings = DEFAULT_VDES_SETTINGS
    baud: int = VDES_BAUD

    def __post_init__(self) -> None:
        self._receiver = VdesReceiver(self.adc_latency)
        self._assemble(Kind.VDES, [], heard=Out(1), dropped=Out(1))
        self._sources.append(self._receiver.snapshots)

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.receiver = self._receiver
        self._range_on_bursts(m, self._receiver)
        m.d.comb += self.heard.eq(self._receiver.counts.snapshots[0])
        return m
