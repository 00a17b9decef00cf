"""Holding lock on a weak signal."""

import itertools
import math
from collections.abc import Iterator

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.runs import BANDS_HZ, Trial, run_trials

_CN0_DBHZ = 40
_LOCKING_SECONDS = 5


def measure(options: BenchOptions) -> Iterator[Figure]:
    cases = list(itertools.product(BANDS_HZ, (0.0, -437.0)))
    trials = [
        Trial(
            _LOCKING_SECONDS + math.ceil(options.seconds / len(cases)),
            options.seed * len(cases) + number,
            cn0_dbhz=_CN0_DBHZ,
            bandwidth_hz=bandwidth_hz,
            offset_hz=offset_hz,
        )
        for number, (bandwidth_hz, offset_hz) in enumerate(cases)
    ]
    outcomes = run_trials("Weak signal", trials, options)
    seconds = [each for outcome in outcomes for each in outcome.seconds[_LOCKING_SECONDS:]]
    # A second in which the receiver left S4, however briefly, is unsettled.
    locked = sum(each.state == "S4" and "unsettled" not in each.doubts for each in seconds)
    valid = sum(each.valid for each in seconds)
    case = f"{len(seconds)} s in both bands, from {_LOCKING_SECONDS} s after reset"
    for name, count, target in (("in lock", locked, Target(100, 100)), ("valid", valid, None)):
        share = 100 * count / len(seconds)
        yield Figure(f"seconds {name} at {_CN0_DBHZ} dB-Hz", share, "%", target, case)
