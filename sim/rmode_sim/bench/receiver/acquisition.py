"""How soon the first valid delay comes after a reset and after an outage, and how good it is."""

import math
from collections.abc import Iterator

import numpy as np

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.receiver.runs import BANDS_HZ, DELAY_RANGE_NS, Outcome, Trial, rms, run_trials
from rmode_sim.channel import delay_bound_m

_LIMIT_S = 5
_LARGEST_OFFSET_HZ = 500.0
_NOISELESS_TRIALS = 8


def measure(options: BenchOptions) -> Iterator[Figure]:
    outcomes = run_trials("Acquisition", _trials(options), options)
    for cause, start_of in (("reset", lambda trial: 0), ("an outage", _return_s)):
        waits = [(_wait_s(outcome, start_of(outcome.trial)), outcome) for outcome in outcomes]
        wait_s, worst = max(waits, key=lambda wait: wait[0])
        yield Figure(
            f"first valid delay after {cause}",
            wait_s,
            "s",
            Target(most=_LIMIT_S),
            f"worst of {len(waits)}: {worst.trial}",
        )

    noiseless, noisy = [], []
    for outcome in outcomes:
        trial = outcome.trial
        for second in {_first_valid(outcome, 0), _first_valid(outcome, _return_s(trial))}:
            error_m = math.inf if second is None else abs(outcome.errors_m[second])
            if math.isfinite(trial.cn0_dbhz):
                noisy.append(error_m / delay_bound_m(trial.cn0_dbhz, trial.bandwidth_hz))
            else:
                noiseless.append((error_m, str(trial)))
    error_m, case = max(noiseless)
    yield Figure(
        "error of a first valid delay, without noise",
        error_m,
        "m",
        Target(most=0.1),
        f"worst of {len(noiseless)}: {case}",
    )
    yield Figure(
        "scatter of first valid delays, 60 to 85 dB-Hz",
        rms(noisy),
        "x bound",
        Target(most=1.2),
        f"{len(noisy)} delays (±{100 / math.sqrt(2 * len(noisy)):.0f} %)",
    )


def _trials(options: BenchOptions) -> Iterator[Trial]:
    rng = np.random.default_rng(options.seed)
    for number in range(_NOISELESS_TRIALS + options.seconds // 3):
        # The extremes come first, in each band. Half of all trials are at one.
        offset_hz = _LARGEST_OFFSET_HZ * (-1, 1, *rng.uniform(-1, 1, 2))[number // 2 % 4]
        length_s = rng.uniform(0.1, 2)
        return_s = _LIMIT_S + (math.ceil(length_s) if options.generator else round(length_s, 3))
        yield Trial(
            math.ceil(return_s) + _LIMIT_S + 1,
            int(rng.integers(1 << 31)),
            rng.uniform(*DELAY_RANGE_NS),
            math.inf if number < _NOISELESS_TRIALS else rng.uniform(60, 85),
            BANDS_HZ[number % 2],
            offset_hz=float(offset_hz),
            outage=(_LIMIT_S, return_s),
            until_valid_from=return_s,
        )


def _return_s(trial: Trial) -> float:
    assert trial.outage
    return trial.outage[1]


def _first_valid(outcome: Outcome, start_s: float) -> int | None:
    return next((second for second in outcome.errors_m if second >= start_s), None)


def _wait_s(outcome: Outcome, start_s: float) -> float:
    """To the end of the first valid second, which is when its frame leaves."""
    second = _first_valid(outcome, start_s)
    return math.inf if second is None else second + 1 - start_s
