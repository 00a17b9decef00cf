"""Starts a station only on a sound reference, and speaks for it until then."""

from fractions import Fraction

from amaranth.build import Platform
from amaranth.hdl import Array, Const, DomainRenamer, EnableInserter, Module, Mux, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from rmode_gateware.frames import BAUD, Kind
from rmode_gateware.link import Framer, RecordSender, UartTransmitter
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.supervisor.meter import BOARD_DOMAIN, ReferenceMeter
from rmode_gateware.supervisor_frames import ReferenceFault

WINDOWS_PER_S = 8
# After so many good windows in a row: the PLL leaves reset, it must be locked, the station runs.
_PLL_STARTS, _PLL_LOCKED, _RUNS = 4, 5, 6
_BLINKS = {
    ReferenceFault.ABSENT: 0b00001111,
    ReferenceFault.WRONG_FREQUENCY: 0b01010101,
    ReferenceFault.UNSTEADY: 0b00000101,
    ReferenceFault.PLL_UNLOCKED: 0b00000001,
}
"""The LED in each window of a second."""


class Supervisor(wiring.Component):
    """`running` is low, to reset the station, until `sync` is steady at 10 MHz and the PLL locked.

    It falls again at a gap in the reference, a wrong frequency or a loss of lock, and each new
    try begins with `pll_reset`. Meanwhile `led` blinks the fault, and `tx` carries one
    `SupervisorFrame` a second in place of `station_tx`.

    It runs in the board's domain, at `board_hz`. If that clock never starts, neither reset is ever
    raised. A larger power of two in `windows_per_s` shortens time for test benches.
    """

    pll_locked: In(1)
    station_tx: In(1, init=1)
    pll_reset: Out(1)
    running: Out(1, init=1)
    tx: Out(1, init=1)
    led: Out(1)

    def __init__(
        self,
        board_hz: int,
        baud: int = BAUD,
        design_hash: int = 0,
        windows_per_s: int = WINDOWS_PER_S,
    ) -> None:
        if board_hz <= CLOCK_HZ:
            raise ValueError(f"the board's clock must be over {CLOCK_HZ} Hz, not {board_hz}")
        self.board_hz, self.baud, self.design_hash = board_hz, baud, design_hash
        self.windows_per_s = windows_per_s
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.meter = meter = ReferenceMeter(self.board_hz, self.windows_per_s)
        fault = Signal(ReferenceFault, init=ReferenceFault.UNSTEADY)
        age = Signal(range(_RUNS + 1))
        self._judge(m, meter, fault, age)

        window, due = Signal(range(WINDOWS_PER_S)), Signal()
        m.d[BOARD_DOMAIN] += [
            self.pll_reset.eq(age < _PLL_STARTS),
            self.running.eq(age == _RUNS),
            window.eq(window + meter.done),
            due.eq(meter.done & (window == WINDOWS_PER_S - 1)),
        ]
        blinks = Array(Const(_BLINKS[each], WINDOWS_PER_S) for each in ReferenceFault)
        m.d.comb += self.led.eq(blinks[fault].bit_select(window, 1))

        sender = RecordSender(Kind.SUPERVISOR)
        m.d.comb += [
            sender.record.design_hash.eq(self.design_hash),
            sender.record.fault.eq(fault),
            sender.record.reference_hz.eq(meter.hz),
        ]
        own_tx = self._line(m, sender, due & (age != _RUNS))
        # A station whose clock has stopped may have left its line low.
        m.d.comb += self.tx.eq(Mux(self.running, self.station_tx, own_tx))
        return m

    def _judge(self, m: Module, meter: ReferenceMeter, fault: Signal, age: Signal) -> None:
        """`age` counts good windows in a row, and `fault` says what last cut it short."""
        board, locked = m.d[BOARD_DOMAIN], Signal()
        m.submodules.synchroniser = FFSynchronizer(self.pll_locked, locked, o_domain=BOARD_DOMAIN)
        with m.If(meter.done & ~meter.right):
            board += [age.eq(0), fault.eq(ReferenceFault.UNSTEADY)]
            with m.If(meter.hz == 0):
                board += fault.eq(ReferenceFault.ABSENT)
            with m.Elif(meter.repeated & ~meter.tuned):
                board += fault.eq(ReferenceFault.WRONG_FREQUENCY)
        with m.Elif((age >= _PLL_STARTS) & meter.gap):
            board += [age.eq(0), fault.eq(ReferenceFault.UNSTEADY)]
        with m.Elif((age >= _PLL_LOCKED) & ~locked):
            board += [age.eq(0), fault.eq(ReferenceFault.PLL_UNLOCKED)]
        with m.Elif(meter.done & (age != _RUNS)):
            board += age.eq(age + 1)
            with m.If(fault != ReferenceFault.PLL_UNLOCKED):
                board += fault.eq(ReferenceFault.UNSTEADY)

    def _line(self, m: Module, sender: RecordSender, send: Value) -> Signal:
        """The link's cores are made for 10 MHz, so they take that many of the board's clocks."""
        step, modulus = Fraction(CLOCK_HZ, self.board_hz).as_integer_ratio()
        phase, waiting = Signal(range(modulus)), Signal()
        taken = phase >= modulus - step
        m.d[BOARD_DOMAIN] += [
            phase.eq(phase + step - Mux(taken, modulus, 0)),
            waiting.eq(send | waiting & ~taken),
        ]
        link = Module()
        link.submodules.sender = sender
        link.submodules.framer = framer = Framer()
        link.submodules.uart = uart = UartTransmitter(self.baud)
        wiring.connect(link, sender.o, framer.i)
        wiring.connect(link, framer.o, uart.i)
        link.d.comb += sender.send.eq(waiting)
        m.submodules.link = DomainRenamer(BOARD_DOMAIN)(EnableInserter(taken)(link))
        return uart.tx
