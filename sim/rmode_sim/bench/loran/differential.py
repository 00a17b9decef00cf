"""The differential fix of Yan, Li, Guo and Hua, Sensors 20, 2020, from samples.

A ship at their site B hears four stations of two chains, with their Table 3's delays. A monitor
30 km away has the same delays for each kilometre of path, and its own noise.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from rmode_host import geodesy
from rmode_host.geodesy import METRES_PER_NS, Floats
from rmode_host.loran import Arrival, receive
from rmode_host.navigation import (
    NS_PER_S,
    Corrections,
    Dynamics,
    FixSettings,
    Place,
    Range,
    Signal,
    monitor_corrections,
    snapshot_fixes,
)
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.fix import paper
from rmode_sim.bench.fix.scenes import true_distances_m
from rmode_sim.loran import Air
from rmode_sim.loran.scenes import STATIONS, heard_at, source_of

_SITE = "B"
_SHIP, _MONITOR = paper.SITES[_SITE], (35.2, 129.78)
_RATE_HZ, _SNR_DB = 48_000, 20
_SETTINGS = FixSettings(signal=Signal.LORAN, refractive_index=paper.REFRACTIVE_INDEX, near=_SHIP)


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, seconds = np.random.default_rng(options.seed), max(options.seconds // 4, 10)
    ship, monitor = (_ranges_at(place, seconds, rng) for place in (_SHIP, _MONITOR))
    case = f"site {_SITE}, {_RATE_HZ // 1000} kS/s, {_SNR_DB} dB, {seconds} s"

    printed = paper.TABLE_4[paper.Case(0, len(STATIONS), _SITE)]
    # The paper weights the ranges alike, which matters while they disagree.
    plain_m = _errors_m(each._replace(sigma_m=None) for each in ship)
    ours = paper.as_printed(paper.Case(0, len(STATIONS), _SITE), plain_m)
    gap_m = math.hypot(
        ours.mean_north_m - printed.mean_north_m, ours.mean_east_m - printed.mean_east_m
    )
    yield Figure("simulated: uncorrected fix's error", _rms_m(plain_m), "m", None, case)
    yield Figure("simulated: its mean less Table 4's", gap_m, "m", Target(most=10), case)

    corrections = monitor_corrections(
        STATIONS, monitor, _MONITOR, _SETTINGS, Dynamics(), clock_m=0, on_time=True
    )
    corrected_m = _errors_m(map(Corrections(corrections).apply, ship))
    printed = paper.TABLE_4[paper.Case(100, len(STATIONS), _SITE)]
    most = Target(most=round(math.hypot(printed.std_north_m, printed.std_east_m)))
    case += f", {len(corrected_m)} fixes"
    yield Figure("simulated: differential fix's error", _rms_m(corrected_m), "m", most, case)


def _ranges_at(place: Place, seconds: int, rng: np.random.Generator) -> list[Range]:
    distances_m, ships_m = (
        true_distances_m(STATIONS, *at, Signal.LORAN).ravel() for at in (place, _SHIP)
    )
    delays_ns = paper.REFRACTIVE_INDEX * distances_m / METRES_PER_NS
    delays_ns += 1e3 * np.array(paper.SF_ASF_US[_SITE]) * distances_m / ships_m
    air = Air(heard_at(place, _SNR_DB, list(delays_ns / 1e9)), _RATE_HZ)
    return [
        Range(
            each.utc * NS_PER_S,
            each.station,
            each.delay_ns * METRES_PER_NS,
            each.sigma_ns * METRES_PER_NS,
        )
        for each in receive([source_of(air, seconds, rng)])
        if isinstance(each, Arrival) and each.utc and each.delay_ns and each.sigma_ns
    ]


def _errors_m(ranges: Iterable[Range]) -> Floats:
    fixes = snapshot_fixes(STATIONS, ranges, _SETTINGS)
    lats, lons = np.array([(each.lat, each.lon) for each in fixes], float).T
    return np.column_stack(geodesy.offset_m(*_SHIP, lats, lons))


def _rms_m(errors_m: Floats) -> float:
    return math.sqrt(np.mean(errors_m**2) * 2)
