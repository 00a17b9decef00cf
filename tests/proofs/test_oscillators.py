from amaranth.hdl import Array, Cat, Const, Mux, Signal

from rmode_gateware.oscillators import Fe5680a, Prs10
from rmode_gateware.plan import CLOCK_HZ
from tests.proofs.prover import Proof, proved, without

BIT_CLOCKS = round(CLOCK_HZ / 9600)
STOP_BIT = 9

READ, SET, SAVE = (bytes.fromhex(each) for each in ("2d040029", "2e090027", "2c090025"))
SIGN, ANY = ("000-----", "111-----"), ("--------",)
SET_FRAME = [*zip(SET), SIGN, SIGN, ANY, ANY, ANY]
EXCHANGE = [list(zip(READ)), 24, SET_FRAME, 8, list(zip(READ))]
"""The FE-5680A driver's frames, as patterns of each byte, and the pauses between them."""


def sent_bytes(p, pin, muted=0, latency=0):
    """Proves that `pin` carries whole 8N1 bytes, unless `muted`. Gives a strobe, and the byte."""
    valid, ready, byte = (p.signal(f"transmitter.i__{n}") for n in ("valid", "ready", "payload"))
    taken = valid & ready
    bits = Cat(Const(0), p.past(byte, when=taken), Const(1))
    bit, left = Signal(4, init=STOP_BIT), Signal(range(BIT_CLOCKS))
    with p.m.If(left != 0):
        p.m.d.sync += left.eq(left - 1)
    with p.m.Elif(taken | (bit != STOP_BIT)):
        p.m.d.sync += [bit.eq(Mux(bit == STOP_BIT, 0, bit + 1)), left.eq(BIT_CLOCKS - 1)]
    line = bits.bit_select(bit, 1) | muted

    p.rule("the line has only these bytes", pin == p.past(line, latency, init=1))
    p.lemma((bit <= STOP_BIT) & (p.signal("transmitter.timer") == left))
    p.lemma(Cat(p.signal("transmitter.tx"), p.signal("transmitter.unsent")) == bits >> bit)
    return taken, byte


@proved(
    without(Prs10, "ord(letter)", "ord(letter.replace('?', '!'))"),
    without(Prs10, 'Cat(leading[:4], Const(ord("0") >> 4))', "leading"),
)
def test_the_prs10s_driver_cannot_write_eeprom():
    driver = Prs10()
    p = Proof(driver)
    sent, byte = sent_bytes(p, driver.tx)
    p.rule("no command ends in a bang", byte != ord("!"), when=sent)
    p.lemma(byte != ord("!"))
    return p


class Fe5680aProof(Proof):
    """`table(value)` gives `value(frame, index)` for the next byte, with no frame in a pause."""

    def __init__(self):
        self.driver = Fe5680a()
        super().__init__(self.driver, depth=3)
        self.offered, pause = self.signal("i__valid"), self.signal("pause")
        pausing = self.signal("pausing")
        taken, self.byte = sent_bytes(self, self.driver.tx, muted=pausing, latency=1)
        self.sent = taken & ~pause
        self.rule("only a whole pause is muted", pausing == self.past(pause, when=taken))
        self._slots = []
        for part in [*EXCHANGE, 1]:
            is_pause = isinstance(part, int)
            self._slots += [([], 0)] * part if is_pause else [(part, n) for n in range(len(part))]
        place = self.signal("place")
        self._next = (place - self.offered)[: len(place)]

        self.lemma((place < len(self._slots)) & (self._next < len(self._slots)))
        self.lemma(pause == self.table(lambda frame, _: not frame), when=self.offered)

    def table(self, value):
        return Array(value(*slot) for slot in self._slots)[self._next]


@proved(without(Fe5680a, "self.word[:_WORD_BITS].as_signed()", "self.word"))
def test_the_fe5680as_driver_cannot_write_eeprom():
    """Not even to a unit that is out of step, and takes any four bytes for a header."""
    p = Fe5680aProof()
    spelt = Signal(2)
    continues = p.byte == Array(SAVE)[spelt]
    with p.m.If(p.sent):
        p.m.d.sync += spelt.eq(Mux(continues, spelt + 1, p.byte == SAVE[0]))

    p.rule("the header that saves is never spelt", ~continues, when=p.sent & (spelt == 3))
    p.lemma(p.signal("written")[21:].matches(0, 0x7FF))
    p.lemma(p.table(lambda frame, n: p.byte.matches(*frame[n]) if frame else 1), when=p.offered)
    p.lemma(spelt <= p.table(lambda frame, n: frame[:n].count(ANY) if n else 3))
    return p


@proved(
    without(Fe5680a, "(at_frame & ~settled) | "),
    without(Fe5680a, "locked_updates > _QUIET_S", "locked"),
)
def test_the_fe5680as_driver_sends_nothing_before_lock():
    """Five whole seconds of it. Once it is lost, no more than one frame's bytes follow."""
    p = Fe5680aProof()
    updates, allowed = Signal(range(7)), Signal(range(len(SET_FRAME) + 1))
    counted = Mux(p.driver.update & (updates < 6), updates + 1, updates)
    p.m.d.sync += updates.eq(Mux(p.past(p.driver.lock, clocks=2), counted, 0))
    p.m.d.sync += allowed.eq(Mux(updates == 6, len(SET_FRAME), allowed - p.sent))

    p.rule("no byte without lock", allowed != 0, when=p.sent)
    p.lemma((p.signal("locked_updates") == updates) & (updates <= 6))
    p.lemma(allowed >= p.table(lambda frame, n: Mux(p.offered | (n > 0), len(frame) - n, 0)))
    return p
