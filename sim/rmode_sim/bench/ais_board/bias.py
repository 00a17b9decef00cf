"""How an AIS board's mean error moves with level, carrier offset and channel, from 12-bit samples.

Every case has the same bursts and the same noise, and runs twice, with the signal's sign reversed.
The two errors' mean keeps any bias and loses the noise to first order, which resolves decimetres.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from rmode_gateware.ais_plan import CARRIER_TOLERANCE_HZ
from rmode_host.ais import BitRate, Method
from rmode_host.geodesy import Floats
from rmode_sim.ais import random_burst
from rmode_sim.bench.ais_board.runs import (
    CHANNELS_HZ,
    NEAR_FULL_SCALE,
    errors_and_sigmas_m,
    from_adc,
)
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.progress import progress


class _Case(NamedTuple):
    level_db: float = 0
    cn0_dbhz: float = 86
    offset_hz: float | None = None
    """None for a random one."""
    channel: int | None = None
    """None for each in turn."""


_SIGNAL = "signal in fixed noise"
_SWEEPS = {
    "gain": {f"{db} dB": _Case(level_db=db) for db in (0, -21, -40)},
    _SIGNAL: {f"{100 + db} dB-Hz": _Case(db, 100 + db) for db in (0, -40)},
    "carrier offset": {
        f"{hz:+} Hz": _Case(offset_hz=hz) for hz in (-CARRIER_TOLERANCE_HZ, CARRIER_TOLERANCE_HZ)
    },
    "channel": {name: _Case(channel=number) for number, name in enumerate("AB")},
}
_ESTIMATORS = tuple(product((Method.ML, Method.ZERO_CROSSING), BitRate))
_TARGET = Target(-1, 1)


def measure(options: BenchOptions) -> Iterator[Figure]:
    with progress("The board's bias", sum(map(len, _SWEEPS.values())), "cases") as advance:
        for sweep, cases in _SWEEPS.items():
            errors_m = {}
            for name, case in cases.items():
                errors_m[name] = _paired_errors_m(case, options)
                advance(1)
            for number, (method, bit_rate) in enumerate(_ESTIMATORS):
                own_m = {name: each[number] for name, each in errors_m.items()}
                changes_m = {
                    f"{b} less {a}": own_m[b] - own_m[a] for a, b in combinations(own_m, 2)
                }
                # At 60 dB-Hz a zero crossing is not linear in the noise, so pairs resolve little.
                target = None if (sweep, method) == (_SIGNAL, Method.ZERO_CROSSING) else _TARGET
                yield _worst(f"change with {sweep}, {method}, {bit_rate}", changes_m, target)
                yield _worst(f"bias over {sweep}, {method}, {bit_rate}", own_m, target)


def _paired_errors_m(case: _Case, options: BenchOptions) -> Floats:
    """For each estimator and burst."""
    errors_m = []
    for turn_rad in 0, math.pi:
        rng = np.random.default_rng(options.seed)
        bursts = []
        for slot in range(1, options.seconds + 1):
            channel_hz = CHANNELS_HZ[slot % 2 if case.channel is None else case.channel]
            burst = random_burst(rng, case.cn0_dbhz, slot=slot, channel_hz=channel_hz)
            offset_hz = burst.offset_hz if case.offset_hz is None else channel_hz + case.offset_hz
            bursts.append(replace(burst, offset_hz=offset_hz, phase_rad=burst.phase_rad + turn_rad))
        peak_counts = NEAR_FULL_SCALE * 10 ** (case.level_db / 20)
        records = from_adc(bursts, rng, peak_counts, options.engine)
        errors_m.append([errors_and_sigmas_m(bursts, records, *each)[0] for each in _ESTIMATORS])
    return np.asarray(np.mean(errors_m, axis=0))


def _worst(name: str, errors_m: dict[str, Floats], target: Target | None) -> Figure:
    timed_m = {case: each[np.isfinite(each)] for case, each in errors_m.items()}
    case, worst_m = max(timed_m.items(), key=lambda each: abs(each[1].mean()))
    doubt_m = worst_m.std(ddof=1) / math.sqrt(len(worst_m))
    case += f"; standard error {doubt_m:.2f} m, {len(worst_m)} pairs"
    return Figure(name, float(worst_m.mean()), "m", target, case)
