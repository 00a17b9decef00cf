import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import least_squares

from rmode_host.navigation import FixSettings, Pause, Signal, Station, Status, snapshot_fixes
from rmode_sim.bench.fix import paper
from rmode_sim.bench.fix.scenes import (
    BAY,
    LAOPIAN,
    MOORING,
    Voyage,
    epochs_of,
    places_round,
    true_distances_m,
    true_errors_m,
)
from tests.host.navigation.scenes import column, errors_m, flat, solve

SIGMA_M = 2.7
BEHIND_LINGJING = (38.825, 121.485)


def ring(centre, count, radius_m, random):
    azimuths = (np.arange(count) + random.uniform(0, 0.5, count)) * 360 / count
    places = zip(
        *places_round(centre, azimuths, radius_m * random.uniform(0.5, 1, count)), strict=True
    )
    return [
        Station(f"S{n}", lat, lon, random.uniform(0, 300)) for n, (lat, lon) in enumerate(places)
    ]


def noisy(stations, place, count, seed=0, sigma_m=SIGMA_M, signal=Signal.VHF):
    exact_m = true_distances_m(stations, *place, signal)
    return exact_m + np.random.default_rng(seed).normal(0, sigma_m, (count, len(stations)))


@pytest.mark.parametrize("centre", [MOORING, (-17, 180), (78, -179.99), (90, 0), (-89.99, 40)])
@pytest.mark.parametrize("count", [3, 4, 12])
@pytest.mark.parametrize(("signal", "radius_m"), [(Signal.VHF, 60e3), (Signal.LORAN, 1200e3)])
def test_noise_free_fixes_are_right_to_a_centimetre_anywhere(centre, count, signal, radius_m):
    random = np.random.default_rng(count)
    stations = ring(centre, count, radius_m, random)
    lat, lon = places_round(centre, random.uniform(0, 360, 50), random.uniform(0, radius_m / 4, 50))
    clock_m = random.uniform(-8e6, 8e6, 50)
    ranges_m = 1.0003 * true_distances_m(stations, lat, lon, signal, 25) + clock_m[:, None]
    fixes = solve(stations, ranges_m, signal=signal, height_m=25, refractive_index=1.0003)
    assert errors_m(fixes, lat, lon).max() < 0.01
    assert column(fixes, "clock_m") == pytest.approx(clock_m, abs=0.01)


@pytest.mark.parametrize(
    ("stations", "place", "signal", "hdop"),
    [
        (BAY[:3], MOORING, Signal.VHF, 1.783),
        (BAY[:3], LAOPIAN, Signal.VHF, 7.607),
        (paper.STATIONS, paper.SITES["A"], Signal.LORAN, 3.029),
    ],
)
def test_noisy_fixes_scatter_as_the_dop_predicts(stations, place, signal, hdop):
    fixes = solve(stations, noisy(stations, place, 4000, signal=signal), SIGMA_M, signal=signal)
    east_m, north_m = true_errors_m(fixes, *place).T
    assert np.sqrt(np.mean(east_m**2 + north_m**2)) == pytest.approx(hdop * SIGMA_M, rel=0.05)
    stated = fixes[0].sigma_east_m, fixes[0].sigma_north_m
    assert (east_m.std(), north_m.std()) == pytest.approx(stated, rel=0.05)
    assert np.corrcoef(east_m, north_m)[0, 1] == pytest.approx(fixes[0].correlation, abs=0.05)


@pytest.mark.parametrize("tdoa", [False, True])
def test_unequal_ranges_are_weighted_as_a_general_solver_weights_them(tdoa):
    sigma_m = np.array([1.0, 8.0, 3.0, 20.0, 5.0])
    ranges_m = noisy(BAY, LAOPIAN, 1, sigma_m=sigma_m)
    (epoch,) = epochs_of(BAY, ranges_m)
    epoch = [item._replace(sigma_m=sigma) for item, sigma in zip(epoch, sigma_m, strict=True)]
    (fix,) = snapshot_fixes(BAY, epoch, FixSettings(tdoa=tdoa, master="Lingjing"))

    def residuals(unknowns):
        misfit_m = ranges_m[0] - true_distances_m(BAY, *(LAOPIAN + unknowns[:2] / 1e5))[0]
        if tdoa:
            return (misfit_m - misfit_m[1]) / np.hypot(sigma_m, sigma_m[1])
        return (misfit_m - unknowns[2]) / sigma_m

    found = least_squares(residuals, [5.0, 5.0, 5.0], diff_step=1e-3).x
    assert errors_m([fix], *(LAOPIAN + found[:2] / 1e5))[0] < 0.01


