"""What `rmode toa --waveform vdes` finds in noise alone."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rmode_host import vdes
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.progress import Advance, progress
from rmode_sim.vdes import baseband

_SECONDS_PER_SECOND_ASKED = 18
"""An hour, by default."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    seconds, rate_hz = _SECONDS_PER_SECOND_ASKED * options.seconds, vdes.MIN_RATE_HZ
    rng, timer = np.random.default_rng(options.seed), vdes.BurstTimer(vdes.station_sequences("123"))

    def noise(advance: Advance) -> Iterator[NDArray[np.complex64]]:
        for _ in range(seconds):
            yield baseband([], rate_hz, rate_hz, rng)
            advance(1)

    with progress("Noise", seconds) as advance:
        found = len(list(vdes.receive(noise(advance), rate_hz, timer)))
    yield Figure("ranges from noise", found, "bursts", Target(0, 0), f"{seconds} s, three stations")
