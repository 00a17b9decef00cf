"""The AIS gateware itself, with every slot of both channels in use, through its serial link."""

from collections.abc import Iterator

import numpy as np

from rmode_gateware.ais_plan import SLOTS_PER_MINUTE
from rmode_host.ais import BitRate, Method
from rmode_host.ais.board import Snapshot, time_bursts
from rmode_sim.ais import random_burst
from rmode_sim.bench.ais_board.runs import (
    CHANNELS_HZ,
    NEAR_FULL_SCALE,
    errors_and_sigmas_m,
    from_adc,
    rms,
)
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.engine import Engine
from rmode_sim.progress import progress

_SECONDS = 4
"""The PPS of each odd second falls in the middle of a slot."""
_CN0_DBHZ = (66, 86)
_MISTIMED_SIGMAS = 5


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    bursts = [
        random_burst(rng, rng.uniform(*_CN0_DBHZ), slot=slot, channel_hz=channel_hz)
        for slot in range(1, _SECONDS * SLOTS_PER_MINUTE // 60 + 1)
        for channel_hz in CHANNELS_HZ
    ]
    bursts.sort(key=lambda burst: burst.start_s)
    with progress("Full slots", 1, "run"):
        records = from_adc(bursts, rng, NEAR_FULL_SCALE / len(CHANNELS_HZ), Engine.RTL)

    across = np.array([int(burst.start_s) != int(burst.end_s) for burst in bursts])
    for method in Method.ML, Method.ZERO_CROSSING:
        errors_m, sigmas_m = errors_and_sigmas_m(bursts, records, method, BitRate.EXACT)
        for name, chosen in ("adjacent slots", slice(None)), ("across a PPS", across):
            misses = np.abs(errors_m / sigmas_m)[chosen]
            failed = int(np.sum(~(misses < _MISTIMED_SIGMAS)))
            case = f"of {len(misses)}; rms {rms(misses):.2f} sigma, worst {np.nanmax(misses):.1f}"
            yield Figure(f"lost or mistimed, {name}, {method}", failed, "", Target(0, 0), case)
    fates = [burst.snapshot for burst in time_bursts(records)]
    case = f"{fates.count(Snapshot.USED)} used, {fates.count(Snapshot.ABSENT)} dropped whole"
    spoilt = fates.count(Snapshot.LOST) + fates.count(Snapshot.UNFIT)
    yield Figure("snapshots that were sent and of no use", spoilt, "", Target(0, 0), case)
