"""From the channel meter's sums to a packet."""

from amaranth.build import Platform
from amaranth.hdl import Module, Mux, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.channel_frames import TAP_BYTES, TAPS, ChannelPrefix
from rmode_gateware.frames import VERSION, Header, Kind
from rmode_gateware.link.packets import PACKETS, Serialiser
from rmode_gateware.receiver.channel import ChannelSignature

_HEADER = Header(VERSION, Kind.CHANNEL, ChannelPrefix.size() + TAPS * TAP_BYTES).pack()


class ChannelSender(wiring.Component):
    """On `send`, gives `channel` as one packet. It and `second` must hold until that has left."""

    channel: In(ChannelSignature())
    second: In(32)
    send: In(1)
    o: Out(PACKETS)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.prefix = prefix = Serialiser(ChannelPrefix, _HEADER)
        channel, high = self.channel, Signal()
        m.d.comb += [
            prefix.record.second.eq(self.second),
            prefix.record.centre.eq(channel.centre),
            prefix.record.exponent.eq(channel.exponent),
        ]
        with m.FSM():
            with m.State("prefix"):
                m.d.comb += [prefix.send.eq(self.send), prefix.o.ready.eq(self.o.ready)]
                m.d.comb += [self.o.valid.eq(prefix.o.valid), self.o.p.byte.eq(prefix.o.p.byte)]
                with m.If(prefix.o.valid & self.o.ready & prefix.o.p.last):
                    m.d.sync += channel.address.eq(0)
                    m.next = "read"

            with m.State("read"):
                m.d.comb += channel.read.eq(1)
                m.next = "wait"

            with m.State("wait"):
                m.next = "word"

            with m.State("word"):
                m.d.comb += [
                    self.o.valid.eq(1),
                    self.o.p.byte.eq(Mux(high, channel.word[8:], channel.word[:8])),
                    self.o.p.last.eq(high & (channel.address == 2 * TAPS - 1)),
                ]
                with m.If(self.o.ready):
                    m.d.sync += high.eq(~high)
                    with m.If(self.o.p.last):
                        m.next = "prefix"
                    with m.Elif(high):
                        m.d.sync += channel.address.eq(channel.address + 1)
                        m.next = "read"
        return m
