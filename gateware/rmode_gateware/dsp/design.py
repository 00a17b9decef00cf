"""The shared cores' number formats and tables, which their models use too. Plain Python."""

import math

from rmode_gateware.plan import ADC_BITS

# The ADC

MAX_ADC_LATENCY = 32


def checked_adc_latency(clocks: int) -> int:
    if not 0 <= clocks <= MAX_ADC_LATENCY:
        raise ValueError(f"ADC latency must be 0 to {MAX_ADC_LATENCY} clocks, not {clocks}")
    return clocks


# The mixer

LO_INDEX_BITS = 12
"""With 10 bits the spurs of the phase steps cost up to 0.1 m in a 25 kHz band."""
LO_BITS = 12
LO_TABLE = tuple(
    (round(peak * math.cos(angle)), round(-peak * math.sin(angle)))
    for peak in [2 ** (LO_BITS - 1) - 1]
    for angle in (math.tau * (n + 0.5) / 2**LO_INDEX_BITS for n in range(2**LO_INDEX_BITS))
)
"""exp(-j angle) at the middle of each phase step."""
PRODUCT_SHIFT = 8
"""Leaves three bits below the ADC's last."""
PRODUCT_BITS = ADC_BITS + LO_BITS - 1 - PRODUCT_SHIFT
OFFSET_BITS = 20
MIXER_LATENCY = 2

# Gain control

CHANNEL_BITS = 20
MANTISSA_BITS = 10

# Polar form

CORDIC_BITS = 32
CORDIC_ANGLE_BITS = 20
CORDIC_ANGLES = tuple(
    round(math.atan(2**-step) / math.tau * 2**CORDIC_ANGLE_BITS) for step in range(16)
)
PHASE_BITS = 16
"""A phase is a signed fraction of a cycle."""
