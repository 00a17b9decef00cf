"""Time of arrival by maximum likelihood.

The decoded bits are modulated again, and Gauss-Newton steps maximise the replica's correlation
with the burst. Besides delay, carrier phase, frequency and perhaps bit rate, they fit the
transmitter's BT and modulation index, which are all but orthogonal to delay and so cost nothing.

A real carrier may also wander. The steps therefore give each short stretch its own phase and
frequency, and only the last holds them over the whole burst, if it then fits as well.
"""

import math
from typing import NamedTuple

import numpy as np

from rmode_gateware.ais_plan import BIT_HZ, MAX_BURST_BITS, TRAINING_BITS
from rmode_host.ais.baseband import (
    BASEBAND_HZ,
    LONGEST_BURST,
    SAMPLES_PER_BIT,
    WHOLE_BURST,
    Samples,
    isolate,
    surroundings,
)
from rmode_host.ais.compiled import compiled
from rmode_host.ais.demodulate import DecodedBurst
from rmode_host.ais.gmsk import MARGIN, NOMINAL_SPREAD_BITS, draw_phase, frequency_pulse, spread_of
from rmode_host.ais.hdlc import Levels
from rmode_host.ais.loops import TAP_MULTIPLE, Floats, correlate, dot, phasor, scratch

_EDGE_BITS = 2, 1
"""Left out at each end, where the unknown bits beyond the burst still bend the phase."""
_REFERENCE = 8 * SAMPLES_PER_BIT
"""Samples over which the carrier's phase is plain even in the weakest burst."""
_STRETCH = 24 * SAMPLES_PER_BIT
_WANDER_RATIO = 1.25
"""A steady carrier must leave no more than this much of the noise that a wandering one does."""
_MOST_STEPS = 8
_LEAST_CN0_DBHZ = 38
"""No burst this weak is ever decoded, so the replica must be of something else."""
_SPREAD_LIMITS = spread_of(1.0), spread_of(0.2)
_DELAY, _INDEX, _SPREAD, _BIT_LENGTH = range(4)
_ROOM = LONGEST_BURST + 2 * MARGIN

_PULSE_LENGTH = 13
_PULSE = np.zeros(2 * TAP_MULTIPLE, np.float32)
"""Noise moves the delay as far as it resembles the deviation, which has this spectrum."""
_PULSE[:_PULSE_LENGTH] = frequency_pulse(np.arange(-6, 7) / SAMPLES_PER_BIT)
_PULSE /= np.linalg.norm(_PULSE)
_PULSE_GAIN = float(_PULSE.sum()) ** 2


class LikelihoodFit(NamedTuple):
    toa_s: float
    sigma_s: float
    cn0_dbhz: float
    offset_hz: float
    bit_s: float
    amplitude: float


class _Step(NamedTuple):
    change: tuple[float, float, float, float]
    size_rad: float
    turn_rad: float
    """What is left of the carrier's offset, in each sample."""
    noise_rad2: float
    """The variance of one sample's phase, were the noise as dense everywhere as in the band."""
    delay_gain: float
    """The delay's variance in bits, for each unit of that."""


def clean_bits(burst: DecodedBurst) -> tuple[int, int]:
    """The part of a burst that is fit to be timed."""
    first, last = max(burst.first_clean_bit, 0), min(len(burst.levels), MAX_BURST_BITS)
    return first + _EDGE_BITS[0], last - _EDGE_BITS[1]


def maximise_likelihood(
    samples: Samples, burst: DecodedBurst, fit_bit_rate: bool
) -> LikelihoodFit | None:
    """None if the fit does not settle, or most of the burst lies outside `samples`."""
    flag, (first_bit, last_bit) = burst.flag_s * BASEBAND_HZ, clean_bits(burst)
    first = round(flag) + (first_bit - TRAINING_BITS) * SAMPLES_PER_BIT
    last = round(flag) + (last_bit - TRAINING_BITS) * SAMPLES_PER_BIT
    start, stop = max(first, 0), min(last, len(samples))
    if 2 * (stop - start) < max(last - first, 2 * _REFERENCE):
        return None
    pairs = surroundings(samples, start, stop, WHOLE_BURST)
    levels = np.ascontiguousarray(burst.levels, np.int8)
    fit = _fit(pairs, levels, start, float(flag), float(burst.offset_hz), 3 + fit_bit_rate)
    return fit if fit.amplitude else None


