"""The receiver's model of GMSK.

MSK's phase is a line with a corner at each change of level, and the Gaussian filter rounds each.
"""

import math

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import TRANSMIT_BT
from rmode_host.ais.baseband import SAMPLES_PER_BIT
from rmode_host.ais.compiled import compiled
from rmode_host.ais.hdlc import Levels
from rmode_host.ais.loops import Floats, polynomial

Reals = NDArray[np.float64]

_CORNER_REACH = 16
"""Samples. At a BT of 0.2 that is about as far as `_REACH_SPREADS`."""
_REACH_SPREADS = 5
MARGIN = 2 * _CORNER_REACH


def spread_of(bt: float) -> float:
    """The standard deviation, in bits, of a Gaussian filter's impulse response."""
    return math.sqrt(math.log(2)) / (math.tau * bt)


NOMINAL_SPREAD_BITS = spread_of(TRANSMIT_BT)


def modulate(levels: Levels, start: float, count: int) -> Reals:
    """What `draw_phase` gives for a transmitter that is true to the standard."""
    rows = np.empty((3, count + 2 * MARGIN), np.float32)
    draw_phase(levels, float(start), float(SAMPLES_PER_BIT), NOMINAL_SPREAD_BITS, count, rows)
    return rows[:, MARGIN:-MARGIN].astype(float)


def frequency_pulse(bits: Reals) -> Reals:
    """One bit's share of the deviation, at times counted in bits from its middle."""
    return np.asarray(_rounded_ramp(bits + 0.5)[1] - _rounded_ramp(bits - 0.5)[1])


def main_pulse(bits: Reals) -> Reals:
    """Laurent's first pulse: GMSK is within 0.2 % of its power an offset QPSK of this shape."""
    ramps = np.array([_rounded_ramp(shift - np.abs(bits))[0] for shift in range(-2, 4)])
    turned = math.pi / 2 * np.diff(ramps, axis=0)
    return np.asarray(np.cos(turned[:2]).prod(axis=0) * np.sin(turned[2:]).prod(axis=0))


def _rounded_ramp(bits: Reals, spread: float = NOMINAL_SPREAD_BITS) -> Reals:
    """Rows of max(bits, 0) through the filter, of its slope and of its curvature."""
    x = bits / spread
    density = np.exp(-x * x / 2) / math.sqrt(math.tau)
    slope = np.array([math.erfc(each) / 2 for each in (-x / math.sqrt(2)).tolist()])
    return np.array([spread * (density + x * slope), slope, density / spread])


def _corner_polynomials() -> list[tuple[np.float32, ...]]:
    """The ramp before its corner: -1 is at the corner, and 1 is `_REACH_SPREADS` from it."""
    nodes = np.cos(np.linspace(0, math.pi, 40))
    rows = _rounded_ramp(-_REACH_SPREADS * (nodes + 1) / 2, 1.0)
    return [tuple(np.polyfit(nodes, row, 13).astype(np.float32)) for row in rows]


_RAMP, _SLOPE, _CURVATURE = _corner_polynomials()


@compiled
def draw_phase(
    levels: Levels, start: float, bit_length: float, spread: float, count: int, rows: Floats
) -> None:
    """Rows of the phase in radians, and of its first two derivatives by time in bits.

    Training begins at sample `start`. The rows have `MARGIN` of rubbish each side of `count`.
    """
    phase, slope, curvature = rows[0], rows[1], rows[2]
    at, turned, per_sample = MARGIN, 0.0, 1 / bit_length
    for bit in range(-1, len(levels) + 1):
        edge = MARGIN + start + bit * bit_length
        turn = math.pi / 2 * levels[bit] if 0 <= bit < len(levels) else 0.0
        stop = MARGIN + count
        if bit < len(levels):
            stop = min(math.ceil(MARGIN + start + (bit + 1) * bit_length), stop)
        while at < stop:
            phase[at], slope[at], curvature[at] = turned + turn * (at - edge) * per_sample, turn, 0
            at += 1
        turned += turn

    scale = np.float32(2 * per_sample / (_REACH_SPREADS * spread))
    for bit in range(len(levels) + 1):
        change = (levels[bit] if bit < len(levels) else 0) - (levels[bit - 1] if bit else 0)
        edge = MARGIN + start + bit * bit_length
        first = math.ceil(edge) - _CORNER_REACH
        if not (change and 0 <= first < MARGIN + count):
            continue
        size, lead = np.float32(math.pi / 2 * change), np.float32(first - edge)
        phase, slope, curvature = rows[0, first:], rows[1, first:], rows[2, first:]
        for at in range(2 * _CORNER_REACH):
            x = min(abs(np.float32(np.int32(at)) + lead) * scale - np.float32(1), np.float32(1))
            phase[at] += size * np.float32(spread) * polynomial(_RAMP, x)
            slope[at] += (size if at < _CORNER_REACH else -size) * polynomial(_SLOPE, x)
            curvature[at] += size / np.float32(spread) * polynomial(_CURVATURE, x)