def test_two_places_that_fit_are_reported_and_near_chooses():
    ranges_m = true_distances_m(BAY[:3], *BEHIND_LINGJING)
    (fix,) = solve(BAY[:3], ranges_m)
    assert (fix.status, fix.lat, fix.lon) == (Status.AMBIGUOUS, None, None)
    assert np.ptp(np.array(fix.candidates), axis=0).max() > 0.005
    for lat, lon in fix.candidates:
        assert np.ptp(true_distances_m(BAY[:3], lat, lon) - ranges_m) < 0.01
        chosen = solve(BAY[:3], ranges_m, near=(lat + 0.002, lon), max_hdop=1e4)
        assert errors_m(chosen, lat, lon)[0] < 0.01


def test_three_stations_never_give_the_wrong_one_of_two_places():
    random = np.random.default_rng(0)
    lat, lon = places_round(MOORING, random.uniform(0, 360, 5000), random.uniform(0, 20e3, 5000))
    fixes = solve(BAY[:3], true_distances_m(BAY[:3], lat, lon))
    assert np.nanmax(errors_m(fixes, lat, lon)) < 0.01
    assert sum(fix.status == Status.AMBIGUOUS for fix in fixes) > 1000


def test_a_wrong_near_does_not_overrule_the_ranges():
    fixes = solve(BAY, true_distances_m(BAY, *MOORING), near=(-40, -60))
    assert errors_m(fixes, *MOORING)[0] < 0.01


def test_stations_along_a_straight_coast_leave_a_mirror_image():
    stations = [Station(str(n), 50 + n / 10, 0) for n in range(5)]
    (fix,) = solve(stations, true_distances_m(stations, 50.15, 0.2))
    assert fix.status == Status.AMBIGUOUS
    assert sorted(lon for _, lon in fix.candidates) == pytest.approx([-0.2, 0.2])


@pytest.mark.parametrize(
    ("stations", "ranges_m", "status"),
    [
        (BAY[:2], [3000.0, 4000.0], Status.TOO_FEW),
        (BAY[:3], true_distances_m(BAY[:3], 38.3, 121.7), Status.POOR_GEOMETRY),
        (BAY[:3], [0.0, 90e3, 10.0], Status.NO_SOLUTION),
        ([BAY[0]._replace(name=name) for name in "abc"], [5.0, 5.0, 5.0], Status.NO_SOLUTION),
    ],
)
def test_a_hopeless_epoch_gets_a_status_and_no_position(stations, ranges_m, status):
    (fix,) = solve(stations, ranges_m)
    assert (fix.status, fix.lat, fix.lon, fix.protection_m) == (status, None, None, None)


@settings(max_examples=60)
@given(st.lists(st.floats(-2e4, 2e4) | st.floats(-1e11, 1e11), min_size=3, max_size=5))
def test_any_usable_fix_explains_its_ranges(ranges_m):
    stations = BAY[: len(ranges_m)]
    (fix,) = solve(stations, ranges_m, 1.0)
    if fix.status.usable:
        misfit_m = ranges_m - true_distances_m(stations, fix.lat, fix.lon)[0] - fix.clock_m
        assert np.abs(misfit_m[[each.name not in fix.excluded for each in stations]]).max() < 6
    else:
        assert fix.protection_m is None


@pytest.mark.parametrize(
    ("count", "sound", "faulty", "excluded"),
    [
        (3, Status.NO_REDUNDANCY, Status.NO_REDUNDANCY, ()),
        (4, Status.OK, Status.FAULT, ()),
        (5, Status.OK, Status.EXCLUDED, ("Lingjing",)),
    ],
)
def test_four_stations_detect_a_fault_and_five_exclude_it(count, sound, faulty, excluded):
    ranges_m = noisy(BAY[:count], MOORING, 2)
    ranges_m[1, 1] += 100
    first, second = solve(BAY[:count], ranges_m, SIGMA_M)
    assert (first.status, second.status, second.excluded) == (sound, faulty, excluded)
    assert (first.protection_m is None) == (count == 3)
    assert (second.protection_m is None) == (count < 5)


