"""The simulation behind Table 4 of Yan, Li, Guo and Hua, Sensors 20, 2020, and its results."""

from typing import NamedTuple

import numpy as np

from rmode_host.geodesy import METRES_PER_NS, Floats
from rmode_host.navigation import FixSettings, Signal, Solver, Station
from rmode_sim.bench.fix.scenes import epochs_of, true_distances_m, true_errors_m

STATIONS = (
    Station("M", 37.0644, 122.3228),
    Station("X", 42.7199, 129.1075),
    Station("Y", 31.0689, 118.8860),
    Station("Z", 23.7239, 116.8958),
)
SITES = {"A": (25.0, 125.0), "B": (35.0, 130.0), "C": (25.0, 135.0)}
SF_ASF_US = {
    "A": (2.719, 4.178, 1.673, 1.521),
    "B": (1.285, 1.580, 2.180, 3.674),
    "C": (3.720, 4.263, 3.535, 3.813),
}
REFRACTIVE_INDEX = 1.000315
NOISE_M = 50 * METRES_PER_NS
PRINTED_FIXES = 1000
_PRINTED_M_PER_DEGREE = 30 * 3600
_SMALL_STEP_DEG = 1e-4


class Case(NamedTuple):
    corrected_pct: int
    stations: int
    site: str


class Errors(NamedTuple):
    """The paper's metres behave as 30 to a second of arc, in longitude as in latitude."""

    mean_north_m: float
    std_north_m: float
    mean_east_m: float
    std_east_m: float


TABLE_4 = {
    Case(0, 3, "A"): Errors(1240.696, 191.300, -1353.648, 65.061),
    Case(0, 3, "B"): Errors(381.39, 29.958, -474.168, 49.089),
    Case(0, 3, "C"): Errors(270.754, 154.478, -595.915, 134.361),
    Case(0, 4, "A"): Errors(371.544, 30.192, -1097.384, 35.255),
    Case(0, 4, "B"): Errors(576.355, 15.359, -737.312, 34.628),
    Case(0, 4, "C"): Errors(304.614, 48.458, -622.784, 68.172),
    Case(30, 3, "A"): Errors(873.035, 191.346, -948.423, 65.974),
    Case(30, 3, "B"): Errors(267.893, 30.632, -331.792, 49.735),
    Case(30, 3, "C"): Errors(190.103, 159.826, -418.229, 140.051),
    Case(30, 4, "A"): Errors(260.044, 30.605, -768.590, 34.547),
    Case(30, 4, "B"): Errors(403.782, 16.262, -514.944, 36.179),
    Case(30, 4, "C"): Errors(212.640, 46.631, -434.992, 64.4859),
    Case(70, 3, "A"): Errors(370.236, 185.145, -407.631, 63.306),
    Case(70, 3, "B"): Errors(115.498, 30.396, -144.487, 49.337),
    Case(70, 3, "C"): Errors(81.238, 162.273, -176.940, 142.134),
    Case(70, 4, "A"): Errors(111.064, 29.137, -328.444, 33.520),
    Case(70, 4, "B"): Errors(173.122, 16.335, -222.153, 36.548),
    Case(70, 4, "C"): Errors(88.517, 47.753, -184.277, 67.344),
    Case(100, 3, "A"): Errors(0.920, 197.696, -2.288, 67.840),
    Case(100, 3, "B"): Errors(-0.538, 29.899, 1.440, 50.042),
    Case(100, 3, "C"): Errors(-10.626, 150.576, 10.775, 133.709),
    Case(100, 4, "A"): Errors(-0.626, 31.427, 0.607, 37.680),
    Case(100, 4, "B"): Errors(1.262, 16.771, -1.199, 37.655),
    Case(100, 4, "C"): Errors(-0.311, 46.741, 0.474, 64.937),
}


def simulated_errors_m(case: Case, count: int, seed: int, noise_m: float = NOISE_M) -> Floats:
    """True metres east and north, shaped (count, 2). The noise comes in opposite pairs."""
    stations, site = STATIONS[: case.stations], SITES[case.site]
    delays_m = 1000 * METRES_PER_NS * np.array(SF_ASF_US[case.site][: case.stations])
    ranges_m = REFRACTIVE_INDEX * true_distances_m(stations, *site, Signal.LORAN)
    ranges_m = ranges_m + delays_m * (1 - case.corrected_pct / 100)
    noise = np.random.default_rng(seed).normal(0, noise_m, (count // 2, case.stations))
    settings = FixSettings(signal=Signal.LORAN, refractive_index=REFRACTIVE_INDEX, near=site)
    epochs = epochs_of(stations, ranges_m + np.concatenate([noise, -noise]), NOISE_M)
    return true_errors_m(Solver(stations, settings).solve(epochs), *site)


def as_printed(case: Case, errors_m: Floats) -> Errors:
    """The statistics of true errors, in the paper's convention."""
    lat, lon = SITES[case.site]
    steps = [
        Station("east", lat, lon + _SMALL_STEP_DEG),
        Station("north", lat + _SMALL_STEP_DEG, lon),
    ]
    m_per_degree = true_distances_m(steps, lat, lon, Signal.LORAN) / _SMALL_STEP_DEG
    east_m, north_m = (errors_m * _PRINTED_M_PER_DEGREE / m_per_degree).T
    return Errors(*map(float, (north_m.mean(), north_m.std(), east_m.mean(), east_m.std())))


def disagreement(case: Case, errors_m: Floats) -> float:
    """The largest gap from Table 4, in standard errors of the two simulations."""
    ours, printed = as_printed(case, errors_m), TABLE_4[case]
    of_mean, of_std = PRINTED_FIXES**-0.5, (1 / (2 * PRINTED_FIXES) + 1 / len(errors_m)) ** 0.5
    standard_errors = np.outer([ours.std_north_m, ours.std_east_m], [of_mean, of_std]).ravel()
    return float(np.abs((np.array(ours) - printed) / standard_errors).max())
