"""Bursts in the audio of an FM discriminator.

Such audio has an unknown gain, polarity and offset, and has usually passed a coupling capacitor.
Given a guess at the levels, least squares finds all of those, and undoing them and integrating
gives back the carrier's phase. From there a burst is demodulated and timed as IQ would be.
"""

import math
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from rmode_gateware.ais_plan import MAX_BURST_BITS, PREAMBLE_BITS
from rmode_host.ais.baseband import SAMPLES_PER_BIT, Samples, excerpt
from rmode_host.ais.compiled import compiled
from rmode_host.ais.demodulate import DecodedBurst, burst_of, demodulate
from rmode_host.ais.gmsk import Reals, frequency_pulse, modulate
from rmode_host.ais.hdlc import PREAMBLES, Levels, deframe
from rmode_host.ais.loops import scratch
from rmode_host.ais.preamble import Preamble, vertex

_SETTLING_BITS = 8
"""Of training, in which the step from noise to carrier still upsets the audio."""
_MATCHED = np.arange(_SETTLING_BITS * SAMPLES_PER_BIT, PREAMBLE_BITS * SAMPLES_PER_BIT)
_LEAST_MATCH = 0.8
_PEAK_REACH = 5 * SAMPLES_PER_BIT
_SHORTEST_BITS = 128


class _Try(NamedTuple):
    smoothing_bits: float
    delay_samples: float
    baseline_gain: float
    spill: float
    """Of a level into the bit on each side."""


_TRIES = (
    _Try(1.0, 0.0, 0.03, 0.25),
    _Try(0.65, 0.0, 0.06, 0.22),
    _Try(1.0, -0.5, 0.08, 0.35),
    _Try(0.65, 0.5, 0.08, 0.15),
    _Try(0.65, -0.6, 0.1, 0.22),
)
"""No two receivers shape their audio alike."""


def decode_audio(samples: Samples, start: int, stop: int, busy: int = 0) -> Iterator[DecodedBurst]:
    """The bursts whose training begins in a range of samples, and not before `busy`."""
    for preamble in _find_preambles(samples, start, stop):
        if preamble.start >= busy and (burst := _decode(samples, preamble)):
            busy = burst.end
            yield burst


def restore_carrier(samples: Samples, start: float, levels: Levels) -> Samples:
    """IQ samples, for the same instants as the audio, of the burst with these levels at `start`."""
    first = max(round(start) + int(_MATCHED[0]), 0)
    last = min(round(start) + (len(levels) - 1) * SAMPLES_PER_BIT, len(samples))
    audio = samples.real.astype(float)
    audio -= audio[first:last].mean()
    integral = _integrate(audio)
    bits = (np.arange(first, last) - start) / SAMPLES_PER_BIT
    _, deviation, bend = modulate(levels, start - first, last - first) / SAMPLES_PER_BIT
    # Smoothing takes out the discriminator's noise, which is strongest at high frequencies.
    rows = deviation, np.ones_like(bits), integral[first:last], bits, bend, audio[first:last]
    *terms, heard = (np.convolve(row, _smoothing(), "valid") for row in rows)
    gain, offset, droop, drift, _ = np.linalg.lstsq(np.transpose(terms), heard)[0]
    every_bit = (np.arange(len(audio)) - start) / SAMPLES_PER_BIT
    turns_rad = (audio - offset - droop * integral - drift * every_bit) / (gain or 1.0)
    return np.asarray(np.exp(1j * _integrate(turns_rad)), np.complex64)


def _integrate(steps: Reals) -> Reals:
    return np.asarray(np.cumsum(steps) - steps / 2)


def _decode(samples: Samples, preamble: Preamble) -> DecodedBurst | None:
    origin = math.floor(preamble.start)
    stretch = excerpt(samples, origin, origin + (MAX_BURST_BITS + 2) * SAMPLES_PER_BIT)
    start = preamble.start - origin
    middles = start + (np.arange(MAX_BURST_BITS) + 0.5) * SAMPLES_PER_BIT
    guesses = []
    for smoothing_bits, delay, baseline_gain, spill in _TRIES:
        smooth = np.convolve(stretch.real, _smoothing(smoothing_bits), "same")
        heard = np.interp(middles + delay, np.arange(len(smooth)), smooth)
        guesses.append(np.resize(preamble.levels, MAX_BURST_BITS))
        _detect_sequence(heard, baseline_gain, spill, guesses[-1])
        if frame := deframe(guesses[-1][PREAMBLE_BITS - 1 :]):
            return burst_of(frame.message, preamble, _SETTLING_BITS)
    carrier = restore_carrier(stretch, start, guesses[0][:_SHORTEST_BITS])
    burst = demodulate(carrier, preamble._replace(start=start))
    return burst and burst_of(burst.message, preamble, _SETTLING_BITS, burst.repaired_symbols)


