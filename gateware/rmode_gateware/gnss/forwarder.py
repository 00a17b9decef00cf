"""The GNSS receiver's bytes, cut into packets for the host."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.frames import VERSION, GnssPrefix, Kind
from rmode_gateware.link.packets import PACKETS

__all__ = ["GnssForwarder"]

_SLOT_BYTES = 64
_SLOTS = 64
_IDLE_BITS = 16
"""The line is idle after 2**16 clocks: 6.6 ms, or three bytes at 4800 baud."""

_LABEL = data.StructLayout({"last_place": range(_SLOT_BYTES), "second": 8, "dropped": 1})


class GnssForwarder(wiring.Component):
    """Give the bytes of `i`, unchanged, as packets of kind GNSS.

    A packet ends at 64 bytes, when `second` changes, and when the line falls idle. It names the
    `second` in which its bytes arrived. Up to 64 packets wait, each in a slot of block RAM. Bytes
    that find no slot are dropped, and the next packet says so.
    """

    i: In(stream.Signature(8, always_ready=True))
    second: In(8)
    o: Out(PACKETS)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.slots = slots = Memory(shape=8, depth=_SLOTS * _SLOT_BYTES, init=[])
        m.submodules.labels = labels = Memory(
            shape=_LABEL, depth=_SLOTS, init=[], attrs={"ram_style": "block"}
        )
        # Counts of packets. One bit more than a slot's number tells full from empty.
        filled = Signal(range(2 * _SLOTS))
        sent = Signal(range(2 * _SLOTS))
        self._fill(m, slots, labels, filled, sent)
        self._send(m, slots, labels, filled, sent)
        return m

    def _fill(self, m: Module, slots: Memory, labels: Memory, filled: Signal, sent: Signal) -> None:
        # Bytes are stored a clock late, so that a change of second is seen in time to end a packet.
        byte, arrived, second = Signal(8), Signal(), Signal(8)
        m.d.sync += [byte.eq(self.i.payload), arrived.eq(self.i.valid), second.eq(self.second)]

        place = Signal(range(_SLOT_BYTES))
        quiet_clocks = Signal(_IDLE_BITS + 1)
        begun = Signal()
        dropped = Signal()
        storing = arrived & ((filled ^ sent) != _SLOTS)

        store, label = slots.write_port(), labels.write_port()
        m.d.comb += [
            store.en.eq(storing),
            store.addr.eq(Cat(place, filled)),
            store.data.eq(byte),
            label.en.eq(storing),
            label.addr.eq(filled),
            label.data.last_place.eq(place),
            label.data.second.eq(second),
            label.data.dropped.eq(dropped),
        ]

        ends = Signal()
        with m.If(storing):
            m.d.sync += [place.eq(place + 1), begun.eq(1), quiet_clocks.eq(0)]
            m.d.comb += ends.eq((place == _SLOT_BYTES - 1) | (self.second != second))
        with m.Elif(begun):
            m.d.sync += quiet_clocks.eq(quiet_clocks + 1)
            m.d.comb += ends.eq(quiet_clocks[-1] | (self.second != second))
        with m.Elif(arrived):
            m.d.sync += dropped.eq(1)
        with m.If(ends):
            m.d.sync += [filled.eq(filled + 1), place.eq(0), begun.eq(0), dropped.eq(0)]

    def _send(self, m: Module, slots: Memory, labels: Memory, filled: Signal, sent: Signal) -> None:
        place = Signal(range(_SLOT_BYTES))
        fetch, label = slots.read_port(), labels.read_port()
        m.d.comb += [fetch.addr.eq(Cat(place, sent)), fetch.en.eq(0), label.addr.eq(sent)]

        # The label takes a clock to read, which passes while the constant bytes go out.
        length = label.data.last_place + (1 + GnssPrefix.size())
        preamble = [VERSION, Kind.GNSS, length, 0, label.data.second, label.data.dropped]
        stage = Signal(range(len(preamble) + 1))
        m.d.comb += self.o.valid.eq(filled != sent)
        with m.Switch(stage):
            for index, byte in enumerate(preamble):
                with m.Case(index):
                    m.d.comb += self.o.p.byte.eq(byte)
            with m.Default():
                m.d.comb += self.o.p.byte.eq(fetch.data)

        with m.If(self.o.valid & self.o.ready):
            with m.If(stage != len(preamble)):
                m.d.sync += stage.eq(stage + 1)
            with m.If(self.o.p.last):
                m.d.sync += [sent.eq(sent + 1), stage.eq(0), place.eq(0), self.o.p.last.eq(0)]
            with m.Elif(stage >= len(preamble) - 1):
                m.d.comb += fetch.en.eq(1)
                m.d.sync += [place.eq(place + 1), self.o.p.last.eq(place == label.data.last_place)]
