from dataclasses import replace

import numpy as np
import pytest

from rmode_host.navigation import (
    NS_PER_S,
    Dynamics,
    FilterSettings,
    FixSettings,
    PathDelay,
    Signal,
    Station,
    Status,
    filtered_fixes,
    snapshot_fixes,
)
from rmode_sim.bench.fix import paper
from rmode_sim.bench.fix.scenes import (
    BAY,
    MOORING,
    START_NS,
    Jump,
    Voyage,
    epochs_of,
    places_round,
    seconds_of,
    true_distances_m,
)
from tests.host.navigation.scenes import column, errors_m, flat

MOORED = FilterSettings(dynamics=Dynamics(velocity_walk_m_s=0.01))


def track(voyage, ranges=None, filtering=None, settings=None):
    ranges = voyage.ranges() if ranges is None else ranges
    return list(filtered_fixes(voyage.stations, ranges, settings, filtering, interval_s=2))


def between(fixes, start_s, end_s=np.inf):
    return [fix for fix, s in zip(fixes, seconds_of(fixes), strict=True) if start_s <= s < end_s]


def statuses(fixes):
    return {fix.status for fix in fixes}


def rms(values):
    return np.sqrt(np.mean(values**2))


def test_a_steady_ship_and_clock_are_tracked_exactly_from_bursts_in_turn():
    voyage = Voyage(BAY[:3], 55, period_s=1, sigma_m=1e-3, drift_m_s=-3000, drift_walk_m_s=0)
    last = track(voyage)[-1]
    assert voyage.errors_m([last])[0] < 0.01
    assert (last.speed_m_s, last.drift_m_s) == pytest.approx((10, -3000), abs=0.01)
    assert last.course_deg == pytest.approx(90, abs=0.05)


def test_a_turning_ship_gets_a_protected_fix_every_two_seconds():
    voyage = Voyage(seconds=900)
    fixes = between(track(voyage), 10)
    assert seconds_of(fixes).tolist() == list(range(10, 900, 2))
    assert statuses(fixes) == {Status.OK}
    assert np.percentile(voyage.errors_m(fixes), 95) < 10
    assert (voyage.errors_m(fixes) < column(fixes, "protection_m")).all()


def test_filtering_beats_single_fixes_and_states_its_error_truly():
    voyage = Voyage(BAY[:3], 900, speed_m_s=0, period_s=1)
    fixes = between(track(voyage, filtering=MOORED), 60)
    single = list(snapshot_fixes(voyage.stations, voyage.ranges()))[1:]
    stated_m = np.hypot(column(fixes, "sigma_east_m"), column(fixes, "sigma_north_m"))
    assert rms(voyage.errors_m(fixes)) < 0.5 * rms(voyage.errors_m(single))
    assert rms(voyage.errors_m(fixes)) == pytest.approx(rms(stated_m), rel=0.3)


def test_a_fix_uses_no_later_range():
    voyage = Voyage(seconds=60)
    early = track(voyage, voyage.ranges()[:31])
    assert len(early) == 16
    assert early == track(voyage)[:16]


@pytest.mark.parametrize("station", range(5))
def test_five_stations_exclude_a_jump_within_ten_seconds_and_readmit_it_afterwards(station):
    voyage = Voyage(seconds=220, jump=Jump(station, 40, 100, 160), seed=station)
    fixes = between(track(voyage), 10)
    assert {fix.excluded for fix in between(fixes, 110, 160)} == {(BAY[station].name,)}
    assert statuses(between(fixes, 110, 160)) == {Status.EXCLUDED}
    assert statuses(between(fixes, 190)) == {Status.OK}
    assert not (voyage.errors_m(fixes) > column(fixes, "protection_m")).any()


@pytest.mark.parametrize("count", [3, 4])
@pytest.mark.parametrize("station", range(3))
def test_fewer_stations_warn_of_a_jump_within_ten_seconds(count, station):
    voyage = Voyage(BAY[:count], 125, speed_m_s=0, jump=Jump(station, -40, 100))
    fixes = track(voyage, filtering=MOORED)
    assert all(fix.status.usable and not fix.excluded for fix in between(fixes, 10, 100))
    assert all(fix.status == Status.FAULT or fix.excluded for fix in between(fixes, 110))


def test_a_slow_fault_stays_within_the_protection_level_until_it_is_excluded():
    voyage = Voyage(seconds=500)
    ranges = [
        item._replace(pseudorange_m=item.pseudorange_m + 0.15 * n * (n % 5 == 1))
        for n, item in enumerate(voyage.ranges())
    ]
    fixes = track(voyage, ranges)
    assert fixes[-1].excluded == ("Lingjing",)
    assert not (voyage.errors_m(fixes) > column(fixes, "protection_m")).any()


@pytest.mark.parametrize("count", [3, 4, 5])
def test_one_wild_range_never_moves_the_ship(count):
    voyage = Voyage(BAY[:count], 140, jump=Jump(1, 5000, 100, 104))
    fixes = between(track(voyage), 10)
    assert voyage.errors_m(fixes).max() < 50
    assert (fixes[-1].status.usable, fixes[-1].excluded) == (True, ())


@pytest.mark.parametrize("count", [3, 4, 5])
@pytest.mark.parametrize("step_m", [300, -8e6])
def test_the_filter_recovers_from_a_step_of_the_clock(count, step_m):
    voyage = Voyage(BAY[:count], 160)
    ranges = voyage.ranges()
    cut = 20 * count + 1
    ranges[cut:] = [r._replace(pseudorange_m=r.pseudorange_m + step_m) for r in ranges[cut:]]
    fixes = track(voyage, ranges)
    assert all(fix.status.usable and not fix.excluded for fix in between(fixes, 140))
    assert not (voyage.errors_m(fixes) > column(fixes, "fault_free_m")).any()


