"""Coherent demodulation.

Filtered by its main pulse and turned back a quarter cycle each bit, GMSK is a real symbol b[k] at
the start of each bit k, where level k is b[k] b[k+1]:

    z[k] = b[k] + j NEAR (b[k+1] - b[k-1]) - FAR (b[k+2] + b[k-2]) + noise

FAR is only 0.03, so once it is cancelled a sequence detector has nothing more to gain. A Kalman
filter follows the carrier's phase and frequency, and the transmitter's modulation index.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_plan import MAX_BURST_BITS, PREAMBLE_BITS, TRAINING_BITS
from rmode_host.ais.baseband import BASEBAND_HZ, LONGEST_BURST, SAMPLES_PER_BIT, Samples, excerpt
from rmode_host.ais.compiled import compiled
from rmode_host.ais.gmsk import Reals, main_pulse
from rmode_host.ais.hdlc import Levels, frame_levels
from rmode_host.ais.loops import Floats, phasor, scratch
from rmode_host.ais.preamble import Preamble
from rmode_host.ais.repair import read_frame

_PULSE_REACH = 12
_PULSE_PHASES = 8
_MARGIN = 32 * SAMPLES_PER_BIT
"""Each side of the longest burst, for the pulse and for as far as the timing can slip."""
_SYMBOL_NOISE = 0.15
"""The variance of a symbol at 45 dB-Hz, for which the loops are set."""
_SURE = 1.5 * _SYMBOL_NOISE
"""The loops give a smaller symbol less than a whole vote."""
_TIMING_GAIN = 0.02
_GONE_AFTER = 4.0
"""A burst has ended when its symbols have fallen short of the threshold by this much in all."""


@dataclass(frozen=True, eq=False)
class DecodedBurst:
    """A burst whose FCS is good, and roughly where it lies."""

    message: bytes
    levels: Levels
    flag_s: float
    """Good to about a tenth of a bit."""
    offset_hz: float
    first_clean_bit: int = 0
    """Training bits before this one did not arrive as they should."""
    repaired_symbols: int = 0

    @property
    def start(self) -> float:
        """The sample, at the working rate, at which training begins."""
        return self.flag_s * BASEBAND_HZ - TRAINING_BITS * SAMPLES_PER_BIT

    @property
    def end(self) -> int:
        """The sample at which the end flag ends."""
        return round(self.start) + len(self.levels) * SAMPLES_PER_BIT


class _Loop(NamedTuple):
    """Standard deviations, in radians and bits, of what the carrier may do."""

    phase_step: float
    frequency_step: float
    index_error: float
    threshold: float
    """Of a symbol's size against the preamble's, above which the burst seems to go on."""


_STEADY = _Loop(0.005, 1e-4, 0.02, threshold=0.6)
_AGILE = _Loop(0.15, 0.01, 0.15, threshold=0.3)
"""For a transmitter that drifts or is off its deviation, and for a path that fades."""


class _Reading(NamedTuple):
    octets: int
    """0 if there is no good one."""
    levels: int
    first_clean_bit: int
    repaired_symbols: int


def demodulate(samples: Samples, preamble: Preamble) -> DecodedBurst | None:
    origin = math.floor(preamble.start) - _MARGIN
    pairs = excerpt(samples, origin, origin + LONGEST_BURST + 2 * _MARGIN).view(np.float32)
    levels, octets = np.empty(MAX_BURST_BITS, np.int8), np.empty(MAX_BURST_BITS // 8, np.uint8)
    levels[:PREAMBLE_BITS] = preamble.levels
    read = _read(pairs, preamble.start - origin, preamble.offset_hz / BASEBAND_HZ, levels, octets)
    if not read.octets:
        return None
    message = octets[: read.octets].tobytes()
    return DecodedBurst(
        message, levels[: read.levels], _flag_s(preamble), preamble.offset_hz, *read[2:]
    )


def burst_of(
    message: bytes, preamble: Preamble, first_clean_bit: int = 0, repaired_symbols: int = 0
) -> DecodedBurst:
    levels = frame_levels(message, preamble.levels)
    return DecodedBurst(
        message, levels, _flag_s(preamble), preamble.offset_hz, first_clean_bit, repaired_symbols
    )


def _flag_s(preamble: Preamble) -> float:
    return (preamble.start + TRAINING_BITS * SAMPLES_PER_BIT) / BASEBAND_HZ


def _matched_filter() -> tuple[Reals, float, float]:
    """The pulse and its slope at each fraction of a sample, then NEAR and FAR."""
    fine = _PULSE_PHASES * SAMPLES_PER_BIT
    reach = _PULSE_REACH * _PULSE_PHASES + 3 * fine
    whole = main_pulse(np.arange(-reach, reach) / fine)
    places = _PULSE_PHASES * np.arange(-_PULSE_REACH, _PULSE_REACH) + reach
    places = places - np.arange(_PULSE_PHASES)[:, None]
    energy, near, far = (np.sum(whole[places] * whole[places - bits * fine]) for bits in range(3))
    slope = whole[places - _PULSE_PHASES // 2] - whole[places + _PULSE_PHASES // 2]
    return np.stack([whole[places], slope], axis=1), near / energy, far / energy


_PULSES, _NEAR, _FAR = _matched_filter()


@compiled
def _read(
    pairs: Floats, start: float, step: float, levels: Levels, octets: NDArray[np.uint8]
) -> _Reading:
    """`levels` comes with the preamble's, and gets the rest. `step` is in cycles a sample."""
    known = scratch((PREAMBLE_BITS + 1,), np.float64)
    soft = scratch((MAX_BURST_BITS,), np.float64)
    taps = scratch((_PULSE_PHASES, 4, 4 * _PULSE_REACH), np.float32)
    _tune_pulses(step, taps)
    known[0] = 1
    for bit in range(PREAMBLE_BITS):
        known[bit + 1] = known[bit] * levels[bit]
    for loop in (_STEADY, _AGILE):
        end = _track(pairs, start, step, taps, known, loop, soft)
        if end > PREAMBLE_BITS:
            soft[PREAMBLE_BITS - 1], soft[PREAMBLE_BITS] = known[-2], known[-1]
            length, used, flips = read_frame(
                soft[PREAMBLE_BITS - 1 : end], levels[PREAMBLE_BITS - 1 :], octets
            )
            if length:
                last = PREAMBLE_BITS - 1 + used
                levels[last] = -levels[last - 1]
                return _Reading(length, last + 1, _first_clean_bit(soft, known), flips)
    return _Reading(0, 0, 0, 0)


