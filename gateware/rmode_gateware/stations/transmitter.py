"""The BPSK transmitter's station."""

from dataclasses import dataclass, field
from fractions import Fraction

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib.wiring import Out

from rmode_gateware.frames import BAUD, Kind
from rmode_gateware.stations.base import DeclaredStation
from rmode_gateware.transmitter import CHIP_CYCLES, Transmitter


@dataclass(eq=False, repr=False)
class TransmitterStation(DeclaredStation):
    """The test signal on `rf`, and one `TransmitterFrame` a second.

    `rf` is a `transmitter.Symbol` in the `carrier` domain, for a DDR output that takes
    `output_latency` cycles. It is OFF unless `rf_on`: the host has enabled it (or it
    `starts_enabled`), the timebase is ready and the PLL is locked. A command acts at once, and a
    frame gives both flags as they were at the end of its second.
    """

    starts_enabled: bool = False
    design_hash: int = 0
    output_latency: int = 0
    baud: int = BAUD
    chip_cycles: Fraction = field(default=CHIP_CYCLES, kw_only=True)

    def __post_init__(self) -> None:
        self._transmitter = Transmitter(self.output_latency, self.chip_cycles)
        ports = {"rf": Out(2), "rf_on": Out(1), "enabled": Out(1, init=self.starts_enabled)}
        self._assemble(Kind.TRANSMITTER, [Kind.SET_TRANSMITTER], **ports)

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.transmitter = transmitter = self._transmitter
        frame, command = self._sender.record, self._link.commands.set_transmitter

        with m.If(command.valid):
            m.d.sync += self.enabled.eq(command.p.enabled)
        m.d.sync += self.rf_on.eq(self.enabled & self._timebase.ready)
        m.d.comb += [
            transmitter.pps.eq(self.pps),
            transmitter.enable.eq(self.rf_on),
            transmitter.pll_locked.eq(self.pll_locked),
            self.rf.eq(transmitter.rf),
        ]

        was_enabled = Signal()
        was_on = Signal()
        with m.If(self._timebase.last_clock):
            m.d.sync += [was_enabled.eq(self.enabled), was_on.eq(self.rf_on)]
        m.d.comb += [frame.enabled.eq(was_enabled), frame.rf_on.eq(was_on)]
        return m
