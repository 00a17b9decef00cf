"""The first path among echoes at 86 dB-Hz, and whether sigma covers what is left."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from rmode_host import vdes
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.vdes.scoring import SLOT_S, Score, in_turn, rms, score
from rmode_sim.vdes import Echo, baseband_blocks

_CASES = ((1, 10, 13, 100), (1, 30, 13, 100), (1, 10, 0, 13), (5, 30, 0, 5), (5, 30, 0, 30))
"""How many echoes, how many dB down each is, and from when to when they come, in microseconds."""
_MOVING = _CASES[0], _CASES[-1]
_MOST_HZ = 11
"""Of an echo against the direct path, at 10 m/s."""
_FIXED_BURSTS = 15
_SETTLING = 5
"""Bursts in which the timer learns that echoes are about."""

_Case = tuple[int, float, float, float]


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, count = np.random.default_rng(options.seed), options.seconds + _SETTLING
    for case, most_hz in [*product(_CASES, [0]), *product(_MOVING, [_MOST_HZ])]:
        channels = [_echoes(rng, case, most_hz) for _ in range(count)]
        result, _, spent_s = _timed(channels, rng)
        name = "{} x {} dB down at {} to {} us".format(*case) + ", moving" * bool(most_hz)
        sigma = f"median sigma {np.median(result.sigmas_m):.2f} m; {result.missed} missed"
        yield Figure(f"error, {name}", rms(result.errors_m), "m rms", None, sigma)
        worst = np.abs(result.errors_m / result.sigmas_m).max()
        yield Figure(
            f"worst error, {name}", worst, "sigmas", Target(most=5), f"of {options.seconds}"
        )
    yield Figure("time to find and fit five echoes", spent_s / count / SLOT_S, "x a slot", None)
    yield from _steady(rng, max(2, options.seconds // 4))


def _steady(rng: np.random.Generator, count: int) -> Iterator[Figure]:
    """What no average lessens, at receivers that stand still among five echoes."""
    scores = []
    for _ in range(count):
        result, last, _ = _timed([_echoes(rng, _CASES[-1], 0)] * _FIXED_BURSTS, rng)
        noise_m = last.sigma_m / math.sqrt(len(result.errors_m))
        scores.append(result.errors_m.mean() / math.hypot(last.steady_m, noise_m))
    name, case = "mean error of a fixed receiver", f"of {count} places"
    yield Figure(name, rms(np.array(scores)), "sigmas rms", Target(most=1.25), case)
    yield Figure(f"worst {name}", np.abs(scores).max(), "sigmas", Target(most=5), case)


def _echoes(rng: np.random.Generator, case: _Case, most_hz: float) -> tuple[Echo, ...]:
    count, down_db, first_us, last_us = case
    delays_s = 1e-6 * rng.uniform(first_us, last_us, count)
    gains = 10 ** (-down_db / 20) * np.exp(1j * rng.uniform(0, math.tau, count))
    offsets_hz = rng.uniform(-most_hz, most_hz, count) if most_hz else np.zeros(count)
    return tuple(map(Echo, delays_s, gains, offsets_hz))


def _timed(
    channels: Sequence[tuple[Echo, ...]], rng: np.random.Generator
) -> tuple[Score, vdes.Arrival, float]:
    """A burst through each; the last one's arrival; and the processor time that the host took."""
    sequences, rate_hz = vdes.station_sequences(["1"]), vdes.BASEBAND_HZ
    clear = in_turn(sequences, len(channels), 86, rng)
    bursts = [replace(burst, echoes=each) for burst, each in zip(clear, channels, strict=True)]
    blocks = list(baseband_blocks(bursts, rate_hz, (len(bursts) + 2) * SLOT_S, rng))
    start_s = time.process_time()
    heard = list(vdes.receive(blocks, rate_hz, vdes.BurstTimer(sequences)))
    spent_s = time.process_time() - start_s
    return score(bursts[_SETTLING:], heard[_SETTLING:], sequences), heard[-1].arrival, spent_s
