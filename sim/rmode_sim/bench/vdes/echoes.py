"""The first path among echoes at 86 dB-Hz, and whether sigma covers what is left."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rmode_host import vdes
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.vdes.scoring import SLOT_S, in_turn, rms, score
from rmode_sim.vdes import Echo, baseband_blocks

_CASES = ((1, 10, 13, 100), (1, 30, 13, 100), (1, 10, 0, 13), (5, 30, 0, 5), (5, 30, 0, 30))
"""How many echoes, how many dB down each is, and from when to when they come, in microseconds."""
_SETTLING = 5
"""Bursts in which the timer learns that echoes are about."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, count = np.random.default_rng(options.seed), options.seconds + _SETTLING
    sequences, rate_hz = vdes.station_sequences(["1"]), vdes.BASEBAND_HZ
    for echoes, down_db, first_us, last_us in _CASES:
        bursts = []
        for burst in in_turn(sequences, count, 86, rng):
            delays_s = 1e-6 * rng.uniform(first_us, last_us, echoes)
            gains = 10 ** (-down_db / 20) * np.exp(1j * rng.uniform(0, math.tau, echoes))
            bursts.append(replace(burst, echoes=tuple(map(Echo, delays_s, gains))))
        blocks = list(baseband_blocks(bursts, rate_hz, (count + 2) * SLOT_S, rng))
        start_s = time.process_time()
        heard = list(vdes.receive(blocks, rate_hz, vdes.BurstTimer(sequences)))
        spent_s = time.process_time() - start_s
        result = score(bursts[_SETTLING:], heard[_SETTLING:], sequences)
        name = f"{echoes} x {down_db} dB down at {first_us} to {last_us} us"
        case = f"median sigma {np.median(result.sigmas_m):.2f} m; {result.missed} missed"
        yield Figure(f"error, {name}", rms(result.errors_m), "m rms", None, case)
        worst = np.abs(result.errors_m / result.sigmas_m).max()
        yield Figure(
            f"worst error, {name}", worst, "sigmas", Target(most=5), f"of {options.seconds}"
        )
    yield Figure("time to find and fit five echoes", spent_s / count / SLOT_S, "x a slot", None)
