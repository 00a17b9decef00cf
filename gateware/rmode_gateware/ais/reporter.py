"""Queues each burst's message, report and snapshot for the host."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.ais.design import (
    BURST_QUEUE_BYTES,
    SNAPSHOT_FRAME_SAMPLES,
    SNAPSHOT_QUEUE_BYTES,
)
from rmode_gateware.ais_frames import BurstReport, SnapshotPrefix, SnapshotSample
from rmode_gateware.dsp.gain import SAMPLE
from rmode_gateware.frames import Kind
from rmode_gateware.link.packets import PACKETS, Serialiser, ports_of
from rmode_gateware.link.queue import PacketQueue

_OWN_FIELDS = ("channel", "serial", "snapshot_samples")
MEASURED = wiring.Signature(
    {name: port for name, port in ports_of(BurstReport).members.items() if name not in _OWN_FIELDS}
)
"""The fields of a `BurstReport` that come from the signal."""


class Reporter(wiring.Component):
    """Gathers a burst from `start` on, and at `finish` hands it over whole, or drops it whole.

    `message` takes its bytes, and `keep` adds `sample` to its snapshot. The snapshot's last `keep`
    comes with `finish`. `sample` and `measured` must hold for 100 clocks from those. A burst that
    does not finish is forgotten at the next `start`.
    """

    start: In(1)
    message: In(stream.Signature(8, always_ready=True))
    sample: In(SAMPLE)
    keep: In(1)
    finish: In(1)
    measured: In(MEASURED)
    bursts: Out(PACKETS)
    snapshots: Out(PACKETS)
    heard: Out(1)
    dropped_burst: Out(1)
    dropped_snapshot: Out(1)

    def __init__(self, channel: int, snapshot_bytes: int = SNAPSHOT_QUEUE_BYTES) -> None:
        self.channel, self.snapshot_bytes = channel, snapshot_bytes
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.bursts = bursts = PacketQueue(Kind.BURST, BURST_QUEUE_BYTES)
        m.submodules.snapshots = snapshots = PacketQueue(Kind.SNAPSHOT, self.snapshot_bytes)
        m.submodules.report = report = Serialiser(BurstReport)
        m.submodules.prefix = prefix = Serialiser(SnapshotPrefix)
        m.submodules.sample = sample = Serialiser(SnapshotSample)
        wiring.connect(m, bursts.o, wiring.flipped(self.bursts))
        wiring.connect(m, snapshots.o, wiring.flipped(self.snapshots))

        serial, kept = Signal(8), Signal(16)
        room, ending = Signal(range(SNAPSHOT_FRAME_SAMPLES + 1)), Signal()
        for name in MEASURED.members:
            m.d.comb += getattr(report.record, name).eq(getattr(self.measured, name))
        for name in SnapshotSample.shapes():
            m.d.comb += getattr(sample.record, name).eq(self.sample[name])
        for record in report.record, prefix.record:
            m.d.comb += [record.channel.eq(self.channel), record.serial.eq(serial)]
        m.d.comb += [
            prefix.record.first.eq(kept),
            *(source.o.ready.eq(1) for source in (report, prefix, sample)),
            *(queue.rollback.eq(self.start) for queue in (bursts, snapshots)),
        ]

        with m.If(self.message.valid):
            m.d.comb += [bursts.i.valid.eq(1), bursts.i.p.byte.eq(self.message.payload)]
        with m.Elif(report.o.valid):
            m.d.comb += [bursts.i.valid.eq(1), bursts.i.payload.eq(report.o.payload)]
        with m.If(prefix.o.valid):
            m.d.comb += [snapshots.i.valid.eq(1), snapshots.i.p.byte.eq(prefix.o.p.byte)]
        with m.Elif(sample.o.valid):
            m.d.comb += [snapshots.i.valid.eq(1), snapshots.i.p.byte.eq(sample.o.p.byte)]
            m.d.comb += snapshots.i.p.last.eq(sample.o.p.last & (ending | (room == 1)))

        with m.FSM():
            with m.State("idle"):
                with m.If(self.start):
                    m.d.sync += [kept.eq(0), room.eq(0)]
                with m.If(self.keep | self.finish):
                    m.d.sync += ending.eq(self.finish)
                with m.If(self.keep & (room == 0)):
                    m.d.comb += prefix.send.eq(1)
                    m.d.sync += room.eq(SNAPSHOT_FRAME_SAMPLES)
                    m.next = "prefix"
                with m.Elif(self.keep):
                    m.next = "prefix"
                with m.Elif(self.finish):
                    m.next = "count"

            with m.State("prefix"), m.If(~prefix.o.valid):
                m.d.comb += sample.send.eq(1)
                m.next = "sample"

            with m.State("sample"), m.If(~sample.o.valid):
                m.d.sync += [kept.eq(kept + 1), room.eq(room - 1)]
                m.next = "idle"
                with m.If(ending):
                    m.next = "count"

            with m.State("count"):
                m.d.comb += report.send.eq(1)
                m.d.sync += report.record.snapshot_samples.eq(kept)
                with m.If(snapshots.overflowed):
                    m.d.sync += report.record.snapshot_samples.eq(0)
                m.next = "report"

            with m.State("report"), m.If(~report.o.valid):
                m.next = "commit"

            with m.State("commit"):
                lost = bursts.overflowed
                m.d.comb += [
                    bursts.commit.eq(1),
                    snapshots.commit.eq(~lost),
                    self.heard.eq(1),
                    self.dropped_burst.eq(lost),
                    self.dropped_snapshot.eq((kept != 0) & (lost | snapshots.overflowed)),
                ]
                m.d.sync += serial.eq(serial + 1)
                m.next = "idle"
        return m
