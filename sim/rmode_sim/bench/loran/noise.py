"""Stations found where there are none."""

from collections.abc import Iterator

import numpy as np

from rmode_host.loran import receive
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.loran import Air
from rmode_sim.loran.scenes import source_of


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    hour_s = 3600 * options.seconds // BenchOptions.seconds
    for seconds, crashes_per_s in (hour_s, 0), (hour_s // 6, 20):
        source = source_of(Air([], crashes_per_s=crashes_per_s), seconds, rng)
        found = {each.station for each in receive([source])}
        case = f"{seconds} s, {crashes_per_s} crashes a second, every GRI searched"
        yield Figure("simulated: stations in noise", len(found), "", Target(0, 0), case)
