"""The beacon's number formats and tables, which its model uses too. Plain Python.

An AIS burst 0.3 ns late differs by only 4 microradians, hence the widths.
"""

import math
from fractions import Fraction

from rmode_gateware.ais_plan import TRANSMIT_BT
from rmode_gateware.beacon_frames import DAC_BITS, HALF_SLOTS_PER_SECOND, Modulation
from rmode_gateware.beacon_plan import BIT_SYMBOLS
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.vdes_plan import RAMP_SYMBOLS, SYMBOL_HZ, pulse, ramp_gain

SAMPLE_BITS = 18
DAC_SHIFT = SAMPLE_BITS - DAC_BITS
AMPLITUDES = {Modulation.AIS: 2000, Modulation.VDES: 1200}
"""Root mean square of the envelope, in the DAC's counts. No burst can then reach a rail."""

# Rotation

ANGLE_BITS = 22
GUARD_BITS = 3
ANGLES = tuple(round(math.atan(2**-step) / math.tau * 2**ANGLE_BITS) for step in range(18))
ROTATOR_GAIN = math.prod(math.hypot(1, 2**-step) for step in range(len(ANGLES)))
ROTATOR_LATENCY = 1 + len(ANGLES)

# Symbols

RAMPS = {
    modulation: tuple(
        round(ramp_gain(symbol) * (amplitude << DAC_SHIFT) / ROTATOR_GAIN**2)
        for symbol in range(-RAMP_SYMBOLS, 1)
    )
    for modulation, amplitude in AMPLITUDES.items()
}
QUARTER_TURN = 1 << ANGLE_BITS - 2
NEAR_BITS = 5
"""So many AIS bits are turning the carrier at once; the middle one is on the air."""


def _turned(bits: float) -> float:
    """How much of its quarter turn a bit has made, at a time from its start."""
    k = math.pi * TRANSMIT_BT * math.sqrt(2 / math.log(2))

    def smoothed_ramp(x: float) -> float:
        return (x * math.erfc(-x) + math.exp(-x * x) / math.sqrt(math.pi)) / (2 * k)

    return smoothed_ramp(k * bits) - smoothed_ramp(k * (bits - 1))


TURNS = tuple(
    tuple(round(QUARTER_TURN * _turned(age + step / BIT_SYMBOLS)) for step in range(BIT_SYMBOLS))
    for age in range(-(NEAR_BITS // 2), NEAR_BITS // 2 + 1)
)
"""For each near bit from the newest, at each symbol of the bit on the air."""

# Shaping

KNOTS = 8
"""The filter's outputs in a symbol. A spline joins them."""
TAPS = 16
PULSE_SHIFT = 16
KNOT_STEP, KNOT_PARTS = Fraction(KNOTS * SYMBOL_HZ, CLOCK_HZ).as_integer_ratio()
"""A clock is exactly so many of so many parts of a knot."""
HALF_SLOT_KNOTS = KNOTS * SYMBOL_HZ // HALF_SLOTS_PER_SECOND
FRACTION_BITS = 16
PARTS_SHIFT = 10
PARTS_FACTOR = round(2 ** (FRACTION_BITS + PARTS_SHIFT) / KNOT_PARTS)


def _tap(knots: float) -> float:
    """The pulse, sharpened by as much as the spline blurs it, and tapered in its outer half."""
    before, here, after = (pulse((knots + side) / KNOTS) for side in (-1, 0, 1))
    outer = max(abs(knots) / (KNOTS * TAPS / 4) - 1, 0)
    return (here - (before - 2 * here + after) / 8) * math.cos(math.pi / 2 * outer) ** 2


PULSE = tuple(
    round(_tap(knot - (KNOTS * TAPS - 1) / 2) * 2**PULSE_SHIFT) for knot in range(KNOTS * TAPS)
)

# Delays

SHAPER_LATENCY = TAPS + 4
LATENCY = SHAPER_LATENCY + ROTATOR_LATENCY + 1
"""In clocks, from the slot clock to `Beacon.sample`."""
LEAD_KNOTS = KNOTS + KNOTS * TAPS // 2 + 1
"""A symbol is made during one, then waits for the middle of the filter and of the spline."""
TAIL_SYMBOLS = TAPS + 2
"""From a burst's last symbol until the modulator is empty."""
