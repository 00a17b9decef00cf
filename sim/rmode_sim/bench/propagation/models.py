"""The propagation models against the papers' figures, and the split of a known delay log."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host.geodesy import Floats
from rmode_host.propagation import GROUNDS, Sea, SeaPath, predict_loran, predict_sea, split_delays
from rmode_host.propagation.ground_wave import Sphere
from rmode_host.propagation.loran import LORAN_HZ
from rmode_sim.bench.figures import BenchOptions, Figure, Target

_MILE_M = 1852
_PAPER_2_PHASES = (
    # Nautical miles, °C, salinity, and the printed phase over pi.
    (5, 28, 32.54, -0.922),
    (25, 28, 32.54, -0.985),
    (10, 0, 32.54, -0.974),
    (10, 40, 32.54, -0.957),
    (10, 28, 30, -0.963),
    (10, 28, 40, -0.957),
)
_PAPER_2_PATH = SeaPath(50, 20, Sea(28, 32.54, wind_m_s=15, wave_m=4))
_NOISE_NS = 11


class LoranRow(NamedTuple):
    path: str
    distance_m: float
    pf_us: float
    sf_asf_us: float
    pseudorange_m: float


TABLE_3 = (
    LoranRow("A-M", 1_361_597.312, 4543.230, 2.719, 1_362_412.499),
    LoranRow("A-X", 2_001_273.422, 6677.632, 4.178, 2_002_526.074),
    LoranRow("A-Y", 901_698.633, 3008.690, 1.673, 902_200.037),
    LoranRow("A-Z", 834_208.694, 2783.497, 1.521, 834_664.528),
    LoranRow("B-M", 728_502.840, 2430.789, 1.285, 728_887.962),
    LoranRow("B-X", 860_486.081, 2871.177, 1.580, 860_959.626),
    LoranRow("B-Y", 1_125_186.922, 3754.402, 2.180, 1_125_840.485),
    LoranRow("B-Z", 1_780_238.864, 5940.108, 3.674, 1_781_340.376),
    LoranRow("C-M", 1_800_246.82, 6142.864, 3.720, 1_801_362.021),
    LoranRow("C-X", 2_038_381.588, 6801.451, 4.263, 2_039_659.613),
    LoranRow("C-Y", 1_718_993.171, 5735.750, 3.535, 1_720_052.800),
    LoranRow("C-Z", 1_841_004.383, 6142.864, 3.813, 1_842_147.447),
)
"""As printed by Yan, Li, Guo and Hua, Sensors 20, 2020."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    yield from _sea()
    yield from _loran()
    utc, delay_ns, slow_ns = wandering_log(options.seed)
    parts = split_delays(utc, delay_ns)
    case = f"four days, {_NOISE_NS} ns of noise every 10 s"
    error_ns = float(np.std(parts.slow_ns - slow_ns))
    yield Figure("error of a log's slow part", error_ns, "ns", Target(most=1), case)
    ratio = float(parts.noise_ns.std()) / _NOISE_NS
    yield Figure("its noise, against the true one", ratio, "x", Target(0.98, 1.02), case)
    if options.plots:
        from rmode_host.propagation.plots import save_split_plot

        _draw_models(options.plots)
        save_split_plot(utc, parts, options.plots / "loran-split.png", "Simulated delays")


def wandering_log(seed: int) -> tuple[NDArray[np.int64], Floats, Floats]:
    """Times, delays and their true slow part, of the sizes that Yan et al. measured."""
    days = np.arange(0, 4, 10 / 86_400)
    slow_ns = 18 * np.sin(math.tau * days) + 9 * np.cos(math.tau * days / 4)
    noise_ns = np.random.default_rng(seed).normal(0, _NOISE_NS, len(days))
    return 1_773_792_000 + 10 * np.arange(len(days)), 1_253_145 + slow_ns + noise_ns, slow_ns


def _sea() -> Iterator[Figure]:
    misses = []
    for miles, water_c, salinity, printed in _PAPER_2_PHASES:
        path = SeaPath(50, 20, Sea(water_c, salinity), flat_earth=True)
        phase_rad = predict_sea(miles * _MILE_M, path).reflection_phase_rad[0]
        misses.append(abs(phase_rad / math.pi - printed))
    yield Figure("reflection phase, against the print", float(max(misses)), "pi", Target(most=1e-3))
    for miles in (5, 10, 25):
        result = predict_sea(miles * _MILE_M, _PAPER_2_PATH)
        surface_m = float(result.excess_m[0] - result.air_m[0])
        yield Figure("range that the sea adds", surface_m, "m", None, f"{miles} NM")


def _loran() -> Iterator[Figure]:
    steps_ns = {}
    for name, ground in GROUNDS.items():
        sphere = Sphere(ground.permittivity(LORAN_HZ), LORAN_HZ, 8.5e6)
        join_m = np.array([sphere.join_m])
        step = sphere.log_short_range(join_m) - sphere.log_residue_series(join_m)
        steps_ns[name] = abs(float(step[0].imag)) / (math.tau * LORAN_HZ) * 1e9
    worst = max(steps_ns, key=steps_ns.__getitem__)
    yield Figure("step between the two methods", steps_ns[worst], "ns", Target(most=0.2), worst)
    distances_m, printed_us = np.array([(row.distance_m, row.sf_asf_us) for row in TABLE_3]).T
    for case, k_factor, target in (("k = 1.14", 1.14, Target(most=1)), ("k = 4/3", 4 / 3, None)):
        ours_us = predict_loran(distances_m, k_factor=k_factor).sf_asf_us
        miss_ns = 1e3 * float(np.abs(ours_us - printed_us).max())
        yield Figure("SF + ASF, against Table 3", miss_ns, "ns", target, case)


def _draw_models(folder: Path) -> None:
    from rmode_host.propagation.plots import save_loran_plot, save_sea_plot

    distances_m = np.arange(1000, 52_000, 100.0)
    columns = predict_sea(distances_m, _PAPER_2_PATH)._asdict() | {"distance_m": distances_m}
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    save_sea_plot("distance_m", rows, folder / "sea-distance.png")
    distances_m = np.geomspace(10e3, 2000e3, 200)
    names = ("sea", "wet-land", "land", "dry-land", "ice")
    curves = {name: predict_loran(distances_m, GROUNDS[name]) for name in names}
    save_loran_plot(distances_m, curves, folder / "loran-grounds.png")
