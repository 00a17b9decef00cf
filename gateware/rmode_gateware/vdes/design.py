"""The VDES receiver's delays, tables and thresholds, shared by the cores and their models."""

import cmath
import math

from rmode_gateware.dsp.design import MIXER_LATENCY
from rmode_gateware.vdes_frames import CIC_ORDER, CIC_RATIO, FIR_TAPS, SAMPLE_CLOCKS, SAMPLE_HZ
from rmode_gateware.vdes_plan import HEADER_BITS, HEADER_SYMBOLS, SYMBOL_HZ, eighths, pulse

# From the ADC to the channel

CIC_SHIFT = 15
CIC_OUTPUT_BITS = 18
CIC_LAG = MIXER_LATENCY + CIC_ORDER
FIR_SHIFT = 17
FIR_LATENCY = len(FIR_TAPS) + 3
FIRST_SAMPLE_CLOCK = (
    SAMPLE_CLOCKS
    - 1
    - CIC_LAG
    - (CIC_ORDER * (CIC_RATIO - 1) + CIC_RATIO * (len(FIR_TAPS) - 1)) // 2
)
"""The ADC sample on which the channel's sample 0 is centred."""
FIRST_STROBE_CLOCK = SAMPLE_CLOCKS + FIR_LATENCY + 1
"""In which that sample leaves the gain control."""

# The header

HEADER_SAMPLES = HEADER_SYMBOLS * SAMPLE_HZ // SYMBOL_HZ + 1
TERM_BITS = 6
_OCTANT_EIGHTHS = (0, 3, 7, 4, 1, 2, 6, 5)
"""Where each octant begins. Its number's bits are: I < 0, Q < 0, |Q| > |I|."""


def _header(sample: int) -> complex:
    symbols = sample * SYMBOL_HZ / SAMPLE_HZ
    phases = enumerate(eighths(HEADER_BITS))
    return sum(cmath.rect(pulse(symbols - n), math.tau * phase / 8) for n, phase in phases)


HEADER_TERMS = tuple(
    (round(term.real), round(term.imag))
    for expected in map(_header, reversed(range(HEADER_SAMPLES)))
    for eighth in _OCTANT_EIGHTHS
    for term in [cmath.rect(16, math.tau * (eighth + 0.5) / 8) * expected.conjugate()]
)
"""What a sample adds to the correlation, at 8 x its age + its octant."""
SUM_BITS = 12
THRESHOLD = round(0.205 * (16 * HEADER_SAMPLES) ** 2)
"""A fifth of a perfect match's power, which noise reaches about once in 10 s."""

# Snapshots

LEAD_SAMPLES = 39
"""Ahead of the first sync symbol."""
SNAPSHOT_DELAY = LEAD_SAMPLES + HEADER_SAMPLES
QUEUE_BYTES = 65_536
"""Eight snapshots in adjacent slots, less what the link carries meanwhile."""