def _find_preambles(samples: Samples, start: int, stop: int) -> Iterator[Preamble]:
    first = start - _PEAK_REACH
    span = excerpt(samples, first + _MATCHED[0], stop + _PEAK_REACH + _MATCHED[-1] + 1).real
    matches = np.empty((len(PREAMBLES), len(span) - len(_MATCHED) + 1))
    _match(np.convolve(span, _smoothing(), "same"), _templates(), matches)
    best = matches.max(axis=0)
    good = np.flatnonzero(best[_PEAK_REACH:-_PEAK_REACH] > _LEAST_MATCH) + _PEAK_REACH
    for lag in good.tolist():
        if best[lag - _PEAK_REACH : lag + _PEAK_REACH].argmax() == _PEAK_REACH:
            which = int(matches[:, lag].argmax())
            place = first + lag + vertex(*matches[which, lag - 1 : lag + 2].tolist())
            yield Preamble(place, 0.0, PREAMBLES[which])


@cache
def _smoothing(bits: float = 1.0) -> Reals:
    pulse = frequency_pulse(np.arange(-5, 6) / (bits * SAMPLES_PER_BIT))
    return np.asarray(pulse / pulse.sum())


@cache
def _templates() -> Reals:
    """The upright preambles' deviation, less its mean and slope, with unit energy."""
    rows = np.array([modulate(levels, -_MATCHED[0], len(_MATCHED))[1] for levels in PREAMBLES[::2]])
    for row in rows:
        row -= np.polyval(np.polyfit(_MATCHED, row, 1), _MATCHED)
    return np.asarray(rows / np.linalg.norm(rows, axis=1, keepdims=True))


@compiled
def _match(audio: Reals, templates: Reals, matches: Reals) -> None:
    """The correlation coefficient of each of `PREAMBLES` at each lag, whatever the baseline."""
    length = templates.shape[1]
    for lag in range(matches.shape[1]):
        heard = audio[lag:]
        total = moment = energy = one = other = 0.0
        for at in range(length):
            value = heard[at] - heard[0]
            total += value
            moment += value * (at - (length - 1) / 2)
            energy += value * value
            one += value * templates[0, at]
            other += value * templates[1, at]
        energy -= total**2 / length + 12 * moment**2 / (length**3 - length)
        scale = 1 / math.sqrt(energy) if energy > 0 else 0.0
        matches[0, lag], matches[1, lag] = one * scale, -one * scale
        matches[2, lag], matches[3, lag] = other * scale, -other * scale


@compiled
def _detect_sequence(heard: Reals, baseline_gain: float, spill: float, levels: Levels) -> None:
    """Viterbi's algorithm on one sample a bit, in which each survivor follows its own baseline.

    `levels` comes with the preamble's, and gets the rest.
    """
    known = scratch((PREAMBLE_BITS - 1,), np.float64)
    mean = agreement = energy = baseline = 0.0
    for bit in range(_SETTLING_BITS, len(known)):
        known[bit] = levels[bit] + spill * (levels[bit - 1] + levels[bit + 1])
        mean += known[bit] / (len(known) - _SETTLING_BITS)
    for bit in range(_SETTLING_BITS, len(known)):
        agreement += heard[bit] * (known[bit] - mean)
        energy += (known[bit] - mean) ** 2
    gain = agreement / energy
    for bit in range(len(known) - 12, len(known)):
        baseline += (heard[bit] / gain - known[bit]) / 12

    # A state is the last two levels, with the newer in its low bit.
    survivors = scratch((4, 4), np.float64)
    costs, baselines = survivors[0], survivors[1]
    next_costs, next_baselines = survivors[2], survivors[3]
    oldest = scratch((MAX_BURST_BITS, 4), np.int8)
    costs[:], baselines[:], next_baselines[:], oldest[:] = 1e30, baseline, baseline, 0
    costs[int(levels[PREAMBLE_BITS - 2] > 0) * 2 + int(levels[PREAMBLE_BITS - 1] > 0)] = 0.0
    for bit in range(PREAMBLE_BITS - 1, MAX_BURST_BITS):
        next_costs[:] = 1e31
        for path in range(8):
            before, level, after = (path >> 2) * 2 - 1, (path & 2) - 1, (path & 1) * 2 - 1
            error = heard[bit] / gain - baselines[path >> 1] - level - spill * (before + after)
            cost = costs[path >> 1] + error * error
            if cost < next_costs[path & 3]:
                next_costs[path & 3], oldest[bit, path & 3] = cost, path >> 2
                next_baselines[path & 3] = baselines[path >> 1] + baseline_gain * error
        costs, next_costs = next_costs, costs
        baselines, next_baselines = next_baselines, baselines
    state = 0  # The last bits lie past any burst, so any survivor will do.
    for bit in range(MAX_BURST_BITS - 1, PREAMBLE_BITS - 1, -1):
        levels[bit] = (state & 2) - 1
        state = oldest[bit, state] * 2 + (state >> 1)
