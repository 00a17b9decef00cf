"""Each estimator's error on the same bursts, against the Cramér-Rao bound."""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure as Picture

from rmode_gateware.ais_plan import BIT_RATE_TOLERANCE_PPM, TRANSMIT_BT
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.ais import BitRate, Method, decode_snapshot, estimate_arrival, to_baseband
from rmode_sim.ais import FIVE_SLOT_BITS, ONE_SLOT_BITS, baseband, random_burst, toa_bound_m
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.progress import Advance, progress

_CN0S_DBHZ = (54, 62, 70, 78, 86)
_LENGTHS = {"one slot": ONE_SLOT_BITS, "five slots": FIVE_SLOT_BITS}
_RATE_HZ = 50_000
"""Not a multiple of the bit rate, so the resampler is measured too."""
_BURSTS_PER_SECOND_ASKED = 5
_LOW_BT = 0.3


class _Case(NamedTuple):
    length: str
    bit_rate: BitRate
    cn0_dbhz: int
    bt: float = TRANSMIT_BT


class _Score(NamedTuple):
    bias_m: float
    rms_m: float
    sigma_m: float
    bound_m: float
    lost: int


_Scores = dict[_Case, dict[Method, _Score]]


def measure(options: BenchOptions) -> Iterator[Figure]:
    count = _BURSTS_PER_SECOND_ASKED * options.seconds
    low_bt = _Case("one slot", BitRate.EXACT, _CN0S_DBHZ[-1], _LOW_BT)
    cases = [_Case(*each) for each in itertools.product(_LENGTHS, BitRate, _CN0S_DBHZ)] + [low_bt]
    with progress("Accuracy of toa", count * len(cases), "bursts") as advance:
        scores = {
            case: _score(case, count, np.random.default_rng([options.seed, number]), advance)
            for number, case in enumerate(cases)
        }

    for length, bit_rate in itertools.product(_LENGTHS, BitRate):
        row = {cn0: scores[_Case(length, bit_rate, cn0)] for cn0 in _CN0S_DBHZ}
        ratios = {cn0: each[Method.ML].rms_m / each[Method.ML].bound_m for cn0, each in row.items()}
        worst = max(ratios, key=lambda cn0: ratios[cn0])
        name = f"error against the bound, {length}, {bit_rate}"
        yield Figure(name, ratios[worst], "x", Target(most=1.1), f"{worst} dB-Hz, {count} bursts")
        for cn0, method in itertools.product((_CN0S_DBHZ[0], _CN0S_DBHZ[-1]), Method):
            score = row[cn0][method]
            case = f"bound {score.bound_m:.2f} m, stated sigma {score.sigma_m:.2f} m"
            yield Figure(
                f"{method}, {length}, {bit_rate}, {cn0} dB-Hz", score.rms_m, "m", None, case
            )

    ours = [each[Method.ML] for each in scores.values()]
    honesty = max((each.rms_m / each.sigma_m for each in ours), key=lambda x: abs(math.log(x)))
    yield Figure("error against the stated sigma", honesty, "x", Target(0.9, 1.1), "the worst case")
    lost = sum(each.lost for each in ours)
    yield Figure("bursts with no range", lost, "bursts", None, f"of {count * len(cases)}")
    score = scores[low_bt][Method.ML]
    limit_m = round(3 * score.bound_m / math.sqrt(count), 2)
    case = f"error {score.rms_m / score.bound_m:.2f} x the bound; the target is 3 standard errors"
    yield Figure(f"bias with a BT of {_LOW_BT}", score.bias_m, "m", Target(-limit_m, limit_m), case)
    if options.plots:
        _plot(scores, options.plots / "toa-accuracy.png")


def _score(
    case: _Case, count: int, rng: np.random.Generator, advance: Advance
) -> dict[Method, _Score]:
    fit = case.bit_rate == BitRate.FIT
    trials: dict[Method, list[tuple[float, float, float]]] = defaultdict(list)
    for _ in range(count):
        ppm = fit * BIT_RATE_TOLERANCE_PPM * rng.uniform(-1, 1)
        sent = random_burst(rng, case.cn0_dbhz, _LENGTHS[case.length], bit_rate_ppm=ppm, bt=case.bt)
        samples = baseband([sent], _RATE_HZ, math.ceil(sent.end_s * _RATE_HZ), rng)
        samples = to_baseband(samples, _RATE_HZ)
        bound_m = toa_bound_m(sent, fit_bit_rate=fit)
        for burst, method in itertools.product(decode_snapshot(samples), Method):
            if arrival := estimate_arrival(samples, burst, method=method, bit_rate=case.bit_rate):
                error_m = (arrival.toa_s - sent.toa_s) * SPEED_OF_LIGHT_M_S
                trials[method].append((error_m, arrival.sigma_m, bound_m))
        advance(1)
    return {method: _summary(trials[method], count) for method in Method}


def _summary(trials: Sequence[tuple[float, float, float]], count: int) -> _Score:
    table = np.reshape(trials, (-1, 3))
    rms_m, sigma_m, bound_m = np.sqrt(np.mean(table**2, axis=0)).tolist()
    return _Score(float(table[:, 0].mean()), rms_m, sigma_m, bound_m, count - len(trials))


def _plot(scores: _Scores, path: Path) -> None:
    picture = Picture(figsize=(8, 6.4), layout="constrained")
    picture.suptitle("Error of the time of arrival, simulated")
    grid = picture.subplots(2, 2, sharex=True, sharey=True)
    markers = dict(zip(Method, "os^x", strict=True))
    for (bit_rate, length), axes in zip(
        itertools.product(BitRate, _LENGTHS), grid.flat, strict=True
    ):
        row = [scores[_Case(length, bit_rate, cn0)] for cn0 in _CN0S_DBHZ]
        bounds_m = [each[Method.ML].bound_m for each in row]
        axes.semilogy(_CN0S_DBHZ, bounds_m, color="0.2", linewidth=1, label="Cramér-Rao bound")
        for method, marker in markers.items():
            errors_m = [each[method].rms_m for each in row]
            axes.plot(_CN0S_DBHZ, errors_m, marker, ms=6, fillstyle="none", label=method)
        axes.set(xlabel="C/N0 (dB-Hz)", ylabel="Rms error (m)", xticks=_CN0S_DBHZ)
        axes.set_title(f"{length}, --bit-rate {bit_rate}", fontsize="medium")
        axes.yaxis.set_major_formatter("{x:g}")
        axes.grid(alpha=0.3, which="both")
        axes.label_outer()
    picture.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
    picture.savefig(path, dpi=100)
