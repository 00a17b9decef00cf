"""What every station with an ADC has."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from amaranth.build import Platform
from amaranth.hdl import Module, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.adc_frames import USUAL_WIRING, AdcWiring
from rmode_gateware.adc_tap import AdcTap
from rmode_gateware.frames import BAUD, Kind
from rmode_gateware.plan import ADC_BITS
from rmode_gateware.record import Record
from rmode_gateware.stations.base import DeclaredStation


@dataclass(eq=False, repr=False)
class AdcStation(DeclaredStation):
    """A `sample`, and whether it `clipped`, arrive `adc_latency` clocks after it was taken.

    It starts with `settings`, whose `if_word` a command can change. A subclass drives `overloaded`.
    On request it sends a block of the words that `adc_wiring` decoded, when the link is free.
    """

    settings: Record
    design_hash: int = 0
    adc_latency: int = 0
    baud: int = BAUD
    adc_wiring: AdcWiring = field(default=USUAL_WIRING, kw_only=True)

    def _assemble(self, kind: Kind, commands: Sequence[Kind], **ports: wiring.Member) -> None:
        adc = {"sample": In(signed(ADC_BITS)), "clipped": In(1), "overloaded": Out(1)}
        super()._assemble(kind, [Kind.SET_IF, *commands, Kind.SEND_ADC], **adc, **ports)
        self._tap = AdcTap(self.adc_wiring)
        self._idle_sources.append(self._tap.o)

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.adc_tap = tap = self._tap
        wiring.connect(m, self._link.commands.send_adc, tap.request)
        m.d.comb += [tap.sample.eq(self.sample), tap.clipped.eq(self.clipped)]
        return m

    def _range_on_bursts(self, m: Module, receiver: wiring.Component) -> None:
        """Feeds a receiver of bursts, and puts its settings and `counts` in the second's frame."""
        frame = self._sender.record
        settings = self._settings(m, self.settings)
        m.d.comb += [
            receiver.sample.eq(self.sample),
            receiver.clipped.eq(self.clipped),
            receiver.pps.eq(self.pps),
            receiver.ready.eq(self._timebase.ready),
            receiver.settings.eq(settings),
        ]
        with m.If(self._timebase.last_clock):
            counts, before = receiver.counts, frame.counts
            m.d.sync += [
                frame.settings.eq(settings),
                frame.counts.eq(counts),
                self.dropped.eq(counts.dropped_snapshots != before.dropped_snapshots),
                self.overloaded.eq(counts.clipped_samples != before.clipped_samples),
            ]
