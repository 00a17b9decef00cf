"""Whatever goes wrong, a fix is within its bound or is not usable, and the user is told."""

from collections import Counter

import numpy as np
import pytest

from rmode_host.errors import InputError
from rmode_host.navigation import (
    NS_PER_S,
    Corrections,
    FilterSettings,
    Monitor,
    Navigator,
    NavigatorSettings,
    RangeCorrection,
    Status,
    nmea_sentences,
)
from rmode_sim.bench.fix import integrity
from rmode_sim.bench.fix.scenes import (
    BAY,
    MOORING,
    START_NS,
    Jump,
    Voyage,
    epochs_of,
    seconds_of,
    true_distances_m,
    true_errors_m,
)
from tests.host.navigation.scenes import column, flat, range_text, station_text

SHORE = 38.86, 121.58
EMISSION_M = {"Heishijiao": 1200.0, "Lingjing": 450.0, "Fujiazhuang": 870.0}
both_ways = pytest.mark.parametrize("filtered", [False, True])


def navigate(voyage, ranges, filtered, corrections=None):
    """The fixes and the news, once every bound has been checked."""
    filtering, news = FilterSettings() if filtered else None, []
    settings = NavigatorSettings(filtering=filtering, interval_s=1, epoch_s=4.9)
    book = None if corrections is None else Corrections(corrections, max_age_s=20)
    fixes = list(Navigator(voyage.stations, settings, book, news.append).run(ranges))
    bounded = [fix for fix in fixes if fix.status.usable]
    assert not bounded or (voyage.errors_m(bounded) < column(bounded, "bound_m")).all()
    return fixes, "\n".join(news)


def usable(fixes, start_s, end_s=np.inf):
    return {f.usable for f, s in zip(fixes, seconds_of(fixes), strict=True) if start_s <= s < end_s}


def plus(ranges, metres):
    return [
        r._replace(pseudorange_m=r.pseudorange_m + m) for r, m in zip(ranges, metres, strict=True)
    ]


def late_stations(voyage):
    ranges = voyage.ranges()
    return plus(ranges, [EMISSION_M[item.station] for item in ranges])


def corrections_at(seconds, names=EMISSION_M):
    return [
        RangeCorrection(START_NS + second * NS_PER_S, name, EMISSION_M[name], 1.0)
        for second in seconds
        for name in names
    ]


def test_a_slice_of_the_campaign_has_no_fix_beyond_its_bound():
    counts = sum((integrity.tally_of(0, number) for number in range(0, 220, 6)), Counter())
    figures = list(integrity.figures_of(counts))
    assert figures[0].measured > 5000
    assert {figure.verdict for figure in figures} == {"met", None}


@pytest.mark.parametrize("sigmas", [-3, 2])
def test_a_range_that_owns_to_a_wide_sigma_is_no_jump_and_costs_no_filtered_fix(sigmas):
    voyage = Voyage(BAY[:3], 60, period_s=1)
    ranges = voyage.ranges()
    poor = ranges[90]
    ranges[90] = poor._replace(pseudorange_m=poor.pseudorange_m + 500 * sigmas, sigma_m=500)
    fixes, news = navigate(voyage, ranges, filtered=True)
    assert usable(fixes, 15) == {True}
    assert "jumped" not in news


@both_ways
@pytest.mark.parametrize("count", [3, 5])
@pytest.mark.parametrize("step_m", [15, -30, 45, 230])
def test_a_step_of_the_clock_is_covered_and_blamed_on_no_station(filtered, count, step_m):
    voyage = Voyage(BAY[:count], 80, speed_m_s=0, seed=abs(step_m))
    ranges = voyage.ranges()
    fixes, news = navigate(voyage, plus(ranges, step_m * (seconds_of(ranges) > 32)), filtered)
    assert usable(fixes, 60) == {True}
    if step_m > 100:
        assert "the clock has stepped by 2" in news
        assert not any(fix.excluded for fix in fixes)
        assert not filtered or fixes[35].status == Status.FAULT


@both_ways
@pytest.mark.parametrize("silence_s", [0, 20])
def test_three_stations_remember_a_jump_until_it_ends(filtered, silence_s):
    voyage = Voyage(BAY[:3], 260, speed_m_s=0, jump=Jump(1, 900, 50, 200))
    ranges = voyage.ranges()
    silent = [
        r.station == "Lingjing" and 0 < s - 50 < silence_s
        for r, s in zip(ranges, seconds_of(ranges), strict=True)
    ]
    heard = [item for item, gone in zip(ranges, silent, strict=True) if not gone]
    fixes, news = navigate(voyage, heard, filtered)
    assert (usable(fixes, 70, 200), usable(fixes, 240)) == ({False}, {True})
    assert "Lingjing has jumped by" in news


