"""One burst's samples, worked out from its bits as whole arrays."""

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import RAMP_BITS
from rmode_gateware.beacon import design
from rmode_gateware.beacon_frames import IF_WORD_BITS, Modulation
from rmode_gateware.beacon_plan import BIT_SYMBOLS, Pattern, last_symbol_of
from rmode_gateware.vdes_plan import RAMP_SYMBOLS, eighths
from rmode_sim.golden.dsp.integers import Integers

__all__ = ["burst_samples", "rotate", "start_clock"]


def start_clock(half_slot: int, output_latency: int = 0) -> int:
    """The clock, from the PPS, in which the beacon takes up an order for this half slot."""
    parts = (half_slot * design.HALF_SLOT_KNOTS - design.LEAD_KNOTS) * design.KNOT_PARTS
    return -(-parts // design.KNOT_STEP) - design.LATENCY - output_latency


def burst_samples(pattern: Pattern, half_slot: int, if_word: int) -> NDArray[np.int16]:
    """What the DAC is given, from the clock LATENCY after `start_clock` until it is zero again."""
    knots = [_filtered(part) for part in rotate(*_polar_symbols(pattern))]
    first_parts = (design.LEAD_KNOTS - half_slot * design.HALF_SLOT_KNOTS) * design.KNOT_PARTS
    parts = np.arange(
        first_parts % design.KNOT_STEP, (len(knots[0]) - 2) * design.KNOT_PARTS, design.KNOT_STEP
    )
    carrier = (np.arange(len(parts)) + design.SHAPER_LATENCY - 1) * if_word
    i, q = (_joined(each, parts) for each in knots)
    real, _ = rotate(i, q, carrier >> IF_WORD_BITS - design.ANGLE_BITS)
    return ((real + (1 << design.DAC_SHIFT - 1)) >> design.DAC_SHIFT).astype(np.int16)


def rotate(i: Integers, q: Integers, angle: Integers) -> tuple[Integers, Integers]:
    half = 2 * design.QUARTER_TURN
    halves, rest = np.divmod(angle + design.QUARTER_TURN, half)
    rest = (rest - design.QUARTER_TURN).astype(np.int32)
    x, y = (((1 - 2 * (halves & 1)) * v << design.GUARD_BITS).astype(np.int32) for v in (i, q))
    for step, turn in enumerate(design.ANGLES):
        sign = rest >> 31 | 1
        x, y, rest = x - sign * (y >> step), y + sign * (x >> step), rest - sign * turn
    return x.astype(np.int64) >> design.GUARD_BITS, y.astype(np.int64) >> design.GUARD_BITS


def _polar_symbols(pattern: Pattern) -> tuple[Integers, Integers, Integers]:
    last = last_symbol_of(pattern.modulation, len(pattern.bits))
    position = np.arange(last + 1)
    ramp = np.array(design.RAMPS[pattern.modulation])
    gain = ramp[np.minimum(position, last - position).clip(max=RAMP_SYMBOLS)]
    if pattern.modulation == Modulation.VDES:
        angle = np.array(eighths(pattern.bits[: 2 * len(position)])) * (design.QUARTER_TURN // 2)
    else:
        impulses = np.zeros(last + 1, np.int64)
        starts = BIT_SYMBOLS * (RAMP_BITS - design.NEAR_BITS // 2 + np.arange(len(pattern.bits)))
        impulses[starts] = 2 * np.array(pattern.bits) - 1
        steps = np.diff(np.ravel(design.TURNS), prepend=0, append=design.QUARTER_TURN)
        angle = np.cumsum(np.convolve(impulses, steps))[: last + 1]
    return gain, np.zeros_like(gain), angle


def _filtered(symbols: Integers) -> Integers:
    """From two knots before the burst is taken up. Its first symbol enters one symbol after."""
    impulses = np.zeros((len(symbols), design.KNOTS), np.int64)
    impulses[:, 0] = symbols
    knots = np.convolve(impulses.ravel(), design.PULSE) >> design.PULSE_SHIFT
    return np.pad(knots, (2 + design.KNOTS, 0))


def _joined(knots: Integers, parts: Integers) -> Integers:
    knot, rest = np.divmod(parts, design.KNOT_PARTS)
    fraction = rest * design.PARTS_FACTOR >> design.PARTS_SHIFT
    old, middle, new = knots[knot], knots[knot + 1], knots[knot + 2]
    slope = 2 * (middle - old) + ((old - 2 * middle + new) * fraction >> design.FRACTION_BITS)
    return np.asarray(old + middle + (slope * fraction >> design.FRACTION_BITS) >> 1)
