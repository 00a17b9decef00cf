"""The clock's columns, which every kind of station has."""

from rmode_gateware.clock_plan import TIME_UNIT_NS, Oscillator, QErrUse
from rmode_gateware.frames import Status
from rmode_host.cli.output import Cell, Column
from rmode_host.link import clock_sigma_ns, clock_state

CLOCK_STATE = Column("clock_state", text=True)
CLOCK_COLUMNS = (
    Column("phase_error_ns", decimals=2),
    Column("steering_word"),
    Column("holdover_s"),
    Column("clock_sigma_ns", decimals=2),
    Column("clock_flags", width=27, text=True),
)
CLOCK_SETTINGS_COLUMNS = (
    Column("cable_delay_ns", decimals=2),
    Column("q_err", width=8, text=True),
    Column("oscillator", text=True),
)
_Q_ERR_USES = {use.value: use.name.lower() for use in QErrUse}
_OSCILLATORS = {oscillator.value: oscillator.name.lower() for oscillator in Oscillator}


def clock_row(status: Status) -> dict[str, Cell]:
    clock, state = status.clock, clock_state(status)
    return {
        "clock_state": None if state is None else state.label,
        "phase_error_ns": clock.phase_error * TIME_UNIT_NS if clock.flags.measured else None,
        "steering_word": None if status.oscillator == Oscillator.EXTERNAL else clock.steering_word,
        "holdover_s": clock.holdover_s,
        "clock_sigma_ns": clock_sigma_ns(status),
        "clock_flags": " ".join(name for name, raised in vars(clock.flags).items() if raised),
    }


def clock_settings_row(status: Status) -> dict[str, Cell]:
    return {
        "cable_delay_ns": status.clock_settings.cable_delay * TIME_UNIT_NS,
        "q_err": _Q_ERR_USES.get(status.clock_settings.q_err),
        "oscillator": _OSCILLATORS.get(status.oscillator),
    }
