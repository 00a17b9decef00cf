"""The FEI FE-5680A, which takes binary frames and shows its lock on a pin."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Module, Mux, Signal, Value, signed
from amaranth.lib.cdc import FFSynchronizer

from rmode_gateware.clock_plan import FE5680A_STEP, fe5680a_range
from rmode_gateware.link.uart import UartReceiver, UartTransmitter
from rmode_gateware.oscillators.driver import OscillatorDriver, Readiness

__all__ = ["Fe5680a"]

# A header is the command, the frame's length in two bytes, and the XOR of these three.
_SET = bytes.fromhex("2e 09 00 27")
_READ = bytes.fromhex("2d 04 00 29")
_REPLY = bytes.fromhex("2d 09 00 24")
_REPLY_PAUSE_BYTES = 24
_SET_PAUSE_BYTES = 8

_QUIET_S = 5
"""How long the lock must have held. Owners report units ruined by commands as they started."""
_WORD_BITS = 22
"""The offset 0x002C0900 would spell the header that saves to EEPROM. No offset this narrow does."""


def _body_of(offset: Value) -> list[Value]:
    """The bytes after a header: a 32-bit offset, big-endian, and their XOR."""
    high, upper, lower, low = ((offset >> shift)[:8] for shift in (24, 16, 8, 0))
    return [high, upper, lower, low, high ^ upper ^ lower ^ low]


class Fe5680a(OscillatorDriver):
    """Each second: read the offset and, unless it is `word` already, set it and read it again.

    No frame starts until `lock` has held for five whole seconds. The unit does not announce a
    reset. The first read shows one, as the loss of an offset that the unit had confirmed. `step`
    differs 38-fold between units, so measure it.
    """

    def __init__(self, step: float = FE5680A_STEP, baud: int = 9600) -> None:
        super().__init__(*fe5680a_range(step), baud)

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.readiness = readiness = Readiness()
        locked = Signal()
        m.submodules.synchroniser = FFSynchronizer(self.lock, locked)
        locked_updates = Signal(range(_QUIET_S + 2))
        settled = locked_updates > _QUIET_S
        m.d.sync += locked_updates.eq(Mux(locked, locked_updates + (self.update & ~settled), 0))

        word = self.word[:_WORD_BITS].as_signed()
        written = Signal(signed(32))
        held = Signal()  # The unit has read `written` back.
        differs = Signal()  # Its latest reply was another offset.
        replied, offset = self._listen(m)
        with m.If(replied):
            m.d.sync += differs.eq(offset != written)
            with m.If(offset == written):
                m.d.comb += readiness.confirmed.eq(written == word)
                m.d.sync += held.eq(1)
        with m.If(self._talk(m, written, settled, must_set=differs | (written != word))):
            m.d.sync += [written.eq(word), held.eq(0), differs.eq(0)]
        with m.If(~locked):
            m.d.sync += held.eq(0)

        m.d.comb += [
            readiness.update.eq(self.update),
            readiness.fault.eq(~locked | (replied & held & (offset != written))),
            self.ready.eq(readiness.ready),
        ]
        return m

    def _talk(self, m: Module, written: Value, settled: Value, must_set: Value) -> Value:
        """Gives a strobe as a frame that sets the offset starts; `written` must then hold."""
        m.submodules.transmitter = transmitter = UartTransmitter(self.baud)
        # A pause is a byte sent with the line held idle, which saves a timer.
        first_read = [*_READ, *[None] * _REPLY_PAUSE_BYTES]
        script = [*first_read, *_SET, *_body_of(written), *[None] * _SET_PAUSE_BYTES, *_READ]
        place = Signal(range(len(script) + 1), init=len(script))
        at_set = place == len(first_read)
        # Half a frame would make the next one's header an offset, so a frame is never cut short.
        at_frame = at_set | place.matches(0, len(script) - len(_READ))
        pause = Signal()
        pausing = Signal()
        setting = Signal()
        m.d.sync += self.tx.eq(transmitter.tx | pausing)

        with m.If(transmitter.i.valid):
            with m.If(transmitter.i.ready):
                m.d.sync += [transmitter.i.valid.eq(0), pausing.eq(pause)]
        with m.Elif((at_frame & ~settled) | (at_set & ~must_set)):
            m.d.sync += place.eq(len(script))
        with m.Elif(place != len(script)):
            m.d.comb += setting.eq(at_set)
            m.d.sync += [transmitter.i.valid.eq(1), pause.eq(1), place.eq(place + 1)]
            with m.Switch(place):
                for index, byte in enumerate(script):
                    if byte is not None:
                        with m.Case(index):
                            m.d.sync += [transmitter.i.payload.eq(byte), pause.eq(0)]
        with m.Elif(self.update):
            m.d.sync += place.eq(0)
        return setting

    def _listen(self, m: Module) -> tuple[Value, Value]:
        """A strobe for each intact reply, and its offset."""
        m.submodules.receiver = receiver = UartReceiver(self.baud)
        m.d.comb += receiver.rx.eq(self.rx)
        recent = Signal(8 * (len(_REPLY) + 5))
        arrived = Signal()
        m.d.sync += arrived.eq(receiver.o.valid)
        with m.If(receiver.o.valid):
            m.d.sync += recent.eq(Cat(receiver.o.payload, recent))
        check, offset, header = recent[:8], recent[8:40], recent[40:]
        # Half a reply and the next one's header can pass the XOR, but only as a vast offset.
        signs = offset[_WORD_BITS - 1 :]
        intact = (check == _body_of(offset)[-1]) & (signs.all() | ~signs.any())
        return arrived & (header == int.from_bytes(_REPLY)) & intact, offset.as_signed()