@compiled
def _fit(
    pairs: Floats, levels: Levels, origin: int, rough_flag: float, offset_hz: float, unknowns: int
) -> LikelihoodFit:
    """For the surroundings of the samples from `origin` on. A failure has no amplitude."""
    heard = scratch((2, _ROOM), np.float32)
    replica = scratch((3, _ROOM), np.float32)
    rows = scratch((5, _ROOM), np.float32)
    count = len(pairs) // 2 - len(WHOLE_BURST) + 1
    isolate(pairs, offset_hz, WHOLE_BURST, heard[0], heard[1])
    flag, bit_length = rough_flag - origin, float(SAMPLES_PER_BIT)
    turn_rad, index, spread = 0.0, 1.0, NOMINAL_SPREAD_BITS

    for _ in range(_MOST_STEPS):
        draw_phase(levels, flag - TRAINING_BITS * bit_length, bit_length, spread, count, replica)
        _derivatives(replica, count, flag, bit_length, index, rows)
        amplitude = _phase_error(
            heard, replica[0, MARGIN:], index, turn_rad, rows[unknowns, :count]
        )
        step = _least_squares(rows, unknowns, count, max(count // _STRETCH, 1))
        if not math.isfinite(step.size_rad):
            break
        # What a step leaves undone grows with its square, and need only be lost in the noise.
        tolerance_rad = min(max(0.3 * math.sqrt(step.noise_rad2), 1e-3), 0.05)
        settled = step.size_rad < tolerance_rad
        if settled:
            if _cn0_dbhz(step) < _LEAST_CN0_DBHZ:
                break
            step = _steadiest(rows, unknowns, count, step)
        turn_rad += step.turn_rad
        flag += step.change[_DELAY] * bit_length
        index += step.change[_INDEX]
        spread = math.sqrt(max(spread**2 + step.change[_SPREAD], 0))
        spread = min(max(spread, _SPREAD_LIMITS[0]), _SPREAD_LIMITS[1])
        bit_length *= 1 + step.change[_BIT_LENGTH]
        if not abs(origin + flag - rough_flag) < SAMPLES_PER_BIT:
            break
        if settled:
            return LikelihoodFit(
                toa_s=(origin + flag) / BASEBAND_HZ,
                sigma_s=math.sqrt(step.noise_rad2 * step.delay_gain) / BIT_HZ,
                cn0_dbhz=_cn0_dbhz(step),
                offset_hz=offset_hz + turn_rad * BASEBAND_HZ / math.tau,
                bit_s=bit_length / BASEBAND_HZ,
                amplitude=amplitude,
            )
    return LikelihoodFit(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


def _steadiest(rows: Floats, unknowns: int, count: int, usual: _Step) -> _Step:
    """One carrier for the whole burst if that fits, else the usual stretches or shorter ones."""
    steady = _least_squares(rows, unknowns, count, 1)
    if steady.noise_rad2 < _WANDER_RATIO * usual.noise_rad2:
        return steady
    restless = _least_squares(rows, unknowns, count, count // _REFERENCE)
    return usual if usual.noise_rad2 < _WANDER_RATIO * restless.noise_rad2 else restless


def _cn0_dbhz(step: _Step) -> float:
    return 10 * math.log10(BASEBAND_HZ / (2 * step.noise_rad2))


def _derivatives(
    replica: Floats, count: int, flag: float, bit_length: float, index: float, rows: Floats
) -> None:
    """Rows of the phase's derivative by each unknown."""
    phase, slope, curvature = replica[0, MARGIN:], replica[1, MARGIN:], replica[2, MARGIN:]
    for at in range(count):
        since_flag = (np.float32(np.int32(at)) - np.float32(flag)) * np.float32(1 / bit_length)
        rows[_DELAY, at] = by_delay = np.float32(-index) * slope[at]
        rows[_INDEX, at] = phase[at]
        rows[_SPREAD, at] = np.float32(index / 2) * curvature[at]
        rows[_BIT_LENGTH, at] = by_delay * since_flag


def _phase_error(
    heard: Floats, phase: Floats, index: float, turn_rad: float, error: Floats
) -> float:
    """Fills `error`, and returns the amplitude.

    The error is the quadrature part about a smooth reference, and not an angle, so it stays
    linear in the noise however weak the burst.
    """
    count, pieces = len(error), len(error) // _REFERENCE
    wiped = scratch((2, _ROOM), np.float32)
    totals = scratch((_ROOM // _REFERENCE, 3), np.float64)
    for at in range(count):
        cos, sin = phasor((index * phase[at] + turn_rad * np.int32(at)) * (1 / math.tau))
        x, y = heard[0, at], heard[1, at]
        wiped[0, at], wiped[1, at] = x * cos + y * sin, y * cos - x * sin

    amplitude = 0.0
    for piece in range(pieces):
        start, stop = piece * count // pieces, (piece + 1) * count // pieces
        i, q = wiped[0, start:stop], wiped[1, start:stop]
        x = y = np.float32(0)
        for at in range(len(i)):
            x, y = x + i[at], y + q[at]
        size = math.sqrt(np.float64(x) ** 2 + np.float64(y) ** 2)
        totals[piece, 0], totals[piece, 1], totals[piece, 2] = x, y, size
        amplitude += size / count

    reference_rad, before = 0.0, 1 + 0j
    for piece in range(pieces):
        if totals[piece, 2] > 0:
            now = complex(totals[piece, 0] / totals[piece, 2], totals[piece, 1] / totals[piece, 2])
            turn = now * before.conjugate()
            reference_rad, before = reference_rad + math.atan2(turn.imag, turn.real), now
        start, stop = piece * count // pieces, (piece + 1) * count // pieces
        i, q, part = wiped[0, start:], wiped[1, start:], error[start:stop]
        cos, sin = np.float32(before.real / amplitude), np.float32(before.imag / amplitude)
        for at in range(len(part)):
            part[at] = np.float32(reference_rad) + (q[at] * cos - i[at] * sin)
    return amplitude


def _line_through(values: Floats) -> tuple[float, float]:
    """Its value in the middle, and its slope."""
    length, middle = len(values), np.float32((len(values) - 1) / 2)
    total = moment = np.float32(0)
    for at in range(length):
        total += values[at]
        moment += values[at] * (np.float32(np.int32(at)) - middle)
    return np.float64(total) / length, 12 * np.float64(moment) / (length**3 - length)


def _least_squares(rows: Floats, unknowns: int, count: int, stretches: int) -> _Step:
    """Fits the row that follows those of the unknowns to them, and to a line in each stretch."""
    level = scratch((5, _ROOM), np.float32)
    for stretch in range(stretches):
        start, stop = stretch * count // stretches, (stretch + 1) * count // stretches
        for row in range(unknowns + 1):
            given, left = rows[row, start:stop], level[row, start:stop]
            mean, slope = _line_through(given)
            first = np.float32(mean - slope * (len(given) - 1) / 2)
            for at in range(len(given)):
                left[at] = given[at] - first - np.float32(slope) * np.float32(np.int32(at))

    # Gauss-Jordan on the normal equations, with one more column to give the delay's variance.
    system = scratch((5, 6), np.float64)
    for row in range(unknowns + 1):
        system[row, unknowns + 1] = row == _DELAY
        for other in range(row + 1):
            system[row, other] = system[other, row] = dot(level[row, :count], level[other])
    before = system[unknowns, unknowns]
    for pivot in range(unknowns):
        for column in range(pivot + 1, unknowns + 2):
            system[pivot, column] /= system[pivot, pivot]
            for row in range(unknowns + 1):
                if row != pivot:
                    system[row, column] -= system[row, pivot] * system[pivot, column]
    size_rad = math.sqrt(abs(before - system[unknowns, unknowns]) / count)

    residual, turn_rad = level[unknowns], _line_through(rows[unknowns, :count])[1]
    for row in range(unknowns):
        turn_rad -= system[row, unknowns] * _line_through(rows[row, :count])[1]
        by, explained = np.float32(system[row, unknowns]), level[row]
        for at in range(count):
            residual[at] -= by * explained[at]
    for at in range(count, count + TAP_MULTIPLE):
        residual[at] = 0
    seen = level[0, : count - _PULSE_LENGTH + 1]
    correlate(residual, _PULSE, seen)
    # Whatever is fitted takes its noise from where the pulse passes it best.
    fitted = (2 * stretches + unknowns) * _PULSE_GAIN
    noise_rad2 = dot(seen, seen) * count / (count - fitted) / len(seen)
    change = (
        system[_DELAY, unknowns],
        system[_INDEX, unknowns],
        system[_SPREAD, unknowns],
        system[_BIT_LENGTH, unknowns] if unknowns > _BIT_LENGTH else 0.0,
    )
    return _Step(change, size_rad, turn_rad, max(noise_rad2, 1e-14), system[_DELAY, unknowns + 1])
