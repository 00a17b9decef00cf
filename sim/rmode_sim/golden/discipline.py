"""The disciplining loop, one call a second."""

from dataclasses import dataclass

from rmode_gateware.clock_plan import COUNTER_STEPS, TIME_FRACTION_BITS, ClockState, QErrUse
from rmode_gateware.frames import ClockFlags, ClockReport, ClockSettings
from rmode_gateware.timebase import design
from rmode_gateware.two_way_frames import SetOffset

__all__ = ["DisciplineModel", "Observation", "SteeringModel"]

_CLOCK = 1 << TIME_FRACTION_BITS
_STEP = _CLOCK // COUNTER_STEPS


@dataclass(frozen=True)
class Observation:
    """What the counter, the GNSS receiver and the oscillator say about one second."""

    pulses: int = 0
    interval: int = 0
    q_err_ps: int = 0
    q_err_valid: bool = False
    no_fix: bool = False
    oscillator_ready: bool = True
    transfer: bool = False
    offset: SetOffset | None = None


class SteeringModel:
    def __init__(self, step: float, limit: int) -> None:
        self._gain = design.word_gain(step)
        self._limit = design.frequency_limit(step, limit) << design.WORD_INPUT_FRACTION_BITS
        self._integral = self._rounding = 0

    def step(self, error: int, gear: int) -> tuple[int, bool]:
        """The word, and whether it is at its limit."""
        proportional, integral = (
            error << design.FREQUENCY_FRACTION_BITS - shift for shift in design.GEARS[gear]
        )
        dropped = design.FREQUENCY_FRACTION_BITS - design.WORD_INPUT_FRACTION_BITS
        frequency = (self._integral >> dropped) + (proportional >> dropped)
        at_limit = not _within(frequency, self._limit)
        if not at_limit:
            self._integral += integral
        counts = min(max(frequency, -self._limit), self._limit) * self._gain + self._rounding
        word, self._rounding = divmod(counts, 1 << design.WORD_FRACTION_BITS)
        return word, at_limit


class DisciplineModel:
    def __init__(self, steering: SteeringModel | None, settings: ClockSettings) -> None:
        self.settings = settings
        self.aligned = False
        self._steering = steering
        self._mean = self._steered = self._coasted_s = self._agreements = 0
        self._strays: list[int] = []
        self._gnss_stepped = False

    def distrust(self) -> None:
        self.aligned, self._steered, self._agreements, self._strays = False, 0, 0, []

    def step(self, seen: Observation) -> tuple[ClockReport, int | None]:
        """The report, and by how many clocks this second is to be longer, if it jumps."""
        measured = seen.pulses == 1
        applied = measured and seen.q_err_valid and self.settings.q_err != QErrUse.IGNORE
        error = self._lateness(seen, applied) if measured else 0
        clocks = -((error + _CLOCK // 2) // _CLOCK)
        used, jump = False, None
        transferring = seen.transfer and self.aligned and self._steering is not None
        told = seen.offset if transferring else None
        if transferring:
            self._mean, self._strays = told.offset if told else self._mean, []
        elif measured and not seen.no_fix:
            if self.aligned:
                used = self._follow(error, clocks, self._locked(seen))
            else:
                used = self._align(error)
                jump = None if used else clocks
        self._count(used or told is not None, seen)
        if told and told.far:
            self._steered = min(self._steered, 1)

        word, at_limit = 0, False
        if self._steering:
            gear = max(self._steered.bit_length() - design.FIRST_GEAR_BITS, 0)
            steer = told.offset if told else error * used
            word, at_limit = self._steering.step(
                steer if self._steered else 0, design.TRANSFER_GEAR if transferring else gear
            )
        state = self._state(seen, transferring)
        self._gnss_stepped &= state != ClockState.LOCKED
        flags = measured, seen.pulses > 1, seen.no_fix, used, applied, self._gnss_stepped, at_limit
        report = ClockReport(
            int(state), ClockFlags(*map(int, flags)), error, self._mean, word, self._coasted_s
        )
        return report, jump

    def _lateness(self, seen: Observation, applied: bool) -> int:
        q_err = seen.q_err_ps * design.Q_ERR_FACTOR >> design.Q_ERR_SHIFT if applied else 0
        if self.settings.q_err == QErrUse.SUBTRACT:
            q_err = -q_err
        return self.settings.cable_delay - (seen.interval * _STEP + _STEP // 2 + q_err)

    def _align(self, error: int) -> bool:
        if not _within(error, design.COARSE_TOLERANCE):
            self._agreements = 0
            return False
        self._mean = error
        self._agreements += 1
        self.aligned = self._agreements == design.AGREEMENTS
        return True

    def _follow(self, error: int, clocks: int, locked: bool) -> bool:
        if _within(error - self._mean, design.GATE):
            self._mean += error - self._mean >> design.MEAN_SHIFT
            self._strays = []
            if not _within(self._mean, design.ALIGNMENT_LIMIT):
                self._mean = 0
                self.distrust()
            return True
        if locked and self._strays and not _within(clocks - self._strays[-1], 2):
            self._strays = []
        self._strays.append(clocks)
        patience = design.STRAYS_OF_A_LASTING_STEP if locked else design.STRAYS_WHILE_PULLING_IN
        if len(self._strays) >= patience:
            self._gnss_stepped |= locked
            self.distrust()
        return False

    def _count(self, used: bool, seen: Observation) -> None:
        self._coasted_s = 0 if used else self._coasted_s + 1
        about_to_lock = self._steered == design.LOCK_PULSES - 1
        if not (self.aligned and seen.oscillator_ready):
            self._steered = 0
        elif used and (not about_to_lock or _within(self._mean, design.LOCK_LIMIT)):
            self._steered = min(self._steered + 1, design.LAST_GEAR_PULSES)

    def _locked(self, seen: Observation) -> bool:
        settled = self._steering is None or self._steered >= design.LOCK_PULSES
        return self.aligned and seen.oscillator_ready and settled

    def _state(self, seen: Observation, transferring: bool) -> ClockState:
        if not seen.oscillator_ready:
            return ClockState.WARM_UP
        if not self.aligned:
            return ClockState.COARSE
        if not self._locked(seen):
            return ClockState.FINE
        if self._coasted_s >= design.HOLDOVER_AFTER_S:
            return ClockState.HOLDOVER
        return ClockState.TRANSFER if transferring else ClockState.LOCKED


def _within(value: int, limit: int) -> bool:
    return -limit <= value < limit
