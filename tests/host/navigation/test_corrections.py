import math

import numpy as np
import pytest

from rmode_host.errors import InputError
from rmode_host.navigation import (
    NS_PER_S,
    Corrections,
    FixSettings,
    Range,
    RangeCorrection,
    filtered_fixes,
    monitor_corrections,
    snapshot_fixes,
)
from rmode_sim.bench.fix.scenes import (
    BAY,
    LAOPIAN,
    MOORING,
    START_NS,
    Jump,
    Voyage,
    epochs_of,
    seconds_of,
    true_distances_m,
)
from tests.host.navigation.scenes import column, errors_m, flat

STATIONS = BAY[:3]
EMISSION_M = np.array([120.0, -45.0, 300.0])
ASF_PER_M = np.array([0.004, 0.011, 0.002])
TO_MONITOR_M, TO_SHIP_M = true_distances_m(STATIONS, *np.array([MOORING, LAOPIAN]).T)


def ranges_of(*rows_m):
    return flat(epochs_of(STATIONS, np.array(rows_m)))


def ship_error_m(corrections, ranges_m, **settings):
    ranges = map(Corrections(corrections).apply, ranges_of(ranges_m))
    return errors_m(list(snapshot_fixes(STATIONS, ranges, FixSettings(**settings))), *LAOPIAN)[0]


def asf_corrections():
    paths = zip(STATIONS, ASF_PER_M, strict=True)
    return [RangeCorrection(START_NS, s.name, 9000 * asf, 1.0, 9000, True) for s, asf in paths]


def delay_at(book, second, station="Lingjing"):
    return book.apply(Range(START_NS + round(second * NS_PER_S), station, 0.0)).delay


def test_a_monitors_clock_and_emission_errors_are_not_scaled_by_the_path():
    corrections = monitor_corrections(STATIONS, ranges_of(TO_MONITOR_M + EMISSION_M + 7e5), MOORING)
    assert ship_error_m([], TO_SHIP_M + EMISSION_M) > 100
    assert ship_error_m(corrections, TO_SHIP_M + EMISSION_M - 4e4) < 0.01


def test_a_synchronised_monitors_delays_scale_as_in_paper_5():
    measured = ranges_of(TO_MONITOR_M * (1 + ASF_PER_M) + 500)
    scaled = monitor_corrections(STATIONS, measured, MOORING, clock_m=500, on_time=True)
    unscaled = monitor_corrections(STATIONS, measured, MOORING, clock_m=500)
    assert ship_error_m(scaled, TO_SHIP_M * (1 + ASF_PER_M)) < 0.01
    assert ship_error_m(unscaled, TO_SHIP_M * (1 + ASF_PER_M)) > 20
    with pytest.raises(InputError, match="clock is known"):
        next(monitor_corrections(STATIONS, measured, MOORING, on_time=True))


def test_an_asf_and_a_monitor_together_count_no_delay_twice():
    measured = ranges_of(TO_MONITOR_M * (1 + ASF_PER_M) + EMISSION_M + 7e5)
    both = [*monitor_corrections(STATIONS, measured, MOORING), *asf_corrections()]
    assert ship_error_m(both, TO_SHIP_M * (1 + ASF_PER_M) + EMISSION_M) < 0.01


def test_the_air_is_not_counted_twice():
    monitor = monitor_corrections(STATIONS, ranges_of(1.0003 * TO_MONITOR_M + EMISSION_M), MOORING)
    air = {"refractive_index": 1.0003}
    assert ship_error_m(monitor, 1.0003 * TO_SHIP_M + EMISSION_M, **air) < 0.01
    assert ship_error_m(asf_corrections(), TO_SHIP_M * (1 + ASF_PER_M), **air) < 0.01


def test_a_correction_waits_for_its_time_then_ages_and_expires():
    later = RangeCorrection(START_NS + 10 * NS_PER_S, "Lingjing", 40.0, sigma_m=3.0)
    book = Corrections([later], max_age_s=60, ageing_m_s=0.1)
    assert delay_at(book, 9.999) is None
    assert (delay_at(book, 10).delay_m, delay_at(book, 10).sigma_m) == (40, 3)
    assert (delay_at(book, 50).age_s, delay_at(book, 50).sigma_m) == (40, 5)
    assert delay_at(book, 70.001) is None


