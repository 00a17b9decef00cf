"""Queues a snapshot of each burst for the host."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais_frames import SnapshotSample
from rmode_gateware.dsp.gain import SAMPLE
from rmode_gateware.frames import Kind
from rmode_gateware.link.packets import PACKETS, Serialiser, ports_of
from rmode_gateware.link.queue import PacketQueue
from rmode_gateware.vdes.design import QUEUE_BYTES, SUM_BITS, THRESHOLD
from rmode_gateware.vdes_frames import PART_SAMPLES, SNAPSHOT_PARTS, VdesPrefix

_STAMP = {name: port for name, port in ports_of(VdesPrefix).members.items() if name != "part"}


class Recorder(wiring.Component):
    """Takes a snapshot from each `valid` whose `power` is over the threshold, stamped with `now`.

    A greater power meanwhile starts it afresh, so it ends up on the header's peak, and a false
    start costs no burst. It is sent whole or `dropped` whole. `sample` is read from the clock
    after `valid`, and holds for 20 clocks.
    """

    valid: In(1)
    power: In(2 * SUM_BITS - 1)
    sample: In(SAMPLE)
    now: In(wiring.Signature(_STAMP))
    o: Out(PACKETS)
    taken: Out(1)
    dropped: Out(1)

    def __init__(self, queue_bytes: int = QUEUE_BYTES, parts: int = SNAPSHOT_PARTS) -> None:
        self.queue_bytes, self.parts = queue_bytes, parts
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.queue = queue = PacketQueue(Kind.VDES_SNAPSHOT, self.queue_bytes)
        m.submodules.prefix = prefix = Serialiser(VdesPrefix)
        m.submodules.sample = sample = Serialiser(SnapshotSample)
        wiring.connect(m, queue.o, wiring.flipped(self.o))
        to_beat, place = Signal.like(self.power, init=THRESHOLD), Signal(range(PART_SAMPLES))
        part, ends_part = prefix.record.part, place == PART_SAMPLES - 1

        m.d.comb += [prefix.o.ready.eq(1), sample.o.ready.eq(1)]
        for name in SnapshotSample.shapes():
            m.d.comb += getattr(sample.record, name).eq(self.sample[name])
        with m.If(prefix.o.valid):
            m.d.comb += [queue.i.valid.eq(1), queue.i.p.byte.eq(prefix.o.p.byte)]
        with m.Elif(sample.o.valid):
            m.d.comb += [queue.i.valid.eq(1), queue.i.p.byte.eq(sample.o.p.byte)]
            m.d.comb += queue.i.p.last.eq(sample.o.p.last & ends_part)

        with m.FSM():
            with m.State("wait"), m.If(self.valid):
                with m.If(self.power > to_beat):
                    m.d.comb += queue.rollback.eq(1)
                    m.d.sync += [to_beat.eq(self.power), place.eq(0), part.eq(0)]
                    m.d.sync += [getattr(prefix.record, n).eq(getattr(self.now, n)) for n in _STAMP]
                    m.next = "open"
                with m.Elif(to_beat != THRESHOLD):
                    m.next = "open"

            with m.State("open"):
                m.d.comb += prefix.send.eq(place == 0)
                m.next = "prefix"

            with m.State("prefix"), m.If(~prefix.o.valid):
                m.d.comb += sample.send.eq(1)
                m.next = "sample"

            with m.State("sample"), m.If(~sample.o.valid):
                m.d.sync += place.eq(place + 1)
                m.next = "wait"
                with m.If(ends_part):
                    m.d.sync += [place.eq(0), part.eq(part + 1)]
                    with m.If(part == self.parts - 1):
                        m.next = "commit"

            with m.State("commit"):
                m.d.comb += [queue.commit.eq(1), self.taken.eq(1)]
                m.d.comb += self.dropped.eq(queue.overflowed)
                m.d.sync += to_beat.eq(THRESHOLD)
                m.next = "wait"
        return m