@pytest.mark.parametrize("faults_m", [{2: 8e6}, {0: -3e3}, {1: 300, 5: -500}])
def test_gross_and_double_faults_are_excluded(faults_m):
    stations = ring(MOORING, 8, 30e3, np.random.default_rng(0))
    ranges_m = true_distances_m(stations, *MOORING)
    ranges_m[0, list(faults_m)] += list(faults_m.values())
    (fix,) = solve(stations, ranges_m)
    assert (sorted(fix.excluded), fix.stations) == ([f"S{n}" for n in faults_m], 8 - len(faults_m))
    assert errors_m([fix], *MOORING)[0] < 0.01


def test_the_residual_test_raises_false_alarms_at_the_stated_rate():
    fixes = solve(BAY[:4], noisy(BAY[:4], MOORING, 10_000), SIGMA_M, false_alarm=0.05)
    assert np.mean([fix.status == Status.FAULT for fix in fixes]) == pytest.approx(0.05, abs=0.007)


def test_the_protection_level_holds_in_100_000_fault_free_fixes():
    fixes = solve(BAY[:4], noisy(BAY[:4], MOORING, 100_000), SIGMA_M)
    levels_m = column(fixes, "protection_m")
    assert np.isfinite(levels_m).sum() > 99_990
    assert not (errors_m(fixes, *MOORING) > levels_m).any()


@pytest.mark.parametrize("count", [4, 5])
def test_the_protection_level_covers_faults_that_the_fault_free_bound_does_not(count):
    random = np.random.default_rng(1)
    ranges_m = noisy(BAY[:count], MOORING, 6000)
    ranges_m[range(6000), random.integers(count, size=6000)] += random.uniform(-80, 80, 6000)
    fixes = solve(BAY[:count], ranges_m, SIGMA_M)
    found_m = errors_m(fixes, *MOORING)
    assert (found_m > column(fixes, "fault_free_m")).any()
    assert not (found_m > column(fixes, "protection_m")).any()


def test_the_protection_level_is_that_of_the_fixes_that_leave_each_station_out():
    ranges_m = noisy(BAY, MOORING, 1)
    (whole,) = solve(BAY, ranges_m, SIGMA_M)
    without = [solve(BAY[:n] + BAY[n + 1 :], np.delete(ranges_m, n), SIGMA_M)[0] for n in range(5)]
    bounds_m = errors_m(without, whole.lat, whole.lon) + column(without, "fault_free_m")
    assert whole.protection_m == pytest.approx(bounds_m.max(), rel=0.01)


def test_bursts_in_turn_are_brought_to_one_moment_despite_a_drifting_clock():
    voyage = Voyage(BAY[:4], 55, sigma_m=1e-3, drift_m_s=300, drift_walk_m_s=0)
    first, *rest = snapshot_fixes(voyage.stations, voyage.ranges(), epoch_s=5)
    assert len(rest) == 10
    assert voyage.errors_m(rest).max() < 0.5
    assert 100 < voyage.errors_m([first])[0] < first.fault_free_m


def test_a_step_of_the_clock_between_bursts_widens_the_bound_to_match():
    voyage = Voyage(BAY[:3], 60)
    ranges = voyage.ranges()
    ranges[19:] = [item._replace(pseudorange_m=item.pseudorange_m + 600) for item in ranges[19:]]
    fixes = list(snapshot_fixes(voyage.stations, ranges, epoch_s=5))
    assert np.nanmax(voyage.errors_m(fixes[1:])) > 100
    assert not (voyage.errors_m(fixes) > column(fixes, "fault_free_m")).any()


def test_a_missing_station_does_not_pull_in_the_next_epoch():
    epochs = epochs_of(BAY, true_distances_m(BAY, *MOORING) + np.array([[0], [900], [-70]]))
    fixes = list(snapshot_fixes(BAY, flat([epochs[0][1:], epochs[1][:2], epochs[2]])))
    assert [(fix.stations, fix.status) for fix in fixes] == [(4, "ok"), (2, "too_few"), (5, "ok")]


def test_a_live_epoch_goes_out_at_a_pause_once_it_is_as_large_as_the_last():
    first, second, third = epochs_of(BAY, true_distances_m(BAY, *MOORING).repeat(3, axis=0))
    source = [*first[:3], Pause(), *second[:3], Pause(), second[3], *third[:3], Pause(), third[3]]
    coming = iter([*source, Pause(), None])
    fixes = snapshot_fixes(BAY, coming)
    assert [next(fixes).stations for _ in range(3)] == [3, 3, 4]
    assert list(coming) == [None]
