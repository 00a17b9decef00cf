"""The AIS receiver's filters, delays and loop constants, shared by the cores and their models."""

import cmath
import math
from fractions import Fraction

from rmode_gateware.ais_frames import (
    BIT_TICKS,
    CHANNEL_CUTOFF_HZ,
    FIRST_TIMED_EDGE,
    OFFSET_TURN_BITS,
    SAMPLE_HZ,
    SAMPLE_TICKS,
    TICK_HZ,
)
from rmode_gateware.ais_plan import CENTER_HZ, CHANNEL_HZ, FLAG, MAX_BURST_BITS
from rmode_gateware.dsp.design import MIXER_LATENCY
from rmode_gateware.plan import CLOCK_HZ, IF_FRACTION_BITS

# From the ADC to two channels

CHANNEL_OFFSET_HZ = CHANNEL_HZ["B"] - CENTER_HZ
CHANNEL_OFFSET_WORD = round(CHANNEL_OFFSET_HZ * 2**IF_FRACTION_BITS / CLOCK_HZ)
CIC_ORDER = 4
CIC_RATIO = 50
CIC_SHIFT = 20
CIC_OUTPUT_BITS = 18
CIC_LAG = MIXER_LATENCY + CIC_ORDER
"""An output is taken in the last of its 50 clocks, and ends with the sample of this many before."""
FIR_RATIO = CLOCK_HZ // CIC_RATIO // SAMPLE_HZ
FIR_TAPS = 160
FIR_SHIFT = 18
SAMPLE_CLOCKS = CIC_RATIO * FIR_RATIO
_KAISER_BETA = 8


def _bessel_i0(x: float) -> float:
    return sum((x / 2) ** (2 * k) / math.factorial(k) ** 2 for k in range(25))


def _channel_b_taps() -> tuple[tuple[int, int], ...]:
    """Flat to 9 kHz from the channel's centre, CIC droop included, and 80 dB down from 15.5 kHz.

    Their conjugates give channel A, so the two have the same delay by construction.
    """
    rate_hz, points = CLOCK_HZ // CIC_RATIO, 98
    band_hz = [
        CHANNEL_OFFSET_HZ + CHANNEL_CUTOFF_HZ * ((2 * n + 1) / points - 1) for n in range(points)
    ]
    angles = [math.pi * hz / rate_hz for hz in band_hz]
    taps = []
    for n in range(FIR_TAPS):
        lag = n - (FIR_TAPS - 1) / 2
        ideal = sum((a / math.sin(a)) ** CIC_ORDER * cmath.exp(2j * a * lag) for a in angles)
        window = _bessel_i0(_KAISER_BETA * math.sqrt(1 - (2 * lag / (FIR_TAPS - 1)) ** 2))
        tap = ideal * window / _bessel_i0(_KAISER_BETA) * 2 * CHANNEL_CUTOFF_HZ / points / rate_hz
        taps.append(
            (round(tap.real * 2 ** (FIR_SHIFT + 1)), round(tap.imag * 2 ** (FIR_SHIFT + 1)))
        )
    return tuple(taps)


CHANNEL_B_TAPS = _channel_b_taps()
FIRST_SAMPLE_CLOCK = (
    SAMPLE_CLOCKS - 1 - CIC_LAG - CIC_ORDER * (CIC_RATIO - 1) // 2 - CIC_RATIO * (FIR_TAPS - 1) // 2
)
"""The ADC sample on which a channel's sample 0 is centred."""

# Level and phase

POLAR_SHIFT = 19
LEVEL_BITS = 24
PHASE_BITS = OFFSET_TURN_BITS + 5
"""The smoothed phase keeps whole cycles, enough for those of the training sequence."""
SLICER_SAMPLES = 5
"""About a bit."""

# The preamble

_LAST_RUN_BIT = len(FLAG) - 2
_FIRST_MATCHED_BIT = -19


def _preamble(training_shift: int) -> tuple[tuple[int, int], ...]:
    """Each bit's age in samples, and whether it has the level of the flag's run.

    A lone bit is too weak to slice, so those on either side of the run are left out.
    """
    bits = [*range(_FIRST_MATCHED_BIT, -1), *range(_LAST_RUN_BIT + 1)]
    return tuple(
        (
            round(Fraction((_LAST_RUN_BIT - bit) * BIT_TICKS, SAMPLE_TICKS)),
            int(bit >= 0 or (bit - training_shift) % 4 < 2),
        )
        for bit in bits
    )


PREAMBLES = _preamble(0), _preamble(1)
"""Training may end with either bit."""
PREAMBLE_SAMPLES = PREAMBLES[0][0][0] + 1
MAX_MATCHES = 7
ECHO_SAMPLES = 32
"""A bit or two later, noise can make the other training phase match too, for a shorter run."""
CHANCE_MATCHES = 2
"""Data that resembles a preamble matches for no more samples than this."""
MATCH_TICKS = SAMPLE_TICKS // 2
"""The preamble matches for some samples. Each puts the middle of that run this much earlier."""
DETECTOR_LAG_TICKS = 5 * SAMPLE_TICKS + MATCH_TICKS + (2 * _LAST_RUN_BIT + 1) * BIT_TICKS // 2
"""From the flag's edge to the first sample that no longer matches, less the matches' part."""

# The demodulator runs behind the detector, so that it sees the training sequence too.

TRAINING_DELAY = 72
DEMODULATOR_DELAY = 134
OFFSET_SHIFT = 16
OFFSET_FACTOR = round(2**OFFSET_SHIFT / (2 * (DEMODULATOR_DELAY - TRAINING_DELAY) + 1))
"""62.5 samples lie between the two delays: three whole periods of the training sequence."""
FIRST_EDGE = FIRST_TIMED_EDGE - 1
FIRST_PLACE = DETECTOR_LAG_TICKS - FIRST_EDGE * BIT_TICKS - (DEMODULATOR_DELAY + 3) * SAMPLE_TICKS
"""Of the demodulator's first sample, from FIRST_EDGE, less the matches' part."""
LAST_PLACE = (BIT_TICKS + SAMPLE_TICKS) // 2
"""Past this, a crossing just before the sample is nearer to the next edge."""
QUARTER_TURN = 2**OFFSET_TURN_BITS // 4
EXPECTED_TURN = round(0.84 * QUARTER_TURN)
"""By the end of a bit. The filters leave the rest for the next."""
PLL_PHASE_SHIFT = 1
PLL_FREQUENCY_SHIFT = 5
CROSSING_BITS = 8

MIN_FRAME_BYTES = 7
MAX_FRAME_BYTES = MAX_BURST_BITS // 8

# Snapshots and queues

SNAPSHOT_DELAY = 193
SNAPSHOT_LEAD_TICKS = (SNAPSHOT_DELAY - 1) * SAMPLE_TICKS - DETECTOR_LAG_TICKS
"""Five bits ahead of the training sequence, less the matches' part."""
TAIL_SAMPLES = 76
"""After the demodulator has finished, until the snapshot is four bits past the end flag."""
SNAPSHOT_FRAME_SAMPLES = 80
SNAPSHOT_QUEUE_BYTES = 16_384
BURST_QUEUE_BYTES = 2048

CLOCK_TICKS = TICK_HZ // CLOCK_HZ
