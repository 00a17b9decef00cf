from amaranth.hdl import Cat, Const, Mux, Signal

from rmode_gateware.frames import Header, Kind
from rmode_gateware.gnss import GnssForwarder
from rmode_gateware.link.queue import PacketQueue
from tests.proofs.prover import Proof, proved, without

HEADER_BYTES, LENGTH_PLACE = Header.size(), 2


def whole_packets(p, stream):
    """Proves that a packet never pauses, and is as long as its header says.

    Gives how many of the header's bytes have gone, and how many of the payload's are owed.
    """
    header, owed = Signal(range(HEADER_BYTES + 1)), Signal(8)
    in_payload = header == HEADER_BYTES
    with p.m.If(stream.valid & stream.ready):
        p.m.d.sync += header.eq(Mux(stream.p.last, 0, header + ~in_payload))
        p.m.d.sync += owed.eq(Mux(header == LENGTH_PLACE, stream.p.byte, owed - in_payload))
    p.rule("a packet never pauses", stream.valid, when=header != 0)
    p.rule("it ends at its length", stream.p.last == (in_payload & (owed == 1)), when=stream.valid)
    return header, owed


# The queue never looks at a payload's bytes, so each can say where it belongs: how many are left,
# itself included, whether it is the first, and that it is no length.
def label(left, first):
    return Cat(left[:6], first, Const(1))


def left_of(byte):
    return byte[:6]


def is_end(byte):
    return byte[7] & (left_of(byte) == 1)


def is_length(byte):
    return (byte > 0) & (byte < 64)


def follows(before, byte):
    in_payload = byte == label(left_of(before) - before[7], first=~before[7])
    return Mux(is_end(before), is_length(byte), in_payload & (left_of(byte) != 0))


@proved(
    without(PacketQueue, "length.eq(0), self.overflowed", "self.overflowed"),
    without(PacketQueue, "matches(1, 2)", "matches(1)"),
    without(PacketQueue, "self.i.valid & ~self.overflowed", "self.i.valid"),
)
def test_the_packet_queue_never_lets_out_part_of_a_payload():
    queue = PacketQueue(Kind.BURST, 256)
    queue.depth = 16  # The same logic with shorter addresses. With 256, the solver takes minutes.
    p = Proof(queue, depth=1)
    i, o = queue.i, queue.o

    to_come = Signal(6)
    p.m.d.sync += to_come.eq(Mux(queue.rollback, 0, Mux(i.valid, i.p.byte - 1, to_come)))
    left = Mux(to_come == 0, left_of(i.p.byte), to_come)
    p.assume((i.p.byte == label(left, to_come == 0)) & (left != 0), when=i.valid)
    p.assume(i.p.last == (left == 1))
    just_ended = p.past(i.valid & i.p.last)
    p.assume(~i.valid, when=just_ended)
    p.assume(~queue.commit, when=queue.rollback)

    header, owed = whole_packets(p, o)
    in_payload = header == HEADER_BYTES
    first = p.past(~in_payload, when=o.valid & o.ready)
    p.rule("each byte is in its place", o.p.byte == label(owed, first), when=in_payload)

    state, read = p.signal("fsm_state"), p.signal("read__data")
    idle, in_header = state == 0, state == 1
    p.lemma((state < 3) & (in_payload == (state == 2)) & (header <= HEADER_BYTES))
    p.lemma((p.signal("header_place") == header[:2]) & (in_header | (header[:2] == 0)))
    p.lemma(is_length(read) & ((header <= LENGTH_PLACE) | (owed == read)), when=in_header)
    p.lemma((p.signal("left") == owed) & is_length(owed), when=in_payload)
    ring_lemmas(p, queue, to_come, just_ended, last_read=Mux(idle, label(Const(1, 6), 1), read))
    return p


def ring_lemmas(p, queue, to_come, just_ended, last_read):
    """From the reader to the writer the ring holds whole payloads, and then the start of one."""
    fetched, head, length, closing = map(p.signal, ("fetched", "head", "length", "closing"))
    writing, write_at, written = (p.signal(f"write__{name}") for name in ("en", "addr", "data"))

    def ahead(address):
        return (address - fetched)[: len(fetched)]

    committed, filled = ahead(p.signal("committed")), ahead(head)
    begun = (length != 0) & ~queue.overflowed
    end = filled + Mux(begun, length + 1, 0)
    p.lemma((committed <= filled) & (filled + length + 1 + closing < queue.depth))
    p.lemma((length + to_come < 64) & (begun == (closing | (to_come != 0))), when=~queue.overflowed)
    p.lemma(just_ended & begun & (to_come == 0), when=closing)
    p.lemma(ahead(write_at) >= committed, when=writing)

    def cell(address):
        stored = Mux(writing & (write_at == address), written, p.word("ring", address))
        return Mux(head == address, (length + to_come)[:8], stored)

    def is_in_order(address):
        before = Mux(address == fetched, last_read, cell((address - 1)[: len(address)]))
        here = ahead(address)
        return Cat(
            (here >= end) | follows(before, cell(address)),
            ((here != committed) & (here != filled)) | is_end(before),
            (here != end) | ~begun | (before[7] & (left_of(before) == to_come + 1)),
        ).all()

    p.lemma_for_all(is_in_order, needed_at=fetched)


@proved(without(GnssForwarder, " & ((filled ^ sent) != _SLOTS)"))
def test_the_gnss_queue_never_lets_out_part_of_a_packet():
    forwarder = GnssForwarder()
    p = Proof(forwarder)
    header, owed = whole_packets(p, forwarder.o)

    filled, sent, stage = map(p.signal, ("filled", "sent", "stage"))
    waiting, last_place = (filled - sent)[:7], p.word("labels", sent).last_place
    p.lemma(waiting + p.signal("begun") <= 64)
    p.lemma((stage <= 6) & (header == Mux(stage < HEADER_BYTES, stage, HEADER_BYTES)))
    p.lemma(p.signal("label__data", 1)[:6] == last_place, when=stage != 0)
    place = p.signal("place", 1)
    fetched = Mux(stage == 6, (place - 1)[:6] + 1, 0)
    p.lemma(Mux(stage == 6, fetched <= last_place + 1, (place == 0) & ~forwarder.o.p.last))
    gone = Mux(stage == 6, fetched + 1, stage == 5)
    p.lemma(owed == last_place + 3 - gone, when=stage > LENGTH_PLACE)
    return p
