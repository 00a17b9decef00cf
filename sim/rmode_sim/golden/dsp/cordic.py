"""From I and Q to magnitude and phase."""

from rmode_gateware.dsp import design
from rmode_sim.golden.dsp.integers import Whole, rough_abs, sign_mask, wrapped


def polar(i: Whole, q: Whole) -> tuple[Whole, Whole]:
    """Magnitude, times the CORDIC gain of 1.647, and phase."""
    left = sign_mask(i)
    i, q, angle = i ^ left, q ^ left, left << design.CORDIC_ANGLE_BITS - 1
    for step, turn in enumerate(design.CORDIC_ANGLES):
        way = sign_mask(q) | 1
        i, q, angle = i + (rough_abs(q) >> 2 * step), 2 * (q - way * i), angle + way * turn
    return i, wrapped(angle >> design.CORDIC_ANGLE_BITS - design.PHASE_BITS, design.PHASE_BITS)