def test_a_silence_ends_in_too_few_and_the_filter_starts_again():
    voyage = Voyage(seconds=400)
    ranges = voyage.ranges()
    fixes = track(voyage, ranges[:100] + ranges[300:])
    assert {(fix.status, fix.lat) for fix in between(fixes, 114, 300)} == {(Status.TOO_FEW, None)}
    assert len(between(fixes, 114, 300)) < 3
    assert statuses(between(fixes, 310)) == {Status.OK}


def test_stations_may_come_and_go():
    voyage = Voyage(seconds=300)
    ranges = [r for n, r in enumerate(voyage.ranges()) if n % 5 < 3 or not 60 <= n < 200]
    fixes = track(voyage, ranges)
    assert statuses(between(fixes, 80, 200)) == {Status.NO_REDUNDANCY}
    assert statuses(between(fixes, 210)) == {Status.OK}
    assert not (voyage.errors_m(fixes) > column(fixes, "fault_free_m")).any()


def test_time_stepping_back_restarts_the_filter():
    voyage = Voyage(seconds=100)
    fixes = track(voyage, voyage.ranges() * 2)
    assert fixes[: len(fixes) // 2] == fixes[len(fixes) // 2 :]


def test_doppler_gives_the_velocity_and_sharpens_the_track():
    voyage = Voyage(BAY[:3], 400, drift_walk_m_s=0)
    ranges = voyage.ranges()
    times = seconds_of(ranges)
    before, after = (true_distances_m(BAY, *voyage.place(times + s)) for s in (0, 0.1))
    rates = (after - before)[range(len(ranges)), np.arange(len(ranges)) % 3] / 0.1 + 150
    hertz = np.random.default_rng(0).normal(-rates * 162e6 / 299_792_458, 0.1)
    ranges = [item._replace(doppler_hz=hz) for item, hz in zip(ranges, hertz, strict=True)]
    aided = FilterSettings(doppler_sigma_hz=0.1)
    with_it, without = (
        between(track(voyage, ranges, each), 20)
        for each in (aided, replace(aided, doppler_sigma_hz=None))
    )
    assert statuses(with_it) == {Status.NO_REDUNDANCY}
    assert rms(voyage.errors_m(with_it)) < 0.7 * rms(voyage.errors_m(without))


def test_the_error_of_a_correction_is_not_averaged_away():
    epochs = epochs_of(BAY[:3], true_distances_m(BAY[:3], *MOORING).repeat(200, axis=0), 0.1)
    ranges = [item._replace(delay=PathDelay(sigma_m=5.0, age_s=0)) for item in flat(epochs)]
    *_, last = filtered_fixes(BAY[:3], ranges, filtering=MOORED)
    assert np.hypot(last.sigma_east_m, last.sigma_north_m) == pytest.approx(1.783 * 5, rel=0.05)


@pytest.mark.parametrize("centre", [(89.9995, 0), (-50, 179.999)])
def test_a_ship_is_followed_past_the_pole_and_over_the_date_line(centre):
    places = zip(*places_round(centre, [0, 100, 190, 280], 8000), strict=True)
    stations = [Station(str(n), *place) for n, place in enumerate(places)]
    start = tuple(map(float, places_round(centre, 270, 300)))
    voyage = Voyage(stations, 58, sigma_m=0.01, drift_walk_m_s=0, period_s=1, start=start)
    fixes = between(track(voyage), 10)
    assert statuses(fixes) == {Status.OK}
    assert voyage.errors_m(fixes).max() < 0.2


def test_an_ambiguous_start_waits_for_near():
    site, loran = paper.SITES["B"], FixSettings(signal=Signal.LORAN)
    ranges_m = true_distances_m(paper.STATIONS[:3], *site, Signal.LORAN).repeat(5, axis=0)
    ranges = flat(epochs_of(paper.STATIONS[:3], ranges_m))
    assert statuses(filtered_fixes(paper.STATIONS, ranges, loran)) == {Status.AMBIGUOUS}
    fixes = list(filtered_fixes(paper.STATIONS, ranges, replace(loran, near=(33, 128))))
    assert [fix.utc_ns for fix in fixes] == [START_NS + n * NS_PER_S for n in range(5)]
    assert errors_m(fixes, *site).max() < 0.01


def test_knowing_that_a_ship_keeps_its_speed_gives_better_fixes_within_their_bounds():
    voyage, sizes_m = Voyage(seconds=900), []
    for speed_walk_m_s in None, 0.2:
        filtering = FilterSettings(dynamics=Dynamics(speed_walk_m_s=speed_walk_m_s))
        fixes = between(track(voyage, filtering=filtering), 30)
        assert (voyage.errors_m(fixes) < column(fixes, "protection_m")).all()
        sizes_m.append(rms(voyage.errors_m(fixes)))
    assert sizes_m[1] < 0.97 * sizes_m[0]


def test_three_stations_warn_of_a_jump_that_only_its_correction_shows():
    voyage = Voyage(BAY[:3], seconds=180, jump=Jump(0, 25, from_s=100))
    told_ns = START_NS + 104 * NS_PER_S
    ranges = []
    for each in voyage.ranges():
        delay_m = 25 * (each.station == BAY[0].name and each.utc_ns > told_ns)
        ranges.append(each._replace(delay=PathDelay(delay_m, sigma_m=0.5, age_s=1)))
    fixes = track(voyage, ranges, FilterSettings(dynamics=Dynamics(velocity_walk_m_s=2)))
    assert statuses(between(fixes, 90, 105)) == {Status.NO_REDUNDANCY}
    assert not any(fix.status.usable for fix in between(fixes, 105, 120))
    assert statuses(between(fixes, 122)) == {Status.NO_REDUNDANCY}
