"""The three simulators' speeds on the whole receiver station, in CPU time."""

import itertools
import time
from collections.abc import Iterator, Sequence
from statistics import median

import numpy as np
from amaranth.sim import Simulator, SimulatorContext
from numpy.typing import NDArray

from rmode_gateware.plan import CLOCK_HZ, PERIODS_PER_SECOND
from rmode_gateware.stations import ReceiverStation
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.channel import Channel
from rmode_sim.engine import Engine
from rmode_sim.progress import progress
from rmode_sim.stations.receiver import SimulatedStation, receiver_station

_SECONDS = 7
_AMARANTH_CLOCKS = 2000
"""In each turn. They all fall in the search, where an event-driven simulator has least to do."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    channel = Channel(30712.85, 85, seed=options.seed)
    stations = receiver_station(Engine.RTL), receiver_station(Engine.MODEL)
    amaranth_rates = _amaranth_rates(next(channel.blocks()))
    blocks, turns = channel.blocks(), []
    # They take turns, so that a change in the machine's load falls on all three.
    with progress("Speed", _SECONDS) as advance:
        for _ in range(_SECONDS):
            second = list(itertools.islice(blocks, PERIODS_PER_SECOND))
            turns.append((next(amaranth_rates), *(_rate(station, second) for station in stations)))
            advance(1)
    amaranth, rtl, model = (median(rates) for rates in zip(*turns, strict=True))
    yield Figure(
        "compiled RTL against Amaranth's simulator",
        median(turn[1] / turn[0] for turn in turns),
        "x",
        Target(least=2500),
        f"{rtl / 1e6:.1f} million clocks a second against {amaranth:.0f}",
    )
    yield Figure("compiled RTL against real time", rtl / CLOCK_HZ, "x", None, "on one core")
    yield Figure(
        "golden model against compiled RTL",
        median(turn[2] / turn[1] for turn in turns),
        "x",
        Target(least=2),
        f"{model / 1e6:.0f} million clocks a second",
    )


def _rate(station: SimulatedStation, second: Sequence[NDArray[np.int16]]) -> float:
    start_s = time.process_time()
    for block in second:
        station.feed(block)
    return CLOCK_HZ / (time.process_time() - start_s)


def _amaranth_rates(samples: NDArray[np.int16]) -> Iterator[float]:
    """Clocks per second in each further stretch of one run. Its start-up is not counted."""
    station = ReceiverStation()
    clocks = 0

    async def drive(context: SimulatorContext) -> None:
        nonlocal clocks
        context.set(station.pll_locked, 1)
        context.set(station.gnss_pps, 1)
        for sample in samples.tolist():
            context.set(station.sample, sample)
            await context.tick()
            clocks += 1

    simulator = Simulator(station)
    simulator.add_clock(1 / CLOCK_HZ)
    simulator.add_testbench(drive)
    simulator.advance()
    for end in itertools.count(_AMARANTH_CLOCKS, _AMARANTH_CLOCKS):
        start_s = time.process_time()
        while clocks < end:
            simulator.advance()
        yield _AMARANTH_CLOCKS / (time.process_time() - start_s)
