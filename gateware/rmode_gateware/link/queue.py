"""A queue of packets that are sent only if they turn out to be wanted."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.frames import VERSION, Kind
from rmode_gateware.link.packets import PACKETS

__all__ = ["PAYLOAD_BYTES", "PacketQueue"]

PAYLOAD_BYTES = stream.Signature(PACKETS.members["payload"].shape, always_ready=True)


class PacketQueue(wiring.Component):
    """Takes payloads of up to 255 bytes, and gives them as packets of one kind after `commit`.

    `rollback` forgets all that came since the last commit. Once a byte has found no room,
    `overflowed` stays high until then and `commit` does nothing, so payloads go whole or not at
    all. The clock after a payload's last byte must be idle.
    """

    i: In(PAYLOAD_BYTES)
    commit: In(1)
    rollback: In(1)
    overflowed: Out(1)
    o: Out(PACKETS)

    def __init__(self, kind: Kind, depth: int) -> None:
        if depth < 256 or depth.bit_count() != 1:
            raise ValueError(f"depth must be a power of two from 256 up, not {depth}")
        self.kind, self.depth = kind, depth
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.ring = ring = Memory(shape=8, depth=self.depth, init=[])
        committed = Signal(range(self.depth))
        fetched = Signal(range(self.depth))
        self._fill(m, ring, committed, fetched)
        self._send(m, ring, committed, fetched)
        return m

    def _fill(self, m: Module, ring: Memory, committed: Signal, fetched: Signal) -> None:
        # Each payload lies behind a byte for its length, which is filled in when that is known.
        head = Signal.like(committed)
        length = Signal(8)
        place = (head + length + 1)[: len(head)]
        closing = Signal()
        write = ring.write_port()
        m.d.sync += [write.en.eq(0), closing.eq(0)]
        with m.If(self.rollback):
            m.d.sync += [head.eq(committed), length.eq(0), self.overflowed.eq(0)]
        with m.Elif(closing):
            m.d.sync += [write.en.eq(1), write.addr.eq(head), write.data.eq(length)]
            m.d.sync += [head.eq(place), length.eq(0)]
        with m.Elif(self.i.valid & ~self.overflowed):
            # The next payload's length and first byte must stay clear of the reader too.
            with m.If((fetched - place)[: len(head)].matches(1, 2)):
                m.d.sync += self.overflowed.eq(1)
            with m.Else():
                m.d.sync += [write.en.eq(1), write.addr.eq(place), write.data.eq(self.i.p.byte)]
                m.d.sync += [length.eq(length + 1), closing.eq(self.i.p.last)]
        with m.If(self.commit & ~self.overflowed):
            m.d.sync += committed.eq(head)

    def _send(self, m: Module, ring: Memory, committed: Signal, fetched: Signal) -> None:
        read = ring.read_port()
        m.d.comb += [read.addr.eq(fetched), read.en.eq(0)]
        left = Signal(8)
        header_place = Signal(2)

        def fetch() -> None:
            m.d.comb += read.en.eq(1)
            m.d.sync += fetched.eq(fetched + 1)

        with m.FSM():
            with m.State("idle"), m.If(fetched != committed):
                fetch()
                m.next = "header"

            with m.State("header"):
                m.d.comb += self.o.valid.eq(1)
                with m.Switch(header_place):
                    for place, byte in enumerate([VERSION, self.kind, read.data, 0]):
                        with m.Case(place):
                            m.d.comb += self.o.p.byte.eq(byte)
                with m.If(self.o.ready):
                    m.d.sync += [header_place.eq(header_place + 1), left.eq(read.data)]
                    with m.If(header_place.all()):
                        fetch()
                        m.next = "payload"

            with m.State("payload"):
                m.d.comb += [self.o.valid.eq(1), self.o.p.byte.eq(read.data)]
                m.d.comb += self.o.p.last.eq(left == 1)
                with m.If(self.o.ready & self.o.p.last):
                    m.next = "idle"
                with m.Elif(self.o.ready):
                    fetch()
                    m.d.sync += left.eq(left - 1)
