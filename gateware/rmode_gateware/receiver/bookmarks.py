"""Where each of several transmitters was last tracked."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, signed
from amaranth.lib import data, wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from rmode_gateware.dsp.design import OFFSET_BITS
from rmode_gateware.receiver.edges import DELAY

BOOKMARK = data.StructLayout({"known": 1, "offset": signed(OFFSET_BITS), "delay": DELAY})
"""The carrier's offset and the code's delay."""


class Bookmarks(wiring.Component):
    """Keeps `here`, whenever it is `known`, for the source that is being tracked.

    `changed` says that `source` is another, whose bookmark is `there`; `turn` makes it the one.
    """

    def __init__(self, sources: int) -> None:
        self.sources = sources
        inputs = {"source": In(range(sources)), "turn": In(1), "here": In(BOOKMARK)}
        super().__init__({**inputs, "changed": Out(1), "there": Out(BOOKMARK)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.memory = memory = Memory(shape=BOOKMARK, depth=self.sources, init=[])
        write, read = memory.write_port(), memory.read_port(domain="comb")
        tracked = Signal.like(self.source)
        with m.If(self.turn):
            m.d.sync += tracked.eq(self.source)
        m.d.comb += [
            write.addr.eq(tracked),
            write.data.eq(self.here),
            write.en.eq(self.here.known),
            read.addr.eq(self.source),
            self.there.eq(read.data),
            self.changed.eq(self.source != tracked),
        ]
        return m