def test_a_late_correction_does_not_replace_a_newer_one():
    book = Corrections([RangeCorrection(START_NS + NS_PER_S, "Lingjing", 40.0)])
    delay_at(book, 2)
    book.add(RangeCorrection(START_NS, "Lingjing", 7.0))
    assert delay_at(book, 3).delay_m == 40


def test_the_best_known_of_several_paths_is_used():
    paths = [("short", 30.0, 1000), ("long", 40.0, 10_000), ("middle", 25.0, 5000)]
    book = Corrections(
        RangeCorrection(START_NS, "Lingjing", asf_m, 5.0, distance_m, True, name)
        for name, asf_m, distance_m in paths
    )
    assert (delay_at(book, 0).per_m, delay_at(book, 0).sigma_per_m) == (0.004, 0.0005)


def test_a_station_without_a_correction_is_doubted_as_much_as_the_others_were_wrong():
    delay = delay_at(Corrections([RangeCorrection(START_NS, "Lingjing", -40.0)]), 0, "Heishijiao")
    assert (delay.delay_m, delay.sigma_m, math.isnan(delay.age_s)) == (0, 40, True)


def test_a_monitors_clock_may_be_anything_in_each_epoch():
    clocks_m = np.random.default_rng(0).uniform(-1e6, 1e6, (30, 1))
    measured = ranges_of(*(TO_MONITOR_M + EMISSION_M + clocks_m))
    delays_m = column(list(monitor_corrections(STATIONS, measured, MOORING)), "delay_m")
    assert np.ptp(delays_m.reshape(30, 3) - EMISSION_M, axis=1).max() < 0.001


def monitored(voyage, ranges):
    return list(monitor_corrections(voyage.stations, ranges, tuple(map(float, voyage.place(0)))))


def test_bursts_in_turn_give_smooth_corrections_with_a_true_sigma_despite_the_drift():
    voyage = Voyage(STATIONS, 3000, speed_m_s=0, drift_m_s=900)
    corrections = monitored(voyage, voyage.ranges())[-1500:]
    delays_m = column(corrections, "delay_m").reshape(-1, 3)
    scatter_m = np.sqrt(np.mean(delays_m.var(axis=1, ddof=1)))
    assert scatter_m < 2.7 / 2
    assert 0.6 < scatter_m / column(corrections, "sigma_m").mean() < 1.1


@pytest.mark.parametrize("until_s", [102, np.inf], ids=["stray range", "jump"])
def test_no_correction_is_wrong_by_more_than_its_sigma_allows(until_s):
    voyage = Voyage(STATIONS, 200, speed_m_s=0, jump=Jump(1, 60, 100, until_s))
    ranges = voyage.ranges()
    ranges[91:] = [item._replace(pseudorange_m=item.pseudorange_m + 3e4) for item in ranges[91:]]
    corrections = monitored(voyage, ranges)
    jumped = [c.station == "Lingjing" and until_s > 102 for c in corrections]
    true_m = 60 * (np.array(jumped) & (seconds_of(corrections) > 100))
    sigma_m = column(corrections, "sigma_m")
    assert (np.abs(column(corrections, "delay_m") - true_m) < 4 * sigma_m).all()
    assert (sigma_m > 3).sum() == 2


def test_a_monitor_carries_three_stations_through_a_jump():
    jump = Jump(1, 40, 100)
    shore = Voyage(STATIONS, 200, speed_m_s=0, jump=jump, start=(38.85, 121.57), seed=1)
    ship = Voyage(STATIONS, 200, jump=jump, drift_m_s=-70)
    ranges = map(Corrections(monitored(shore, shore.ranges())).apply, ship.ranges())
    fixes = list(filtered_fixes(STATIONS, ranges, interval_s=2))[10:]
    assert all(fix.status.usable and fix.correction_age_s < 6 for fix in fixes)
    assert ship.errors_m(fixes).max() < 30


def test_corrections_resume_when_time_steps_back():
    book = Corrections([RangeCorrection(START_NS + 3600 * NS_PER_S, "Lingjing", 40.0)])
    delay_at(book, 3600)
    assert delay_at(book, 0) is None
    book.add(RangeCorrection(START_NS, "Lingjing", 7.0))
    assert delay_at(book, 1).delay_m == 7
