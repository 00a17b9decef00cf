"""The receiver's number formats and loop constants, shared by the cores and their models.

Time within a code period is counted in *quanta* of 1/408 clock (0.245 ns). A clock, a chip and
every correlator spacing are then whole numbers, so the replica has no rounding error to drift by.
"""

from enum import IntEnum
from fractions import Fraction

from rmode_gateware import channel_frames
from rmode_gateware.dsp.design import CORDIC_BITS, MIXER_LATENCY, PHASE_BITS, checked_adc_latency
from rmode_gateware.plan import (
    CHIP_HZ,
    CHIPS,
    CLOCK_HZ,
    CODE_DEGREE,
    OFFSET_FRACTION_BITS,
    PERIODS_PER_SECOND,
)

# Low-pass

BOXCARS = (11, 7)
"""Their nulls lie on the images of a 455 kHz and a 10.7 MHz IF."""
BASEBAND_LATENCY = MIXER_LATENCY + len(BOXCARS)
"""Clocks from a sample to the filtered sample of the same index."""
GROUP_DELAY = Fraction(sum(length - 1 for length in BOXCARS), 2)

# Replica and correlators

CORRELATORS = 9
CENTRE = CORRELATORS // 2
FINEST_STEPS_PER_CHIP = 128
CHIP_QUANTA = channel_frames.CHIP_QUANTA
CLOCK_QUANTA = CHIP_QUANTA * CHIP_HZ // CLOCK_HZ


class Spacing(IntEnum):
    """The gap between neighbouring correlators: 1/2, 1/8, 1/16 or 1/128 chip."""

    HALF = 0
    EIGHTH = 1
    SIXTEENTH = 2
    FINEST = 3

    @property
    def per_chip(self) -> int:
        return (2, 8, 16, FINEST_STEPS_PER_CHIP)[self]

    @property
    def quanta(self) -> int:
        return CHIP_QUANTA // self.per_chip


def lag_quanta(adc_latency: int) -> int:
    """How late the correlators see the antenna's signal, which the replica must match.

    The half clock is because a sample stands for the interval that is centred on it.
    """
    return int((checked_adc_latency(adc_latency) + GROUP_DELAY + Fraction(1, 2)) * CLOCK_QUANTA)


FIRST_EDGE_CHIP = CODE_DEGREE
"""The code opens with this many ones."""
UPDATE_CLOCK = 6 * CLOCK_HZ // CHIP_HZ
"""The clock of each period from which new tuning applies.

Every replica is then inside the opening run of ones, so moving it cuts no edge.
"""
MIN_DELAY, MAX_DELAY = -CHIP_QUANTA, 5 * CHIP_QUANTA
"""The delays for which that holds: -98 to 490 µs."""
AREA_SHIFT = 16
CORRELATION_BITS = CORDIC_BITS
"""Holds a period of full-scale samples, whatever their frequency."""
LEVEL_GUARD_CHIPS = 7
"""The level leaves out the last chips, which a late replica carries into the next period."""
LEVEL_SHIFT = 4
LEVEL_START = 256
"""About 1 a chip, so that rounding errors on a dead input cannot pass for a signal."""
LEVEL_FLOOR_SHIFT = 6

# The correlation peak

SLOPE_WEIGHTS = (-4, 3, -1, 1, 2, 1, -1, 3, -4)
"""They give twice the slope of late minus early, exactly so for a sharp or a parabolic peak."""
PRESENCE = Fraction(3, 8)
"""Magnitude over level. A clean signal gives at least 0.8; noise or a tone gives about 0.1."""
SHAPE_SHIFT = 8
"""The tests of a peak's shape are coarse, and need no low bits."""
TRIANGLE_SLOPES = (1, 3)
"""Slope over magnitude at 1/8 chip: 2 for the code's triangle. A signal that is mistuned by a
multiple of the chip rate has peaks too, kilometres off, but their shapes lie outside this range."""
SHARPNESS_SHIFT = 4
"""A peak is sharp if it falls by 1/16 in 1/8 chip, as it does in a band wider than 43 kHz."""

# Search and tracking

SEARCH_BINS = 40
SEARCH_STEP: int = round(26 * 2**OFFSET_FRACTION_BITS / CLOCK_HZ)
"""26 Hz, so a sweep covers ±520 Hz in one second and loses at most 1.6 dB between bins."""
SEARCH_START = -SEARCH_STEP * (SEARCH_BINS - 1) // 2
SEARCH_DELAY = CENTRE * Spacing.HALF.quanta

# A phase shifted right by 2 is about the offset that turns it away in one period.
FLL_SHIFT = 3
PLL_PROPORTIONAL_SHIFT = 3
PLL_INTEGRAL_SHIFT = 5
PHASE_LOCK_LIMIT = 2**PHASE_BITS // 8

DELAY_FRACTION_BITS = 8
"""Inside the code loop a delay counts 1/256 quantum."""
QUOTIENT_BITS = 20
MAX_CODE_ERROR = Spacing.EIGHTH.quanta
SLOPE_SHIFT = 2
PULL_IN_SHIFT = 1
TRACKING_SHIFT = 2

CENTRE_PERIODS = 4
SPREAD_PERIODS = 10
SHAPE_PERIODS = 6
"""The last periods of S3, when the replica is close enough to show the peak's shape."""
SETTLE_PERIODS = 12
MISS_PENALTY = 2
LOSS_OF_LOCK = 4 * MISS_PENALTY
"""A bad period adds the penalty and a good one takes 1 off; lock is lost at this score."""

# One second's report

SHARE_FRACTION_BITS = 8
SHARE_SHIFT = 28
SHARE_FACTOR = round(
    Fraction(10**12 << SHARE_FRACTION_BITS + SHARE_SHIFT, PERIODS_PER_SECOND)
    / (CLOCK_HZ * CLOCK_QUANTA << DELAY_FRACTION_BITS)
)
"""Turns a period's delay into its share of the second's mean, in 1/256 ps."""
LEAP_SHIFT = 2
"""A step is a leap if it alone is over 1/4 of a second's steps: 10 sigma, were they noise."""
MIN_DELAY_LEAP = (4000 << SHARE_FRACTION_BITS) // PERIODS_PER_SECOND
"""4 ns. A lone error of that size moves the mean by 3 cm."""
MIN_AMPLITUDE_LEAP_SHIFT = 11
"""Of the second's summed amplitude, so 2 % of a period's."""
FADE_SHIFT = 6
"""A period has faded if it holds under 1/64 of the second's amplitude: 5/8 of its share."""
MAX_CLIPPED_SAMPLES = CLOCK_HZ // 100

# The channel meter

TAP_QUANTA = CHIP_QUANTA // channel_frames.TAPS_PER_CHIP
SWEEP_FIRST_CHIP = (CHIPS + 1) // 2
SWEEP_CHIPS = channel_frames.SWEEP_PERIODS * CHIPS
TAP_SHIFT = 15
