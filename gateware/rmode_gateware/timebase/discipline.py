"""Once a second: whether to believe the GNSS pulse, and whether to jump, steer or coast."""

from amaranth.build import Platform
from amaranth.hdl import Cat, Const, Module, Mux, Signal, Value, signed
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.clock_plan import COUNTER_STEPS, TIME_FRACTION_BITS, ClockState, QErrUse
from rmode_gateware.dsp.arithmetic import add_or_subtract
from rmode_gateware.frames import ClockReport, ClockSettings
from rmode_gateware.layout import layout_of
from rmode_gateware.timebase import design
from rmode_gateware.timebase.counter import CLOCKS, INTERVAL
from rmode_gateware.timebase.steering import SteeringLoop
from rmode_gateware.two_way_frames import SetOffset

__all__ = ["Discipline"]

_STEP_BITS = TIME_FRACTION_BITS - (COUNTER_STEPS - 1).bit_length()


def _within(value: Value, limit: int) -> Value:
    """-limit <= value < limit, with carry chains no longer than the limit."""
    bits = limit.bit_length()
    low, high = value[: bits + 1].as_signed(), value[bits:]
    return (high.all() | ~high.any()) & (low >= -limit) & (low < limit)


class Discipline(wiring.Component):
    """Keeps our PPS on the GNSS PPS, with `steering` or, given None, by jumps alone.

    `measure` comes once a second, with what the counter saw. `jump` then asks the divider to make
    this second so many clocks longer, and `done` says that `report` is new. All that takes at most
    MAX_CLOCKS, for which the inputs after `interval` must hold. `distrust` drops `aligned` at any
    time. With `transfer`, a PPS that is aligned and steered follows `offset` if that is valid, or
    coasts, and the GNSS pulse is only measured. docs/timebase.md has the rules.
    """

    MAX_CLOCKS = 32

    measure: In(1)
    pulses: In(2)
    interval: In(INTERVAL)
    q_err_ps: In(signed(18))
    q_err_valid: In(1)
    no_fix: In(1)
    oscillator_ready: In(1)
    settings: In(layout_of(ClockSettings))
    transfer: In(1)
    offset: In(layout_of(SetOffset))
    offset_valid: In(1)
    distrust: In(1)
    jump: Out(stream.Signature(CLOCKS, always_ready=True))
    done: Out(1)
    aligned: Out(1)
    report: Out(layout_of(ClockReport))

    def __init__(self, steering: SteeringLoop | None) -> None:
        self._steering = steering
        self._lock_pulses = design.LOCK_PULSES if steering else 0
        self._error = Signal(signed(INTERVAL.width + _STEP_BITS + 1), name="error")
        self._mean = Signal(signed(design.ERROR_BITS), name="mean")
        # Counts the pulses that agree with us while we are not aligned, and the strays when we are.
        self._run = Signal(range(design.STRAYS_OF_A_LASTING_STEP), name="run")
        self._steered = Signal(range(design.LAST_GEAR_PULSES + 1), name="steered")
        self._flags = Signal(layout_of(ClockReport)["flags"].shape, name="flags")
        self._coasted_s = Signal(32, name="coasted_s")
        self._transferring = Signal(name="transferring")
        self._told = Signal(name="told")
        self._far = Signal(name="far")
        super().__init__()

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        flags, state = self._flags, Signal(ClockState)
        judging, counting = Signal(), Signal()
        m.d.sync += [judging.eq(self.measure), counting.eq(judging), self.jump.valid.eq(0)]
        with m.If(self.measure):
            self._take_pulse(m)
            if self._steering:
                self._take_offset(m)
        with m.If(judging):
            self._judge(m)
        with m.If(counting):
            self._count(m)
        with m.If(self.distrust):
            m.d.sync += [self.aligned.eq(0), self._run.eq(0), self._steered.eq(0)]

        word, at_limit, done = self._steer(m, counting)
        m.d.sync += self.done.eq(done)
        with m.If(done):
            self._name_state(m, state)
            m.d.sync += flags.at_limit.eq(at_limit)
        m.d.comb += [
            self.report.state.eq(state),
            self.report.flags.eq(flags),
            self.report.phase_error.eq(self._error),
            self.report.mean_phase_error.eq(self._mean),
            self.report.steering_word.eq(word),
            self.report.holdover_s.eq(self._coasted_s),
        ]
        return m

    @property
    def _locked(self) -> Value:
        return self.aligned & self.oscillator_ready & (self._steered >= self._lock_pulses)

    def _take_pulse(self, m: Module) -> None:
        """How late our PPS is on the pulse, once the cable's delay and qErr are off that."""
        single, use = self.pulses == 1, self.settings.q_err
        applied = single & self.q_err_valid & (use != QErrUse.IGNORE)
        q_err = Mux(applied, (self.q_err_ps * design.Q_ERR_FACTOR) >> design.Q_ERR_SHIFT, 0)
        lateness = add_or_subtract(self.settings.cable_delay, q_err, use != QErrUse.SUBTRACT)
        middle_of_step = Cat(Const(1 << _STEP_BITS - 1, _STEP_BITS), self.interval).as_signed()
        m.d.sync += [
            self._error.eq(Mux(single, lateness - middle_of_step, 0)),
            self._flags.measured.eq(single),
            self._flags.doubled.eq(self.pulses > 1),
            self._flags.no_fix.eq(self.no_fix),
            self._flags.q_err_applied.eq(applied),
        ]

    def _take_offset(self, m: Module) -> None:
        """It has been filtered already, so it is the mean."""
        transferring = self.transfer & self.aligned
        told = transferring & self.offset_valid
        m.d.sync += [self._transferring.eq(transferring), self._told.eq(told)]
        m.d.sync += self._far.eq(told & self.offset.far)
        with m.If(told):
            m.d.sync += self._mean.eq(self.offset.offset)

    def _judge(self, m: Module) -> None:
        error, mean, flags, run = self._error, self._mean, self._flags, self._run
        low_error = error[: design.ERROR_BITS].as_signed()
        near = _within(error, 1 << design.ERROR_BITS - 1)
        clocks = -((error >> TIME_FRACTION_BITS) + error[TIME_FRACTION_BITS - 1])

        m.d.sync += flags.used.eq(0)
        with m.If(self._transferring):
            m.d.sync += run.eq(0)
        with m.Elif(flags.measured & ~flags.no_fix):
            m.d.sync += [self.jump.payload.eq(clocks), run.eq(0)]
            with m.If(~self.aligned & _within(error, design.COARSE_TOLERANCE)):
                m.d.sync += [flags.used.eq(1), mean.eq(low_error)]
                with m.If(run == design.AGREEMENTS - 1):
                    m.d.sync += self.aligned.eq(1)
                with m.Else():
                    m.d.sync += run.eq(run + 1)
            with m.Elif(~self.aligned):
                m.d.sync += self.jump.valid.eq(1)
            with m.Elif(near & _within(low_error - mean, design.GATE)):
                m.d.sync += flags.used.eq(1)
                m.d.sync += mean.eq(mean + ((low_error - mean) >> design.MEAN_SHIFT))
            with m.Elif(~self._locked):
                with m.If(run >= design.STRAYS_WHILE_PULLING_IN - 1):
                    m.d.sync += self.aligned.eq(0)
                with m.Else():
                    m.d.sync += run.eq(run + 1)
            with m.Elif((run != 0) & ~_within(clocks - self.jump.payload, 2)):
                m.d.sync += run.eq(1)
            with m.Elif(run == design.STRAYS_OF_A_LASTING_STEP - 1):
                m.d.sync += [self.aligned.eq(0), flags.gnss_stepped.eq(1)]
            with m.Else():
                m.d.sync += run.eq(run + 1)

    def _count(self, m: Module) -> None:
        steered, used = self._steered, self._flags.used | self._told
        m.d.sync += self._coasted_s.eq(Mux(used, 0, self._coasted_s + 1))
        astray = ~_within(self._mean, design.ALIGNMENT_LIMIT)
        too_far_to_lock = (steered == design.LOCK_PULSES - 1) & ~_within(
            self._mean, design.LOCK_LIMIT
        )
        with m.If(astray):
            m.d.sync += [self.aligned.eq(0), self._mean.eq(0)]
        with m.If(astray | ~self.aligned | ~self.oscillator_ready):
            m.d.sync += steered.eq(0)
        with m.Elif(self._far):
            m.d.sync += steered.eq(1)
        with m.Elif(used & ~too_far_to_lock & (steered != design.LAST_GEAR_PULSES)):
            m.d.sync += steered.eq(steered + 1)

    def _steer(self, m: Module, counting: Signal) -> tuple[Value, Value, Value]:
        """The word, whether it is at its limit, and a strobe once both are new."""
        start = Signal()
        m.d.sync += start.eq(counting)
        if self._steering is None:
            return Const(0), Const(0), start
        m.submodules.steering = loop = self._steering
        steers = (self._flags.used | self._told) & (self._steered != 0)
        error = Mux(self._told, self._mean, self._error[: design.ERROR_BITS])
        m.d.comb += [loop.start.eq(start), loop.error.eq(Mux(steers, error, 0))]
        for gear in range(1, len(design.GEARS)):
            with m.If(self._steered[design.FIRST_GEAR_BITS + gear - 1]):
                m.d.comb += loop.gear.eq(gear)
        with m.If(self._transferring):
            m.d.comb += loop.gear.eq(design.TRANSFER_GEAR)
        return loop.word, loop.at_limit, loop.done

    def _name_state(self, m: Module, state: Signal) -> None:
        with m.If(~self.oscillator_ready):
            m.d.sync += state.eq(ClockState.WARM_UP)
        with m.Elif(~self.aligned):
            m.d.sync += state.eq(ClockState.COARSE)
        with m.Elif(~self._locked):
            m.d.sync += state.eq(ClockState.FINE)
        with m.Elif(self._coasted_s >= design.HOLDOVER_AFTER_S):
            m.d.sync += state.eq(ClockState.HOLDOVER)
        with m.Elif(self._transferring):
            m.d.sync += state.eq(ClockState.TRANSFER)
        with m.Else():
            m.d.sync += [state.eq(ClockState.LOCKED), self._flags.gnss_stepped.eq(0)]