@both_ways
def test_fixes_are_usable_only_while_corrections_are_in_force(filtered):
    voyage = Voyage(BAY[:3], 110)
    fixes, news = navigate(voyage, late_stations(voyage), filtered, corrections_at([20, 35, 50]))
    assert [usable(fixes, *span) for span in ((0, 20), (40, 70), (90, 110))] == [
        {False},
        {True},
        {False},
    ]
    assert fixes[-1].status == Status.UNCORRECTED
    assert "12:01:15Z: Heishijiao has no correction in force" in news


@both_ways
def test_a_station_that_the_monitor_misses_is_not_used(filtered):
    voyage = Voyage(BAY[:3], 20)
    corrections = corrections_at([0], ["Lingjing", "Fujiazhuang"])
    fixes, news = navigate(voyage, late_stations(voyage), filtered, corrections)
    assert usable(fixes, 0) == {False}
    assert news.count("Heishijiao has no correction") == 1


@both_ways
def test_the_bound_covers_an_asf_that_is_withdrawn_beside_a_monitor(filtered):
    voyage = Voyage(BAY[:3], 20, speed_m_s=0)
    ranges, lengths_m = voyage.ranges(), true_distances_m(BAY[:3], *voyage.start)[0]
    asf = RangeCorrection(START_NS, "Lingjing", 300.0, 1.0, 10e3, True)
    corrections = [asf, asf._replace(utc_ns=START_NS + NS_PER_S, delay_m=None)]
    corrections += [RangeCorrection(START_NS, each.name, 0.0, 1.0, 0.0) for each in BAY]
    ranges = plus(ranges, [0.03 * lengths_m[1] * (r.station == "Lingjing") for r in ranges])
    fixes, _ = navigate(voyage, ranges, filtered, corrections)
    assert voyage.errors_m(fixes)[-1] > 50


@pytest.mark.parametrize("flags", [["--epoch-s", 5], ["--filter"]])
@pytest.mark.parametrize("cells", ["0,100000,do-not-use", ",,Do not use", "0,1,DO_NOT_USE"])
@pytest.mark.parametrize(("count", "status"), [(3, "too_few"), (4, "no_redundancy")])
def test_do_not_use_removes_the_station(rmode, save, flags, cells, count, status):
    rows = "".join(f"2026-03-18T12:00:00Z,{each.name},0,1,measured\n" for each in BAY)
    rows += f"2026-03-18T12:00:19Z,Heishijiao,{cells}\n"
    corrections = save("c.csv", "utc,station,correction_m,sigma_m,source\n" + rows)
    ranges = save("r.csv", range_text(Voyage(BAY[:count], 30).ranges()))
    stations = save("s.csv", station_text(BAY))
    outcome = rmode("fix", stations, ranges, "--corrections", corrections, *flags)
    after = [row for row in outcome.rows if row["utc"] > "2026-03-18T12:00:20"]
    assert {(row["status"], row["stations"]) for row in after} == {(status, str(count - 1))}
    assert 'Heishijiao is marked "do not use"' in outcome.err


@pytest.mark.parametrize(("limit_m", "alert", "letter"), [(250, "0", "A"), (10, "1", "V")])
def test_beyond_the_alert_limit_nmea_has_no_fix(rmode, save, limit_m, alert, letter):
    ranges = flat(epochs_of(BAY, true_distances_m(BAY, *MOORING), 2.7))
    files = save("s.csv", station_text(BAY)), save("r.csv", range_text(ranges))
    nmea = save("out.nmea", "")
    (row,) = rmode("fix", *files, "--alert-limit-m", limit_m, "--nmea", nmea).rows
    assert (row["status"], row["alert"], list(row)[-1]) == ("ok", alert, "alert")
    assert nmea.read_text().split(",")[2] == letter


@both_ways
@pytest.mark.parametrize("drift_m_s", [-6000, 6000])
def test_a_20_ppm_crystal_breaks_no_bound(filtered, drift_m_s):
    voyage = Voyage(BAY[:4], 5, period_s=0.64, drift_m_s=drift_m_s)
    fixes, _ = navigate(voyage, voyage.ranges(), filtered)
    assert (fixes[0].usable, fixes[-1].usable) == (False, True)


def test_a_moored_ship_gets_no_speed_until_it_is_known():
    voyage = Voyage(BAY[:3], 60, speed_m_s=0, period_s=1)
    fixes, _ = navigate(voyage, voyage.ranges(), True)
    assert fixes[3].usable
    assert nmea_sentences(fixes[3]).split(",")[7:9] == ["", ""]
    assert np.nanmax(column(fixes, "speed_m_s")) < 3
    assert fixes[-1].speed_m_s is not None
    assert np.isnan(column(fixes, "course_deg")).mean() > 0.9