def _first_clean_bit(soft: Reals, known: Reals) -> int:
    """The likeliest start of the training that was really sent, favouring all of it."""
    evidence, most, first = 0.0, -math.inf, 0
    for bit in range(TRAINING_BITS - 1, -1, -1):
        evidence += soft[bit] * known[bit] - 0.5 + (0.0 if bit else 1.5)
        if evidence >= most:
            most, first = evidence, bit
    return first


def _tune_pulses(step: float, taps: Floats) -> None:
    """Weights on interleaved I and Q, for each part of the symbol and then of its slope."""
    for lag in range(2 * _PULSE_REACH):
        cos, sin = phasor(step * (_PULSE_REACH - lag))
        for part in range(_PULSE_PHASES):
            for row in range(2):
                size = _PULSES[part, row, lag]
                real, imaginary = taps[part, 2 * row], taps[part, 2 * row + 1]
                real[2 * lag], real[2 * lag + 1] = size * cos, -size * sin
                imaginary[2 * lag], imaginary[2 * lag + 1] = size * sin, size * cos


def _filtered(
    pairs: Floats, taps: Floats, at: float, step: float, cycles: float
) -> tuple[complex, float]:
    """z and its real part's slope at sample `at`, for a carrier that was at `cycles` at 0."""
    middle, part = divmod(int(at * _PULSE_PHASES + 0.5), _PULSE_PHASES)
    # Only samples that are not numbers could take it outside.
    heard = pairs[2 * min(max(middle - _PULSE_REACH, 0), len(pairs) // 2 - 2 * _PULSE_REACH) :]
    i = q = slope_i = slope_q = np.float32(0)
    for lag in range(4 * _PULSE_REACH):
        i += heard[lag] * taps[part, 0, lag]
        q += heard[lag] * taps[part, 1, lag]
        slope_i += heard[lag] * taps[part, 2, lag]
        slope_q += heard[lag] * taps[part, 3, lag]
    cos, sin = phasor(step * middle + cycles)
    return complex(i * cos + q * sin, q * cos - i * sin), float(slope_i * cos + slope_q * sin)


def _track(
    pairs: Floats, start: float, step: float, taps: Floats, known: Reals, loop: _Loop, soft: Reals
) -> int:
    """Counts the `soft` symbols, of about unit size, from training until the signal ends."""
    carrier = 0j
    for bit in range(len(known)):
        value, _ = _filtered(pairs, taps, start + bit * SAMPLES_PER_BIT, step, bit / 4)
        carrier += value * (known[bit] / len(known))
    size = math.sqrt(carrier.real**2 + carrier.imag**2)
    if not size > 0:
        return 0

    # The state is the phase, its step each bit, and the extra step that a level of 1 causes.
    phase, frequency, index = math.atan2(carrier.imag, carrier.real), 0.0, 0.0
    pp, ff, ii = 0.5, 0.04**2, loop.index_error**2
    pf, pi, fi = -ff * len(known) / 2, 0.0, 0.0
    pp += ff * (len(known) / 2) ** 2
    previous, delay = 0j, 0.0
    last = before_last = surplus = best_surplus = 0.0
    end = len(known)
    for bit in range(MAX_BURST_BITS):
        expected = phase + frequency
        at = start + bit * SAMPLES_PER_BIT + delay
        value, slope = _filtered(pairs, taps, at, step, bit / 4 + expected / math.tau)
        guess = value.real / size + _FAR * before_last
        symbol = known[bit] if bit < len(known) else min(max(guess / _SURE, -1.0), 1.0)

        # Only now are both neighbours of the previous symbol known.
        error = last * (previous.imag - _NEAR * (symbol - before_last))
        weight = 1 / (pp + _SYMBOL_NOISE) if bit > 2 else 0.0
        phase += weight * pp * error
        frequency += weight * pf * error
        index += weight * pi * error
        ff, fi, ii = ff - weight * pf * pf, fi - weight * pf * pi, ii - weight * pi * pi
        pp, pf, pi = pp - weight * pp * pp, pf - weight * pp * pf, pi - weight * pp * pi
        level = last * symbol
        phase += frequency + level * index
        pp += 2 * pf + ff + level * (2 * pi + 2 * fi + level * ii) + loop.phase_step**2
        pf, pi = pf + ff + level * fi, pi + fi + level * ii
        ff += loop.frequency_step**2

        small = phase - expected
        previous = value * complex((1 - small * small / 2) / size, -small / size)
        soft[bit] = previous.real + _FAR * before_last
        if bit >= 2:
            soft[bit - 2] += _FAR * symbol
        last, before_last = symbol, last
        delay += _TIMING_GAIN * SAMPLES_PER_BIT * min(max(symbol * slope / size, -1.0), 1.0)
        if bit >= len(known):
            surplus += min(abs(previous.real), 1.5) - loop.threshold
            if surplus > best_surplus:
                best_surplus, end = surplus, bit + 1
            elif surplus < best_surplus - _GONE_AFTER:
                break
    return min(end + 2, MAX_BURST_BITS)
