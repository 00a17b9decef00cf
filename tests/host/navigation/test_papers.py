"""The figures of papers 4 and 5 that were recomputed independently, and paper 5's Table 4."""

import numpy as np
import pytest

from rmode_host.navigation import Signal, dop, sight_lines
from rmode_host.navigation.files.stations import read_stations
from rmode_sim.bench.fix import paper
from rmode_sim.bench.fix.scenes import BAY, LAOPIAN, MOORING, true_distances_m
from tests.host.navigation.scenes import EXAMPLES, solve


@pytest.mark.parametrize(
    ("place", "hdop", "tdoa_dop"), [(MOORING, 1.783, 1.190), (LAOPIAN, 7.607, 4.534)]
)
@pytest.mark.parametrize("master", ["Heishijiao", None])
def test_xinghai_bay_has_paper_4s_dop(place, hdop, tdoa_dop, master):
    stations = read_stations(EXAMPLES / "xinghai-bay.csv")[::-1]
    (fix,) = solve(stations, true_distances_m(stations, *place), master=master)
    assert (fix.hdop, fix.tdoa_dop) == pytest.approx((hdop, tdoa_dop), abs=0.001)


@pytest.mark.parametrize(("count", "gdop"), [(3, (18.75, 4.31, 18.44)), (4, (3.76, 2.78, 7.00))])
def test_the_loran_sites_have_paper_5s_gdop(count, gdop):
    stations = read_stations(EXAMPLES / "loran.csv")[:count]
    lat, lon = np.array(list(paper.SITES.values())).T
    assert dop(stations, lat, lon, signal=Signal.LORAN).gdop == pytest.approx(gdop, abs=0.005)


def test_geodesics_match_paper_5s_table_3_to_5_m_and_90_m_for_station_m():
    printed_m = [
        (1_361_597.312, 2_001_273.422, 901_698.633, 834_208.694),
        (728_502.840, 860_486.081, 1_125_186.922, 1_780_238.864),
        (1_800_246.82, 2_038_381.588, 1_718_993.171, 1_841_004.383),
    ]
    lat, lon = np.array(list(paper.SITES.values())).T
    lines = sight_lines(read_stations(EXAMPLES / "loran.csv"), lat, lon, signal=Signal.LORAN)
    assert (np.abs(lines.distance_m - printed_m).round() <= (90, 5, 5, 5)).all()


@pytest.mark.parametrize(("count", "east_north_m"), [(3, (-1264, 1271)), (4, (-1025, 380))])
def test_uncorrected_delays_move_site_a_as_recomputed(count, east_north_m):
    errors_m = paper.simulated_errors_m(paper.Case(0, count, "A"), 2, seed=0, noise_m=0)
    assert errors_m[0] == pytest.approx(east_north_m, abs=1)


@pytest.mark.parametrize("case", paper.TABLE_4, ids=lambda case: "{}-{}-{}".format(*case))
def test_table_4_is_reproduced_within_its_sampling_error(case):
    assert paper.disagreement(case, paper.simulated_errors_m(case, 1000, seed=1)) < 4


def test_dop_is_that_of_the_inverted_normal_matrix_for_any_weights_and_master():
    weights = np.array([1.0, 0.3, 0.0, 2.0, 0.7])
    _, east, north = sight_lines(BAY, *LAOPIAN)
    design = np.stack([east, north, np.ones(5)], axis=1)
    covariance = np.linalg.inv(design.T * weights @ design)
    differences = design[:, :2] - design[3, :2]
    tdoa = np.linalg.inv(differences.T * weights @ differences).trace()
    expected = np.sqrt([covariance[:2, :2].trace(), covariance.trace(), tdoa])
    assert dop(BAY, *LAOPIAN, weights, master=3) == pytest.approx(expected)


def test_two_stations_have_no_dop():
    assert np.isnan(dop(BAY, [MOORING[0]], [MOORING[1]], lambda metres: metres < 4500)).all()
