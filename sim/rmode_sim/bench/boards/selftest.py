"""The self-test as its user sees it: commands in and rows out, through the compiled gateware."""

import math
from collections.abc import Iterator
from statistics import fmean

import numpy as np

from rmode_gateware import selftest_plan as design
from rmode_gateware.frames import encode
from rmode_gateware.plan import PERIODS_PER_SECOND, SPEED_OF_LIGHT_M_S
from rmode_host.link import Measurement, read_byte_log
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.engine import Engine
from rmode_sim.stations.selftest import PERIOD, selftest_station

_SECONDS = 5
"""Of each setting: a new delay may take a new search."""
_NOISY_DBHZ = 70


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    random_ns = rng.uniform(0, design.MAX_DELAY_NS, options.seconds // 50)
    # The small steps are there because a second that holds one must be right or not be valid.
    delays_ns = [*random_ns, design.MAX_DELAY_NS, 0, 2.5, 40]
    delays = [design.SetSignalDelay(design.signal_delay_of(each)) for each in delays_ns]
    noise = design.SetSignalNoise(design.signal_noise_of(_NOISY_DBHZ))
    *quiet, noisy = _valid_seconds([*map(encode, delays), encode(noise)])

    errors_m = [
        [abs((each.delay_ns or 0) - delay_ns) * 1e-9 * SPEED_OF_LIGHT_M_S for each in seconds]
        for delay_ns, seconds in zip(delays_ns, quiet, strict=True)
    ]
    yield Figure(
        "self-test's largest error",
        max(max(each, default=math.inf) for each in errors_m),
        "m",
        Target(most=0.1),
        f"RTL; {sum(map(len, errors_m))} valid seconds at {len(delays)} delays, at 110 dB-Hz",
    )
    waits_s = [_SECONDS + 1 - len(each) for each in errors_m]
    yield Figure("from a new delay to its first valid row", max(waits_s), "s", None, "RTL")
    yield Figure(
        "C/N0 as measured, less as set",
        fmean([each.cn0_dbhz or 0 for each in noisy] or [math.nan]) - _NOISY_DBHZ,
        "dB",
        Target(-2, 2),
        f"RTL; {len(noisy)} valid seconds at {_NOISY_DBHZ} dB-Hz",
    )


def _valid_seconds(commands: list[bytes]) -> list[list[Measurement]]:
    """For each command, those of the seconds in which it was in force."""
    station, sent = selftest_station(Engine.RTL), []
    for command in commands:
        station.command(command)
        sent += [station.feed(PERIOD) for _ in range(_SECONDS * PERIODS_PER_SECOND)]
    sent += [station.feed(PERIOD) for _ in range(PERIODS_PER_SECOND + 1)]
    valid: list[list[Measurement]] = [[] for _ in commands]
    for reading in read_byte_log(sent):
        second = reading.measurement
        if second and second.valid:
            # A command is in force from the PPS after it.
            valid[(second.second - 1) // _SECONDS].append(second)
    return valid
