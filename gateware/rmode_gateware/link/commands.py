"""Bytes in, checked commands out."""

import zlib
from collections.abc import Callable, Sequence

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Signal, Value
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais_frames import Channels
from rmode_gateware.beacon_frames import ORDER_LIMITS, STORE_WORDS
from rmode_gateware.clock_plan import QErrUse
from rmode_gateware.frames import CRC_BYTES, PAYLOADS, SYNC, Header, Kind
from rmode_gateware.layout import layout_of
from rmode_gateware.link.crc import Crc32
from rmode_gateware.link.packets import header_of
from rmode_gateware.plan import IF_FRACTION_BITS, IF_GUARD_HZ, Discriminator, if_word_of
from rmode_gateware.selftest_plan import LARGEST
from rmode_gateware.two_way_frames import MAX_OFFSET, MAX_TURN_S, MAX_TURNS, MIN_TURN_S, TimeSource

__all__ = ["CommandDecoder", "command_signature"]


def _clears_its_image(command: data.View) -> Value:
    """The rule of `plan.if_word_of`, on the word's place within its Nyquist zone."""
    zone_bits = IF_FRACTION_BITS - 1
    place, guard = command.if_word[:zone_bits], if_word_of(IF_GUARD_HZ)
    return (place >= guard) & (place <= (1 << zone_bits) - guard)


def _is_a_schedule(command: data.View) -> Value:
    schedule, place = command.schedule, command.place
    turns = (schedule.own < schedule.turns) & (place.turn < schedule.turns)
    seconds = (schedule.turn_s >= MIN_TURN_S) & (place.age_s < schedule.turn_s)
    return turns & seconds & (schedule.turns <= MAX_TURNS) & (schedule.turn_s <= MAX_TURN_S)


def _is_an_order(command: data.View) -> Value:
    fields = ((command.order[name], limits) for name, limits in ORDER_LIMITS.items())
    return Cat((field >= limits.start) & (field < limits.stop) for field, limits in fields).all()


_IS_LEGAL: dict[Kind, Callable[[data.View], Value]] = {
    Kind.SET_IF: _clears_its_image,
    Kind.SET_DISCRIMINATOR: lambda command: command.discriminator.matches(*Discriminator),
    Kind.SET_TRANSMITTER: lambda command: command.enabled.matches(0, 1),
    Kind.SET_CABLE_DELAY: lambda command: Const(1),
    Kind.SET_Q_ERR: lambda command: command.q_err.matches(*QErrUse),
    Kind.SET_CHANNELS: lambda command: command.channels.matches(*Channels),
    Kind.SET_SNAPSHOTS: lambda command: command.snapshots.matches(0, 1),
    Kind.SEND_ADC: lambda command: Const(1),
    Kind.SET_SIGNAL_DELAY: lambda command: command.delay <= LARGEST.delay,
    Kind.SET_SIGNAL_NOISE: lambda command: command.noise <= LARGEST.noise,
    Kind.SET_SCHEDULE: _is_a_schedule,
    Kind.SET_OFFSET: lambda command: abs(command.offset) <= MAX_OFFSET,
    Kind.SET_TIME_SOURCE: lambda command: command.time_source.matches(*TimeSource),
    Kind.LOAD_BITS: lambda command: command.address < STORE_WORDS,
    Kind.QUEUE_BURST: _is_an_order,
    Kind.KEEP_ALIVE: lambda command: Const(1),
}


def command_signature(kinds: Sequence[Kind]) -> wiring.Signature:
    """A stream for each kind of command, named after it: `set_if` for `Kind.SET_IF`."""
    if strangers := [kind.name for kind in kinds if kind not in _IS_LEGAL]:
        raise ValueError(f"not a command: {', '.join(strangers)}")
    return wiring.Signature(
        {
            kind.name.lower(): Out(stream.Signature(layout_of(PAYLOADS[kind]), always_ready=True))
            for kind in kinds
        }
    )


class CommandDecoder(wiring.Component):
    """Give, for one clock, each command whose version, kind, length, CRC and value are right.

    The search for a header never pauses, and each find abandons the frame in progress. So a
    command is obeyed whatever came just before it, with no time-out. Bytes must come at least
    ten clocks apart.
    """

    def __init__(self, kinds: Sequence[Kind]) -> None:
        self.kinds = tuple(kinds)
        super().__init__(
            {
                "i": In(stream.Signature(8, always_ready=True)),
                "commands": Out(command_signature(kinds)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.crc = crc = Crc32()
        longest = max(PAYLOADS[kind].size() for kind in self.kinds)
        recent = Signal(8 * (len(SYNC) + Header.size()))
        payload = Signal(8 * longest)
        bytes_left = Signal(range(longest + CRC_BYTES + 1))
        collecting = Signal(range(len(self.kinds)))
        arrived = Signal()
        complete = Signal()

        m.d.comb += [crc.i.payload.eq(self.i.payload), crc.i.valid.eq(self.i.valid)]
        m.d.sync += arrived.eq(self.i.valid)
        with m.If(crc.i.ready):
            m.d.sync += complete.eq(0)
        with m.If(self.i.valid):
            m.d.sync += recent.eq(Cat(recent[8:], self.i.payload))
            with m.If(bytes_left > CRC_BYTES):
                m.d.sync += payload.eq(Cat(payload[8:], self.i.payload))
            with m.If(bytes_left != 0):
                m.d.sync += [bytes_left.eq(bytes_left - 1), complete.eq(bytes_left == 1)]

        for index, kind in enumerate(self.kinds):
            header, size = header_of(kind), PAYLOADS[kind].size()
            with m.If(arrived):
                with m.If(recent == int.from_bytes(SYNC + header, "little")):
                    m.d.comb += [crc.load.eq(1), crc.seed.eq(zlib.crc32(header))]
                    m.d.sync += [collecting.eq(index), bytes_left.eq(size + CRC_BYTES)]
                    m.d.sync += complete.eq(0)

            command = getattr(self.commands, kind.name.lower())
            m.d.comb += command.payload.eq(payload[-8 * size :])
            m.d.sync += command.valid.eq(0)
            with m.If(complete & crc.i.ready & (collecting == index)):
                intact = crc.crc == Crc32.RESIDUE
                m.d.sync += command.valid.eq(intact & _IS_LEGAL[kind](command.payload))
        return m
