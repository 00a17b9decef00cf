"""The disciplining loop's constants, shared by the cores and their models.

Time counts `clock_plan.TIME_UNIT_NS`, and frequency that unit per second.
"""

from rmode_gateware.clock_plan import TIME_UNIT_NS


def _time(nanoseconds: float) -> int:
    return round(nanoseconds / TIME_UNIT_NS)


Q_ERR_SHIFT = 16
Q_ERR_FACTOR = round(2**Q_ERR_SHIFT / (1000 * TIME_UNIT_NS))

COARSE_TOLERANCE = _time(80)
"""A jump leaves up to 50 ns. What is inside this is slewed away."""
AGREEMENTS = 2
GATE = _time(50)
"""From the recent mean, beyond which a pulse is wild. A real receiver's stay within 23 ns."""
MEAN_SHIFT = 2
LOCK_LIMIT = _time(25)
ALIGNMENT_LIMIT = _time(150)
ERROR_BITS = 17
"""Holds the error of any pulse that is used: ALIGNMENT_LIMIT + GATE."""

STRAYS_WHILE_PULLING_IN = 4
STRAYS_OF_A_LASTING_STEP = 30
HOLDOVER_AFTER_S = 3

FIRST_GEAR_BITS = 7
"""The loop narrows when 2**7 pulses have steered it, and again each time that count doubles."""
GEARS = ((4, 10), (5, 12), (6, 14), (7, 16), (8, 18), (9, 20), (10, 22), (10, 24))
"""The proportional and integral gains, as right shifts.

They damp the loop critically, but for the last: its slower integrator averages the frequency over
four hours, and that is what a holdover runs on.
"""
TRANSFER_GEAR = 3
"""For transferred time, which is far quieter than GNSS, but comes a cycle of turns late."""
LOCK_PULSES = 1024
LAST_GEAR_PULSES = 1 << FIRST_GEAR_BITS + len(GEARS) - 2
FREQUENCY_FRACTION_BITS = GEARS[-1][1]

WORD_INPUT_FRACTION_BITS = 10
WORD_GAIN_FRACTION_BITS = 7
WORD_FRACTION_BITS = WORD_INPUT_FRACTION_BITS + WORD_GAIN_FRACTION_BITS


def word_gain(step: float) -> int:
    """Turns a frequency into counts of an oscillator whose count is `step`."""
    return round(TIME_UNIT_NS * 1e-9 / step * (1 << WORD_GAIN_FRACTION_BITS))


def frequency_limit(step: float, limit: int) -> int:
    """The largest whole frequency whose word, dither and all, is within `limit`."""
    return (limit - 1 << WORD_GAIN_FRACTION_BITS) // word_gain(step)
