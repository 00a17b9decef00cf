"""What `rmode toa` finds in noise alone."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rmode_host import ais
from rmode_sim.ais import baseband, discriminate
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.toa.programs import RATE_HZ
from rmode_sim.progress import Advance, progress

_SECONDS_PER_SECOND_ASKED = 18
"""An hour, by default."""
_AUDIO_HZ = 48_000


def measure(options: BenchOptions) -> Iterator[Figure]:
    seconds = _SECONDS_PER_SECOND_ASKED * options.seconds
    rng = np.random.default_rng(options.seed)

    def noise(rate_hz: int, advance: Advance) -> Iterator[NDArray[np.float32]]:
        for _ in range(seconds):
            samples = baseband([], rate_hz, rate_hz, rng)
            if rate_hz == _AUDIO_HZ:
                yield discriminate(samples, rate_hz)[:, None]
            else:
                yield samples.view(np.float32).reshape(-1, 2)
            advance(1)

    for name, rate_hz, sources in (
        ("IQ, both channels", RATE_HZ, ais.iq_sources(RATE_HZ)),
        ("discriminator audio", _AUDIO_HZ, ais.audio_sources(1)),
    ):
        with progress("Noise", seconds) as advance:
            found = len(list(ais.receive(noise(rate_hz, advance), rate_hz, sources)))
        yield Figure(f"ranges from noise, {name}", found, "bursts", Target(0, 0), f"{seconds} s")