@both_ways
@pytest.mark.parametrize("count", [3, 5])
def test_a_sigma_that_is_too_small_is_learnt(filtered, count):
    voyage = Voyage(BAY[:count], 320, speed_m_s=0, sigma_m=10)
    ranges = [item._replace(sigma_m=1.0) for item in voyage.ranges()]
    fixes, _ = navigate(voyage, ranges, filtered)
    assert np.mean([fix.usable for fix in fixes[-len(fixes) // 5 :]]) > 0.8


@both_ways
@pytest.mark.parametrize("lag_s", [0, 3])
def test_jitter_that_the_monitor_hears_too_cancels_if_its_word_comes_in_time(filtered, lag_s):
    ship, shore = Voyage(BAY[:3], 150), Voyage(BAY[:3], 150, 0, start=SHORE, drift_m_s=-900, seed=1)
    jitter_m = np.random.default_rng(2).normal(0, 300, 90)
    made = Monitor(BAY[:3], SHORE).run(plus(shore.ranges(), jitter_m))
    corrections = [c._replace(heard_ns=lag_s and c.utc_ns + lag_s * NS_PER_S) for c in made]
    fixes, _ = navigate(ship, plus(ship.ranges(), jitter_m), filtered, corrections)
    assert usable(fixes, 35) == {not lag_s}
    assert lag_s or ship.errors_m(fixes[-20:]).max() < 30


def test_the_commands_pass_each_bursts_correction_on(rmode, save):
    jitter_m = np.random.default_rng(2).normal(0, 300, 45)
    ship, shore = (
        save(name, range_text(plus(Voyage(BAY[:3], 75, 0, start=at, seed=seed).ranges(), jitter_m)))
        for name, at, seed in (("ship.csv", MOORING, 0), ("shore.csv", SHORE, 1))
    )
    stations = save("s.csv", station_text(BAY[:3]))
    made = rmode("monitor", stations, shore, "--at", "38.86,121.58")
    flags = "--corrections", save("c.csv", made.out), "--truth", "{},{}".format(*MOORING)
    rows = rmode("fix", stations, ship, "--filter", *flags).rows[-20:]
    assert all(row["alert"] == "0" and float(row["error_m"]) < 30 for row in rows)
    assert float(made.rows[-1]["sigma_m"]) > 200


def test_a_monitor_far_from_its_stations_is_refused():
    with pytest.raises(InputError, match=r"7,9.. km away"):
        Monitor(BAY, (-38.86, 121.58))


def test_a_place_is_not_ambiguous_with_itself():
    random = np.random.default_rng(0)
    sigmas_m = np.where(random.random((300, 5)) < 0.3, 2.7, random.uniform(200, 1e4, (300, 5)))
    epochs = epochs_of(BAY, random.normal(true_distances_m(BAY, *MOORING), 2.7, (300, 5)))
    ranges = [r._replace(sigma_m=s) for r, s in zip(flat(epochs), sigmas_m.flat, strict=True)]
    pairs = [fix.candidates for fix in Navigator(BAY).run(ranges) if fix.candidates]
    assert all(np.abs(np.subtract(*pair)).max() > 1e-3 for pair in pairs)


@pytest.mark.parametrize("error_m", [-45e3, -20e3, 20e3, 45e3])
def test_a_fourth_range_of_no_weight_hides_neither_of_two_places(error_m):
    (epoch,) = epochs_of(BAY[:4], true_distances_m(BAY[:4], 38.825, 121.485), 2.7)
    epoch[3] = epoch[3]._replace(pseudorange_m=epoch[3].pseudorange_m + error_m, sigma_m=75e3)
    assert [fix.status for fix in Navigator(BAY).run(epoch)] == [Status.AMBIGUOUS]


@pytest.mark.parametrize("count", [4, 5])
@pytest.mark.parametrize("jitter_m", [10, 60, 400])
def test_stations_that_all_jitter_and_agree_by_luck_give_no_misleading_fix(count, jitter_m):
    noise_m = np.random.default_rng(count).normal(0, 2.7, (1500, count))
    noise_m[100:1400] *= jitter_m / 2.7
    epochs = epochs_of(BAY[:count], true_distances_m(BAY[:count], *MOORING) + noise_m, 2.7)
    fixes = list(Navigator(BAY[:count]).run(flat(epochs)))
    errors_m = np.hypot(*true_errors_m(fixes, *MOORING).T)
    assert [n for n, fix in enumerate(fixes) if fix.usable and errors_m[n] > fix.bound_m] == []
    assert all(fix.usable for fix in fixes[:100] + fixes[1440:])
