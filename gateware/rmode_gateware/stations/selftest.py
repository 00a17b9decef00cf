"""A receiver station that makes its own PPS and its own signal."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.frames import BAUD, Kind
from rmode_gateware.layout import layout_of
from rmode_gateware.selftest import SignalGenerator
from rmode_gateware.selftest_plan import DEFAULT_SIGNAL, SignalSettings
from rmode_gateware.stations.receiver import DEFAULT_SETTINGS, ReceiverStation
from rmode_gateware.timebase.divider import PpsDivider

_PORTS = (
    *("uart_rx", "uart_tx", "pll_locked"),
    *("heartbeat", "health", "clock_state", "state", "valid", "overloaded"),
)


@dataclass(eq=False, repr=False)
class _MarkedReceiver(ReceiverStation):
    """Sends `SelfTestFrame`s, and keeps the `signal` that is to be made."""

    first_signal: SignalSettings = field(kw_only=True)

    def _assemble(self, kind: Kind, commands: Sequence[Kind], **ports: wiring.Member) -> None:
        commands = [*commands, Kind.SET_SIGNAL_DELAY, Kind.SET_SIGNAL_NOISE]
        super()._assemble(Kind.SELF_TEST, commands, signal=Out(layout_of(SignalSettings)), **ports)

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.d.comb += self.signal.eq(self._settings(m, self.first_signal))
        with m.If(self._timebase.last_clock):
            m.d.sync += self._sender.record.signal.eq(self.signal)
        return m


class SelfTestStation(wiring.Component):
    """A `ReceiverStation` fed by a `SignalGenerator`, with those of its ports that remain.

    It sends one `SelfTestFrame` a second, and never a `ReceiverFrame`. It starts with `signal`,
    which commands change from the next PPS.
    """

    def __init__(
        self, signal: SignalSettings = DEFAULT_SIGNAL, design_hash: int = 0, baud: int = BAUD
    ) -> None:
        self.design_hash, self.baud = design_hash, baud
        self._station = _MarkedReceiver(
            DEFAULT_SETTINGS, design_hash, SignalGenerator.LATENCY, baud, first_signal=signal
        )
        super().__init__({name: self._station.signature.members[name] for name in _PORTS})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.station = station = self._station
        m.submodules.generator = generator = SignalGenerator()
        m.submodules.pulses = pulses = PpsDivider(station.second_clocks)
        m.d.comb += [
            station.gnss_pps.eq(pulses.pps),
            generator.pps.eq(station.pps),
            generator.settings.eq(station.signal),
            station.sample.eq(generator.sample),
        ]
        for name, port in self.signature.members.items():
            outer, inner = getattr(self, name), getattr(station, name)
            m.d.comb += inner.eq(outer) if port.flow == In else outer.eq(inner)
        return m
