"""One end of a two-way path: a receiver and a transmitter on one timebase."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import wiring
from amaranth.lib.wiring import Out

from rmode_gateware.frames import Kind
from rmode_gateware.stations.receiver import ReceiverStation
from rmode_gateware.timebase.turns import TurnKeeper
from rmode_gateware.transmitter import CHIP_CYCLES, Transmitter
from rmode_gateware.two_way_frames import MAX_TURNS, STEP_UNIT, SetTimeSource, TimeSource

COMMANDS = Kind.SET_TRANSMITTER, Kind.SET_SCHEDULE, Kind.SET_OFFSET, Kind.SET_TIME_SOURCE
"""Those that it takes beside a receiver's."""


@dataclass(eq=False, repr=False)
class TwoWayStation(ReceiverStation):
    """A `ReceiverStation` that sends `TwoWayFrame`s, and the test signal on `rf` in its own turn.

    `rf` is as a `TransmitterStation`'s. It is OFF unless `rf_on`: the host has `enabled` it, a
    schedule runs, the turn is ours and the PLL is locked. The receiver hears every turn, and
    remembers each end's delay and carrier. The timebase can steer on offsets that the host sends.
    """

    output_latency: int = 0
    chip_cycles: Fraction = field(default=CHIP_CYCLES, kw_only=True)

    _transmitters = MAX_TURNS

    def _assemble(self, kind: Kind, commands: Sequence[Kind], **ports: wiring.Member) -> None:
        self._transmitter = Transmitter(self.output_latency, self.chip_cycles)
        self._keeper = TurnKeeper(self.second_clocks)
        ports |= {"rf": Out(2), "rf_on": Out(1), "enabled": Out(1)}
        super()._assemble(Kind.TWO_WAY, [*commands, *COMMANDS], **ports)

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        self._take_turns(m)
        self._transfer_time(m)
        return m

    def _take_turns(self, m: Module) -> None:
        m.submodules.transmitter = transmitter = self._transmitter
        m.submodules.keeper = keeper = self._keeper
        timebase, commands, report = self._timebase, self._link.commands, self._sender.record.turns
        wiring.connect(m, commands.set_schedule, keeper.command)
        with m.If(commands.set_transmitter.valid):
            m.d.sync += self.enabled.eq(commands.set_transmitter.p.enabled)
        m.d.sync += self.rf_on.eq(self.enabled & keeper.ours)
        m.d.comb += [
            keeper.last_clock.eq(timebase.last_clock),
            keeper.next_second.eq(timebase.second + 2),
            keeper.ready.eq(timebase.ready),
            self._receiver.source.eq(keeper.place.turn),
            transmitter.pps.eq(self.pps),
            transmitter.enable.eq(self.rf_on),
            transmitter.pll_locked.eq(self.pll_locked),
            self.rf.eq(transmitter.rf),
        ]
        with m.If(timebase.last_clock):
            m.d.sync += [
                report.schedule.eq(keeper.schedule),
                report.place.eq(keeper.place),
                report.running.eq(keeper.running),
                report.enabled.eq(self.enabled),
                report.rf_on.eq(self.rf_on),
            ]

    def _transfer_time(self, m: Module) -> None:
        timebase = self._timebase
        source = self._settings(m, SetTimeSource(TimeSource.GNSS)).time_source
        wiring.connect(m, self._link.commands.set_offset, timebase.offset)
        m.d.comb += timebase.transfer.eq(source == TimeSource.TRANSFER)
        step, _ = self.clock.steering_range or (0.0, 0)
        m.d.comb += self._sender.record.steering_step.eq(round(step / STEP_UNIT))
        with m.If(timebase.last_clock):
            m.d.sync += self._sender.record.time_source.eq(source)
