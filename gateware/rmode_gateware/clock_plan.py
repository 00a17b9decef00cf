"""What can be chosen about a station's clock, and the units in which it reports. Plain Python."""

from dataclasses import dataclass
from enum import IntEnum

from rmode_gateware.frames import ClockSettings
from rmode_gateware.plan import CARRIER_HZ, CLOCK_HZ

__all__ = [
    "COUNTER_STEPS",
    "FE5680A_STEP",
    "MAX_CABLE_DELAY_NS",
    "PRS10_RANGE",
    "TIME_FRACTION_BITS",
    "TIME_UNIT_NS",
    "ClockOptions",
    "ClockState",
    "Oscillator",
    "QErrUse",
    "cable_delay_of",
    "fe5680a_range",
]

COUNTER_STEPS = CARRIER_HZ // CLOCK_HZ
"""The time-interval counter's steps in one clock: 6.25 ns each."""
TIME_FRACTION_BITS = 14
TIME_UNIT_NS = 1e9 / CLOCK_HZ / (1 << TIME_FRACTION_BITS)
"""Phase errors and the cable delay count 2**-14 clock, about 6.1 ps."""
MAX_CABLE_DELAY_NS = 50_000
FE5680A_STEP = 6.8126e-13
"""Of most surplus units. The data sheet's is 38 times finer."""
_FE5680A_PULL = 2e-8
"""Ten years of ageing, and well short of 5e-8, where some units are said to clamp."""
PRS10_RANGE = 1e-12, 2000
"""The fractional frequency of one count, and the largest word."""


class ClockState(IntEnum):
    WARM_UP = 0
    COARSE = 1
    FINE = 2
    LOCKED = 3
    HOLDOVER = 4
    TRANSFER = 5
    """Locked to a two-way hub's clock, in place of GNSS."""

    @property
    def label(self) -> str:
        return self.name.lower().replace("_", "-")

    @property
    def disciplined(self) -> bool:
        return self in (ClockState.LOCKED, ClockState.HOLDOVER, ClockState.TRANSFER)


class Oscillator(IntEnum):
    """What gives the 10 MHz. An external one is disciplined elsewhere, and is not steered."""

    EXTERNAL = 0
    PRS10 = 1
    FE5680A = 2


class QErrUse(IntEnum):
    """What is done with a u-blox receiver's qErr, whose sign its maker does not state."""

    ADD = 0
    SUBTRACT = 1
    IGNORE = 2


def cable_delay_of(delay_ns: float) -> int:
    """A cable delay in time units. Raises ValueError if it is out of range."""
    if not abs(delay_ns) <= MAX_CABLE_DELAY_NS:
        raise ValueError(
            f"the cable delay must lie within ±{MAX_CABLE_DELAY_NS} ns, not {delay_ns:g}"
        )
    return round(delay_ns / TIME_UNIT_NS)


def fe5680a_range(step: float) -> tuple[float, int]:
    """The step, and the largest word. Raises ValueError if no unit has such a step."""
    if not 1e-14 <= step <= 1e-11:
        raise ValueError(f"the FE-5680A's step must lie between 1e-14 and 1e-11, not {step:g}")
    return step, int(_FE5680A_PULL / step)


@dataclass(frozen=True)
class ClockOptions:
    oscillator: Oscillator = Oscillator.EXTERNAL
    fe5680a_step: float = FE5680A_STEP
    """The fractional change of frequency for one count."""
    cable_delay_ns: float = 0.0
    """How late the GNSS PPS reaches the pin: antenna cable, receiver and PPS cable."""
    q_err: QErrUse = QErrUse.ADD
    gnss_baud: int = 9600

    def __post_init__(self) -> None:
        cable_delay_of(self.cable_delay_ns)
        fe5680a_range(self.fe5680a_step)

    @property
    def settings(self) -> ClockSettings:
        """The part that a command can change."""
        return ClockSettings(cable_delay_of(self.cable_delay_ns), int(self.q_err))

    @property
    def steering_range(self) -> tuple[float, int] | None:
        """The fractional frequency of one count and the largest word; None if it is not steered."""
        return {
            Oscillator.PRS10: PRS10_RANGE,
            Oscillator.FE5680A: fe5680a_range(self.fe5680a_step),
        }.get(self.oscillator)
