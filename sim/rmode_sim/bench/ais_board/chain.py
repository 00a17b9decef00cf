"""The quick simulation of an AIS board, `ais_baseband`, against the whole chain from the ADC."""

import math
from collections.abc import Iterator

import numpy as np

from rmode_host.ais import BitRate, Method
from rmode_sim.bench.ais_board.runs import (
    NEAR_FULL_SCALE,
    decoded_percent,
    errors_and_sigmas_m,
    from_adc,
    from_baseband,
    rms,
    traffic,
)
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.progress import progress

_STRONG_DBHZ, _WEAK_DBHZ = 86, 50
"""The weak level is where the share decoded is steep, and so shows a difference in noise."""
_METHODS = Method.ML, Method.ZERO_CROSSING
_STANDARD_ERRORS = 3


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng = np.random.default_rng(options.seed)
    with progress("The quick chain against the whole", 3, "cases") as advance:
        for comparison in _without_noise, _scatter, _sensitivity:
            yield from comparison(options, rng)
            advance(1)


def _without_noise(options: BenchOptions, rng: np.random.Generator) -> Iterator[Figure]:
    """Each chain rounds differently. An exact bit rate halves the scatter that this leaves."""
    bursts = traffic(rng, _STRONG_DBHZ, options.seconds, bit_rate=BitRate.EXACT)
    both = from_baseband(bursts, None), from_adc(bursts, None, NEAR_FULL_SCALE, options.engine)
    for method in _METHODS:
        quick_m, whole_m = (errors_and_sigmas_m(bursts, r, method, BitRate.EXACT)[0] for r in both)
        gaps_m = quick_m - whole_m
        case = f"{len(bursts)} bursts; {rms(gaps_m):.2f} m rms"
        name = f"quick less whole, no noise, {method}"
        yield Figure(name, float(gaps_m.mean()), "m", Target(-0.25, 0.25), case)


def _scatter(options: BenchOptions, rng: np.random.Generator) -> Iterator[Figure]:
    bursts = traffic(rng, _STRONG_DBHZ, 2 * options.seconds)
    both = from_baseband(bursts, rng), from_adc(bursts, rng, NEAR_FULL_SCALE, options.engine)
    slack = round(_STANDARD_ERRORS / math.sqrt(len(bursts)), 2)
    for method in _METHODS:
        quick, whole = (rms(errors_and_sigmas_m(bursts, r, method, BitRate.FIT)[0]) for r in both)
        name = f"quick over whole, error at {_STRONG_DBHZ} dB-Hz, {method}"
        case = f"{quick:.1f} m and {whole:.1f} m, {len(bursts)} bursts"
        yield Figure(name, quick / whole, "x", Target(1 - slack, 1 + slack), case)


def _sensitivity(options: BenchOptions, rng: np.random.Generator) -> Iterator[Figure]:
    bursts = traffic(rng, _WEAK_DBHZ, 2 * options.seconds)
    # Here the front end's noise is stronger than a burst, and needs the ADC's range.
    both = from_baseband(bursts, rng), from_adc(bursts, rng, NEAR_FULL_SCALE / 8, options.engine)
    quick, whole = (decoded_percent(bursts, records) for records in both)
    variance = (quick * (100 - quick) + whole * (100 - whole)) / len(bursts)
    slack = round(_STANDARD_ERRORS * math.sqrt(variance), 1)
    name = f"quick less whole, decoded at {_WEAK_DBHZ} dB-Hz"
    case = f"{quick:.1f} % and {whole:.1f} %, {len(bursts)} bursts"
    yield Figure(name, quick - whole, "%", Target(-slack, slack), case)
