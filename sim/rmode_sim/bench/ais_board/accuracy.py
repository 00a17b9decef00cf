"""The error of an AIS board's own timestamps, and of the host's refinement, on the same bursts."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from rmode_host.ais import BitRate, Method
from rmode_sim.ais import FIVE_SLOT_BITS, ONE_SLOT_BITS, toa_bound_m
from rmode_sim.bench.ais_board.runs import errors_and_sigmas_m, from_baseband, rms, traffic
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.progress import progress

_CN0S_DBHZ = (60, 73, 86)
_LENGTHS = {"one slot": ONE_SLOT_BITS, "five slots": FIVE_SLOT_BITS}
_BURSTS_PER_SECOND_ASKED = {ONE_SLOT_BITS: 3, FIVE_SLOT_BITS: 1}
_TIMESTAMP_TARGETS = {ONE_SLOT_BITS: Target(most=28), FIVE_SLOT_BITS: Target(most=12)}
"""For the zero crossings, which time a burst that has no snapshot, at the highest C/N0."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    cases = list(product(_LENGTHS, BitRate, _CN0S_DBHZ))
    with progress("The board's accuracy", len(cases), "cases") as advance:
        for number, case in enumerate(cases):
            yield from _score(*case, options.seconds, np.random.default_rng([options.seed, number]))
            advance(1)


def _score(
    length: str, bit_rate: BitRate, cn0_dbhz: int, seconds: int, rng: np.random.Generator
) -> Iterator[Figure]:
    bits = _LENGTHS[length]
    bursts = traffic(rng, cn0_dbhz, _BURSTS_PER_SECOND_ASKED[bits] * seconds, bits, bit_rate)
    records = from_baseband(bursts, rng)
    bound_m = rms(np.array([toa_bound_m(b, fit_bit_rate=bit_rate == BitRate.FIT) for b in bursts]))
    for method in Method:
        errors_m, sigmas_m = errors_and_sigmas_m(bursts, records, method, bit_rate)
        name, error_m = f"{method}, {length}, {bit_rate}, {cn0_dbhz} dB-Hz", rms(errors_m)
        timed = np.isfinite(errors_m).sum()
        case = f"stated sigma {rms(sigmas_m):.1f} m, {timed} of {len(bursts)} timed"
        if method == Method.ML:
            case = f"{error_m:.1f} m, bound {bound_m:.1f} m, {case}"
            yield Figure(name, error_m / bound_m, "x bound", Target(most=1.3), case)
        else:
            held = (method, cn0_dbhz) == (Method.ZERO_CROSSING, _CN0S_DBHZ[-1])
            yield Figure(name, error_m, "m", _TIMESTAMP_TARGETS[bits] if held else None, case)
