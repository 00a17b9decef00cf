"""A station's clock in physical units, and how far it can be trusted."""

import math
from typing import NamedTuple

from rmode_gateware.clock_plan import TIME_UNIT_NS, ClockState, Oscillator
from rmode_gateware.frames import Status
from rmode_host.utc import SECONDS_PER_DAY

_MONTH_S = 30 * SECONDS_PER_DAY
_STATES = {state.value: state for state in ClockState}


class Drift(NamedTuple):
    """What an oscillator does once nothing steers it. docs/corrections.md gives the grounds."""

    frequency_error: float
    ageing_per_s: float

    def after_ns(self, seconds: float) -> float:
        return 1e9 * (self.frequency_error * seconds + self.ageing_per_s * seconds**2 / 2)


DRIFTS: dict[int, Drift] = {
    Oscillator.PRS10: Drift(7e-12, 5e-11 / _MONTH_S),
    Oscillator.FE5680A: Drift(1e-11, 2e-11 / SECONDS_PER_DAY),
    Oscillator.EXTERNAL: Drift(1e-10, 9e-10 / _MONTH_S),
}


def clock_state(status: Status) -> ClockState | None:
    """None for a state that this release does not know."""
    return _STATES.get(status.clock.state)


def clock_sigma_ns(status: Status) -> float | None:
    """The rms error that the loop adds to the GNSS PPS's own; None unless it is disciplined."""
    state = clock_state(status)
    if state is None or not state.disciplined:
        return None
    drift = DRIFTS.get(status.oscillator, DRIFTS[Oscillator.EXTERNAL])
    mean_ns = status.clock.mean_phase_error * TIME_UNIT_NS
    return math.hypot(mean_ns, drift.after_ns(status.clock.holdover_s))
