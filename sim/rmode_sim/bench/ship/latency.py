"""From a burst's bytes on the board's port to the RMC that bears its time, in real time."""

import math
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rmode_host.utc import SECONDS_PER_DAY
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.ship.rig import Rig
from rmode_sim.bench.ship.scene import START_UTC, sailed
from rmode_sim.bench.station.rig import wait_until

_SETTLING_S = 20


def measure(options: BenchOptions) -> Iterator[Figure]:
    _, pieces = sailed(_SETTLING_S + options.seconds // 2, options.seed)
    with TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        wait_until(lambda: rig.fixes)
        written_s = rig.play(pieces)
    ended_s, latencies_s = np.array([time_s for time_s, _ in pieces]), []
    for heard_s, sentence in rig.sentences:
        address, stamp, validity, *_ = sentence.split(",")
        if address.endswith("RMC") and validity == "A":
            of_day_s = 3600 * int(stamp[:2]) + 60 * int(stamp[2:4]) + float(stamp[4:])
            slot_s = of_day_s - START_UTC % SECONDS_PER_DAY
            piece = int(np.searchsorted(ended_s, slot_s + 0.01))
            if slot_s > _SETTLING_S and piece < len(pieces) and ended_s[piece] < slot_s + 0.04:
                latencies_s.append(heard_s - written_s[piece])
    worst_s = float(np.percentile(latencies_s, 99)) if latencies_s else math.nan
    case = f"the 99th percentile of {len(latencies_s)}"
    yield Figure("burst in to NMEA out", worst_s, "s", Target(most=0.5), case)
