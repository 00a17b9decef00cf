"""The divider, the counter and the discipline, joined; and what to say about each second."""

from amaranth.build import Platform
from amaranth.hdl import Module, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.cdc import FFSynchronizer
from amaranth.lib.wiring import In, Out

from rmode_gateware.clock_plan import COUNTER_STEPS
from rmode_gateware.frames import ClockReport, ClockSettings, Health
from rmode_gateware.layout import layout_of
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.timebase.counter import IntervalCounter
from rmode_gateware.timebase.discipline import Discipline
from rmode_gateware.timebase.divider import PpsDivider
from rmode_gateware.timebase.steering import SteeringLoop
from rmode_gateware.two_way_frames import SetOffset

__all__ = ["Timebase"]


class Timebase(wiring.Component):
    """A PPS divided from the reference, and kept on the rising edge of `gnss_pps`.

    The first clock after reset is a PPS. `gnss_pps` and `gnss_fraction` come from a `Vernier`,
    `gnss_latency` clocks late; `gnss_pulse` marks each edge. At mid-second the pulse nearest to our
    PPS is judged, and `update` then says that `report` is new. `ready` is high while our PPS is
    aligned; it falls at once if the PLL loses lock, as the reference may have dropped clocks.
    With `transfer`, the last `offset` since the mid-second before stands for the pulse.

    From each PPS, `second` and `health` describe the second that has just ended.
    """

    gnss_pps: In(1)
    gnss_fraction: In(range(COUNTER_STEPS))
    q_err_ps: In(signed(18))
    q_err_valid: In(1)
    no_fix: In(1)
    oscillator_ready: In(1, init=1)
    pll_locked: In(1)
    settings: In(layout_of(ClockSettings))
    transfer: In(1)
    offset: In(stream.Signature(layout_of(SetOffset), always_ready=True))
    pps: Out(1, init=1)
    last_clock: Out(1)
    gnss_pulse: Out(1)
    update: Out(1)
    ready: Out(1)
    second: Out(32, init=0xFFFFFFFF)
    health: Out(layout_of(Health))
    report: Out(layout_of(ClockReport))

    def __init__(
        self,
        steering: SteeringLoop | None = None,
        gnss_latency: int = 0,
        second_clocks: int = CLOCK_HZ,
    ) -> None:
        if second_clocks <= 2 * Discipline.MAX_CLOCKS:
            raise ValueError(
                f"a second must last over {2 * Discipline.MAX_CLOCKS} clocks, not {second_clocks}"
            )
        self._divider = PpsDivider(second_clocks)
        self._counter = IntervalCounter(gnss_latency)
        self._discipline = Discipline(steering)
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.divider = divider = self._divider
        m.submodules.counter = counter = self._counter
        m.submodules.discipline = discipline = self._discipline
        locked = Signal()
        m.submodules.lock_synchroniser = FFSynchronizer(
            self.pll_locked, locked, init=1, reset_less=False
        )
        wiring.connect(m, discipline.jump, divider.jump)
        m.d.sync += discipline.measure.eq(divider.midpoint)
        m.d.comb += [
            counter.gnss_pps.eq(self.gnss_pps),
            counter.fraction.eq(self.gnss_fraction),
            counter.phase.eq(divider.phase),
            counter.clear.eq(discipline.measure),
            # A pulse from before a jump was timed against the old PPS.
            counter.discard.eq(discipline.jump.valid),
            discipline.pulses.eq(counter.pulses),
            discipline.interval.eq(counter.interval),
            discipline.q_err_ps.eq(self.q_err_ps),
            discipline.q_err_valid.eq(self.q_err_valid),
            discipline.no_fix.eq(self.no_fix),
            discipline.oscillator_ready.eq(self.oscillator_ready),
            discipline.settings.eq(self.settings),
            discipline.transfer.eq(self.transfer),
            discipline.distrust.eq(~locked),
            self.pps.eq(divider.pps),
            self.last_clock.eq(divider.last_clock),
            self.gnss_pulse.eq(counter.pulse),
            self.update.eq(discipline.done),
            self.ready.eq(discipline.aligned),
            self.report.eq(discipline.report),
        ]
        with m.If(discipline.measure):
            m.d.sync += discipline.offset_valid.eq(0)
        with m.If(self.offset.valid):
            m.d.sync += [discipline.offset.eq(self.offset.payload), discipline.offset_valid.eq(1)]
        self._describe_second(m, locked)
        return m

    def _describe_second(self, m: Module, locked: Value) -> None:
        heard = Signal()
        unready = Signal()
        stepped = Signal()
        unlocked = Signal()
        with m.If(self.gnss_pulse):
            m.d.sync += heard.eq(1)
        with m.If(~self.ready):
            m.d.sync += unready.eq(1)
        with m.If(self._discipline.jump.valid):
            m.d.sync += stepped.eq(1)
        with m.If(~locked):
            m.d.sync += unlocked.eq(1)
        with m.If(self.last_clock):
            m.d.sync += [
                self.second.eq(self.second + 1),
                self.health.gnss_pps.eq(heard | self.gnss_pulse),
                self.health.ready.eq(self.ready & ~unready),
                self.health.stepped.eq(stepped),
                self.health.pll_locked.eq(locked & ~unlocked),
                *(flag.eq(0) for flag in (heard, unready, stepped, unlocked)),
            ]
