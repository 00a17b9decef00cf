import math

import numpy as np
import pytest
from pyproj import Geod

from rmode_host.propagation import GROUNDS, Ground, Segment, predict_loran
from rmode_host.propagation.ground_wave import Sphere
from rmode_sim.bench.propagation.models import TABLE_3

SEA, LAND = GROUNDS["sea"], GROUNDS["land"]
CHECKED_M = np.array([50e3, 100e3, 200e3, 500e3, 1000e3])
METRES_PER_US = 299.792458
STATIONS = {
    "M": (122.3228, 37.0644),
    "X": (129.1075, 42.7199),
    "Y": (118.8860, 31.0689),
    "Z": (116.8958, 23.7239),
}
SITES = {"A": (125, 25), "B": (130, 35), "C": (135, 25)}


def polynomial_sf_us(distance_m):
    """The sea-water polynomial of Loran-C's charts."""
    t = 1.000338 * distance_m / METRES_PER_US
    far = 129.04398 / t - 0.40758 + 0.00064576438 * t
    return np.where(t > 537, far, 2.7412979 / t - 0.011402 + 0.00032774624 * t)


def brunavs_sf_us(distance_m):
    d = distance_m / 100e3
    excess_m = -111 + 98.2 * d + (13 * d + 113) * np.exp(-d / 2) + 2.277 / d
    return (excess_m - 338e-6 * distance_m) / METRES_PER_US


def test_sf_is_that_of_an_independent_residue_series():
    sf_us = predict_loran(CHECKED_M, far_field=True).sf_us
    assert sf_us == pytest.approx([0.043, 0.090, 0.210, 0.695, 1.677], abs=1e-3)


@pytest.mark.parametrize(
    ("formula", "checked_us"),
    [
        (polynomial_sf_us, [0.060, 0.106, 0.217, 0.747, 1.786]),
        (brunavs_sf_us, [0.063, 0.107, 0.234, 0.754, 1.784]),
    ],
)
def test_sf_is_near_the_empirical_formulas_and_nearer_on_a_smaller_earth(formula, checked_us):
    assert formula(CHECKED_M) == pytest.approx(checked_us, abs=5e-4)
    assert predict_loran(CHECKED_M).sf_us == pytest.approx(checked_us, rel=0.1)
    assert predict_loran(CHECKED_M, k_factor=1.24).sf_us == pytest.approx(checked_us, abs=0.016)


def test_the_induction_field_gives_the_polynomials_rise_near_the_transmitter():
    near_m = np.array([5e3, 10e3, 20e3])
    assert predict_loran(near_m).sf_us == pytest.approx(polynomial_sf_us(near_m), abs=0.007)
    assert predict_loran(5e3, far_field=True).sf_us < 0.02


@pytest.mark.parametrize("permittivity", [2, 15, 100])
def test_the_two_methods_meet_within_a_fifth_of_a_nanosecond_on_any_ground(permittivity):
    for conductivity in np.geomspace(1e-6, 100, 33):
        sphere = Sphere(Ground(conductivity, permittivity).permittivity(1e5), 1e5, 8.5e6)
        join_m = np.array([sphere.join_m])
        step = sphere.log_short_range(join_m) - sphere.log_residue_series(join_m)
        assert abs(step) < 0.2e-9 * math.tau * 1e5


@pytest.mark.parametrize("ground", GROUNDS)
def test_the_lag_grows_through_whole_turns_without_a_jump(ground):
    lag_us = predict_loran(np.arange(10e3, 4000e3, 5e3), GROUNDS[ground], far_field=True).sf_asf_us
    assert np.all((np.diff(lag_us) > 0) & (np.diff(lag_us) < 0.4))
    assert lag_us[-1] > 7.5


def test_a_short_path_has_nortons_phase_and_no_loss():
    # For a small numerical distance p over a good conductor, the lag is sqrt(pi p).
    wavelength_m, conductivity = 2997.92458, 0.1
    p = math.pi * 5e3 / wavelength_m / (60 * wavelength_m * conductivity)
    result = predict_loran(5e3, Ground(conductivity, 10), far_field=True)
    assert result.sf_asf_us == pytest.approx(math.sqrt(math.pi * p) / (math.tau * 0.1), rel=0.02)
    assert result.attenuation_db == pytest.approx(0, abs=0.02)


def test_table_3s_delays_come_out_on_an_earth_of_114_percent():
    for row in TABLE_3:
        result = predict_loran(row.distance_m, refractive_index=1.000315, k_factor=1.14)
        assert result.sf_asf_us == pytest.approx(row.sf_asf_us, abs=1e-3)
        assert result.ground_m + row.distance_m == pytest.approx(row.pseudorange_m, abs=0.3)
        # The paper prints C-Z's PF again for C-M.
        assert result.pf_us == pytest.approx(6006.869 if row.path == "C-M" else row.pf_us, abs=1e-3)


def test_table_3s_delays_are_an_eighth_above_those_of_the_standard_earth():
    for row in TABLE_3:
        assert row.sf_asf_us / predict_loran(row.distance_m).sf_asf_us == pytest.approx(
            1.127, abs=0.01
        )


def test_table_3s_distances_are_the_geodesics_to_5_m_and_to_90_m_for_station_m():
    for row in TABLE_3:
        site, station = row.path.split("-")
        exact_m = Geod(ellps="WGS84").inv(*SITES[site], *STATIONS[station])[2]
        assert abs(round(row.distance_m - exact_m)) <= (90 if station == "M" else 5)


def test_the_excess_is_the_air_and_the_ground():
    result = predict_loran(500e3, LAND)
    assert result.air_m == pytest.approx(169)
    assert result.excess_m == pytest.approx(
        (result.pf_us + result.sf_asf_us) * METRES_PER_US - 500e3
    )
    assert result.sf_us == predict_loran(500e3).sf_us
    assert predict_loran(500e3).asf_us == pytest.approx(0, abs=1e-12)


def test_a_mixed_path_is_millingtons_mean_of_both_directions():
    def lag(km, ground):
        return predict_loran(km * 1e3, ground, far_field=True).sf_asf_us[0]

    out = lag(100, LAND) + lag(400, SEA) - lag(100, SEA)
    back = lag(300, SEA) + lag(400, LAND) - lag(300, LAND)
    path = [Segment(100e3, LAND), Segment(300e3, SEA)]
    assert lag(400, path) == pytest.approx((out + back) / 2)
    assert lag(400, path[::-1]) == pytest.approx(lag(400, path))
    assert lag(60, path) == pytest.approx(lag(60, LAND))


def test_cutting_a_uniform_path_changes_nothing():
    pieces = [Segment(length_m, LAND) for length_m in (1, 70e3, 500e3)]
    whole = np.array(predict_loran([5e3, 300e3], LAND))
    assert np.array(predict_loran([5e3, 300e3], pieces)) == pytest.approx(whole)


def test_the_wave_recovers_phase_and_strength_off_a_coast():
    result = predict_loran([200e3, 230e3], [Segment(200e3, GROUNDS["dry-land"]), Segment(1e5, SEA)])
    assert result.asf_us[1] < result.asf_us[0]
    assert result.attenuation_db[1] < result.attenuation_db[0]
