"""The ranging beacon's station."""

from dataclasses import dataclass

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal, signed
from amaranth.lib.wiring import Out

from rmode_gateware.beacon import Beacon, HostWatch
from rmode_gateware.beacon_frames import DAC_BITS, Switch
from rmode_gateware.clock_plan import ClockState
from rmode_gateware.frames import BAUD, Kind
from rmode_gateware.stations.base import DeclaredStation

COMMANDS = Kind.SET_TRANSMITTER, Kind.LOAD_BITS, Kind.QUEUE_BURST, Kind.KEEP_ALIVE


@dataclass(eq=False, repr=False)
class BeaconStation(DeclaredStation):
    """The bursts that the host queues, on `dac`, and one `BeaconFrame` a second.

    `dac` is `output_latency` clocks early. It is zero and `rf_on` is low unless the beacon is
    `enabled`, which lasts only while the host is heard, and the clock is aligned and disciplined.
    """

    design_hash: int = 0
    output_latency: int = 0
    baud: int = BAUD

    def __post_init__(self) -> None:
        self._beacon = Beacon(self.output_latency, self.second_clocks)
        self._watch = HostWatch()
        ports = {"dac": Out(signed(DAC_BITS)), "rf_on": Out(1), "enabled": Out(1)}
        self._assemble(Kind.BEACON, COMMANDS, **ports)

    def elaborate(self, platform: Platform | None) -> Module:
        m = super().elaborate(platform)
        m.submodules.beacon = beacon = self._beacon
        m.submodules.watch = watch = self._watch
        timebase = self._timebase
        disciplined = self.clock_state.matches(*(each for each in ClockState if each.disciplined))
        m.d.comb += [
            watch.last_clock.eq(timebase.last_clock),
            self.enabled.eq(watch.switch == Switch.ON),
            beacon.last_clock.eq(timebase.last_clock),
            beacon.next_second.eq(timebase.second + 2),
            beacon.allowed.eq(self.enabled & timebase.ready & disciplined),
            self.dac.eq(beacon.sample),
            self.rf_on.eq(beacon.rf_on),
        ]
        self._obey(m)
        self._report(m)
        return m

    def _obey(self, m: Module) -> None:
        beacon, watch, commands = self._beacon, self._watch, self._link.commands
        switch, load, queue = commands.set_transmitter, commands.load_bits, commands.queue_burst
        for command in load, queue, commands.keep_alive:
            with m.If(command.valid):
                m.d.comb += [watch.serial.valid.eq(1), watch.serial.payload.eq(command.p.serial)]
        m.d.comb += [
            watch.set.valid.eq(switch.valid),
            watch.set.payload.eq(switch.p.enabled),
            watch.room.eq(beacon.orders.ready | ~queue.valid),
            beacon.clear.eq(switch.valid | ~self.enabled),
            beacon.load.valid.eq(load.valid & watch.taken),
            beacon.load.payload.eq(load.payload),
            beacon.orders.valid.eq(queue.valid & watch.taken),
            beacon.orders.payload.eq(queue.p.order),
        ]

    def _report(self, m: Module) -> None:
        beacon, report = self._beacon, self._sender.record.report
        so_far, now = Signal.like(report), Signal.like(report)
        m.d.comb += [
            now.switch.eq(self._watch.switch),
            now.bursts.eq(so_far.bursts + beacon.sent),
            now.dropped.eq(so_far.dropped + (beacon.dropped & ~so_far.dropped.all())),
            now.rf_on.eq(so_far.rf_on | self.rf_on),
        ]
        m.d.sync += so_far.eq(now)
        with m.If(self._timebase.last_clock):
            m.d.sync += [report.eq(now), Cat(so_far).eq(0)]
