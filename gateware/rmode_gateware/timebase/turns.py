"""The schedule by which the ends of a two-way path take turns."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.layout import layout_of
from rmode_gateware.plan import CLOCK_HZ, GUARD_PERIODS, PERIODS_PER_SECOND
from rmode_gateware.two_way_frames import Place, Schedule, SetSchedule

__all__ = ["TurnKeeper"]


class TurnKeeper(wiring.Component):
    """Counts seconds into turns, with no host, and says when this end may transmit.

    `last_clock` is the clock before each PPS, and `next_second` the count of the second that it
    opens. `ours` is high in our own turn but for the guard at its start, which lets the ends'
    clocks differ by that much. A PPS that is not `ready` may jump, so that stops the schedule
    until the next `command`.
    """

    command: In(stream.Signature(layout_of(SetSchedule), always_ready=True))
    last_clock: In(1)
    next_second: In(32)
    ready: In(1)
    schedule: Out(layout_of(Schedule))
    place: Out(layout_of(Place))
    running: Out(1)
    ours: Out(1)

    def __init__(self, second_clocks: int = CLOCK_HZ) -> None:
        self.guard_clocks = second_clocks * GUARD_PERIODS // PERIODS_PER_SECOND
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        schedule, place, command = self.schedule, self.place, self.command
        waiting = Signal()
        start = Signal(32)
        guard = Signal(range(self.guard_clocks + 1))

        with m.If(guard != 0):
            m.d.sync += guard.eq(guard - 1)
        with m.If(self.last_clock & waiting & (self.next_second == start)):
            m.d.sync += [waiting.eq(0), self.running.eq(1), guard.eq(self.guard_clocks)]
        with m.If(self.last_clock & self.running):
            m.d.sync += place.age_s.eq(place.age_s + 1)
            with m.If(place.age_s == schedule.turn_s - 1):
                m.d.sync += [place.age_s.eq(0), place.turn.eq(place.turn + 1)]
                m.d.sync += guard.eq(self.guard_clocks)
                with m.If(place.turn == schedule.turns - 1):
                    m.d.sync += place.turn.eq(0)
        with m.If(command.valid):
            m.d.sync += [schedule.eq(command.p.schedule), place.eq(command.p.place)]
            m.d.sync += [start.eq(command.p.start), waiting.eq(1), self.running.eq(0)]
        with m.If(~self.ready):
            m.d.sync += [waiting.eq(0), self.running.eq(0)]
        m.d.comb += self.ours.eq(self.running & (place.turn == schedule.own) & (guard == 0))
        return m
