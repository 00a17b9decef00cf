"""What every station has."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.clock_plan import ClockOptions
from rmode_gateware.frames import PAYLOADS, Health, Kind, envelope
from rmode_gateware.layout import layout_of
from rmode_gateware.link import PacketArbiter, RecordSender, SerialLink, bit_clocks_of
from rmode_gateware.link.uart import BYTE_BITS
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.record import Record
from rmode_gateware.stations.clock import CLOCK_PINS, StationClock

FRAME_DELAY_CLOCKS = CLOCK_HZ // 1000
"""From a PPS to the frame for the second that it ends."""
_FRAME_DEADLINE_CLOCKS = CLOCK_HZ // 40
"""From a PPS to the end of that frame, so that its arrival can date it. GNSS may double this."""
EXTERNAL_CLOCK = ClockOptions()


class Station(wiring.Component):
    """What all stations share: a clock, a serial link, and one frame for each second.

    The first clock after reset is a PPS. The pins of `StationClock` and `uart_rx` are
    asynchronous; `gnss_pps` and `gnss_fraction` come from a `Vernier`, `gnss_latency` clocks late.
    `heartbeat` changes at each PPS, `health` is that of the last whole second, and `clock_state`
    is a `clock_plan.ClockState`.

    A subclass extends `elaborate`: it fills in the rest of `_sender.record`, and obeys
    `_link.commands`. It may add packet streams to `_sources`, which have the link in that order,
    and before `_idle_sources`.

    `second_clocks` and `frame_delay_clocks` shorten time for test benches.
    """

    def __init__(
        self,
        kind: Kind,
        commands: Sequence[Kind],
        ports: Mapping[str, wiring.Member],
        design_hash: int,
        baud: int,
        clock: ClockOptions,
        gnss_latency: int,
        second_clocks: int,
        frame_delay_clocks: int,
    ) -> None:
        if not 0 <= design_hash < 1 << 32:
            raise ValueError(f"the design hash must fit in 32 bits, and {design_hash:#x} does not")
        frame_bits = BYTE_BITS * len(envelope(kind, bytes(PAYLOADS[kind].size())))
        # The clock's report changes at mid-second.
        spare_clocks = min(_FRAME_DEADLINE_CLOCKS, second_clocks // 2) - frame_delay_clocks
        if frame_bits * bit_clocks_of(baud) > spare_clocks:
            raise ValueError(
                f"{baud} baud is too slow: a frame's {frame_bits} bits must leave within"
                f" {1000 * spare_clocks / CLOCK_HZ:g} ms"
            )
        self.design_hash = design_hash
        self.baud = baud
        self.frame_delay_clocks = frame_delay_clocks
        self.clock = clock
        self._clock = StationClock(clock, gnss_latency, second_clocks)
        self._timebase = self._clock.timebase
        self._sender = RecordSender(kind)
        self._sources = [self._sender.o, self._clock.packets]
        self._idle_sources: list[wiring.PureInterface] = []
        self._commands = [*commands, Kind.SET_CABLE_DELAY, Kind.SET_Q_ERR]
        self._link = SerialLink(self._commands, baud)
        super().__init__(
            {
                **CLOCK_PINS,
                "uart_rx": In(1, init=1),
                "uart_tx": Out(1, init=1),
                "pps": Out(1, init=1),
                "heartbeat": Out(1),
                "health": Out(layout_of(Health)),
                "clock_state": Out(3),
                **ports,
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.clock = clock = self._clock
        m.submodules.sender = sender = self._sender
        m.submodules.link = link = self._link
        sources = self._sources + self._idle_sources
        m.submodules.arbiter = arbiter = PacketArbiter(len(sources))
        for source, lane in zip(sources, arbiter.i, strict=True):
            wiring.connect(m, source, lane)
        wiring.connect(m, arbiter.o, link.packets)
        for name, pin in CLOCK_PINS.items():
            outer, inner = getattr(self, name), getattr(clock, name)
            m.d.comb += inner.eq(outer) if pin.flow == In else outer.eq(inner)

        timebase, status = self._timebase, sender.record.status
        settings = self._settings(m, self.clock.settings)
        m.d.comb += [
            timebase.settings.eq(settings),
            link.rx.eq(self.uart_rx),
            self.uart_tx.eq(link.tx),
            self.pps.eq(timebase.pps),
            self.heartbeat.eq(timebase.second[0]),
            self.health.eq(timebase.health),
            self.clock_state.eq(timebase.report.state),
            status.second.eq(timebase.second),
            status.design_hash.eq(self.design_hash),
            status.health.eq(timebase.health),
            status.clock.eq(timebase.report),
            status.clock_settings.eq(settings),
            status.oscillator.eq(self.clock.oscillator),
        ]

        # A timer of its own, since a step moves the divider's count.
        until_frame = Signal(range(self.frame_delay_clocks + 1))
        with m.If(timebase.last_clock):
            m.d.sync += until_frame.eq(self.frame_delay_clocks)
        with m.Elif(until_frame != 0):
            m.d.sync += until_frame.eq(until_frame - 1)
        m.d.comb += sender.send.eq(until_frame == 1)
        return m

    def _settings(self, m: Module, initial: Record) -> Signal:
        """Those in force. A command sets the field of its own name, from the next PPS."""
        layout = layout_of(type(initial))
        commanded = Signal(layout, init=layout.from_bits(initial.to_bits()))
        in_force = Signal.like(commanded)
        for kind in self._commands:
            command = getattr(self._link.commands, kind.name.lower())
            for name in PAYLOADS[kind].shapes().keys() & initial.shapes().keys():
                with m.If(command.valid):
                    m.d.sync += commanded[name].eq(command.p[name])
        with m.If(self._timebase.last_clock):
            m.d.sync += in_force.eq(commanded)
        return in_force


@dataclass(eq=False, repr=False, kw_only=True)
class DeclaredStation(Station):
    """A station whose arguments are the fields of a dataclass, so that these are written once.

    A subclass adds its own, `design_hash` and `baud` among them, and its `__post_init__` calls
    `_assemble`.
    """

    clock: ClockOptions = EXTERNAL_CLOCK
    gnss_latency: int = 0
    second_clocks: int = CLOCK_HZ
    frame_delay_clocks: int = FRAME_DELAY_CLOCKS

    def _assemble(self, kind: Kind, commands: Sequence[Kind], **ports: wiring.Member) -> None:
        timing = self.clock, self.gnss_latency, self.second_clocks, self.frame_delay_clocks
        Station.__init__(self, kind, commands, ports, self.design_hash, self.baud, *timing)
