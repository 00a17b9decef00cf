from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.echoes import PathFinder, delay_profile
from rmode_host.link import Arrival, LiveReader
from rmode_host.link.channel import ChannelFrame
from rmode_sim.bench.receiver.echoes.cases import FILTERS
from rmode_sim.channel import Echo, IfFilter, Tone
from tests.host.echoes.scenes import CABLE, NS_PER_M, SHORE, cable_run, frame_pairs, readings, sent


@cache
def finder_for(cable):
    return PathFinder(cable_run(cable)[0])


def measured(seconds=20, cable=CABLE, **changes):
    """Each second's measurement, and the valid ones' errors in metres."""
    finder = finder_for(cable)
    finder.forget()
    found = [
        finder.check(r).measurement for r in readings(sent(replace(cable, **changes), seconds))
    ]
    delays_ns = np.array([each.delay_ns for each in found if each.valid])
    return found, (delays_ns - cable_run(cable)[1]) / NS_PER_M


@pytest.mark.parametrize("name", FILTERS)
def test_a_lone_path_is_clear_and_near_its_bound(name):
    found, errors_m = measured(200, replace(CABLE, if_filter=FILTERS[name]))
    assert {(each.echo_check, each.echoes) for each in found} == {("clear", 0)}
    assert errors_m.std() < 1.15 * 0.185
    noise_m = np.median([each.noise_ns for each in found]) / NS_PER_M
    assert noise_m == pytest.approx(errors_m.std(), rel=0.25)


@pytest.mark.parametrize("name", FILTERS)
def test_after_a_strong_cable_run_sigma_settles_near_the_scatter(name):
    cable = replace(CABLE, cn0_dbhz=95, if_filter=FILTERS[name])
    found, errors_m = measured(200, cable, cn0_dbhz=85)
    assert 1 < np.median([each.sigma_ns for each in found]) / NS_PER_M / errors_m.std() < 1.6


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(
    ("echoes", "bound_m"),
    [
        ([Echo(3000, -40)], 1.06),
        ([Echo(10_000, -10)], 0.2),
        ([Echo(3000, -6, 0.25), Echo(98_000, -6, 0.5)], 0.43),
    ],
)
def test_echoes_are_found_and_taken_out(name, echoes, bound_m):
    found, errors_m = measured(cable=replace(CABLE, if_filter=FILTERS[name]), echoes=tuple(echoes))
    assert {(each.echo_check, each.echoes) for each in found} == {("echo", len(echoes))}
    assert np.sqrt(np.mean(errors_m**2)) < 1.5 * bound_m + 0.3
    gaps_ns = [each.paths[-1].delay_ns - each.paths[0].delay_ns for each in found]
    assert np.median(gaps_ns) == pytest.approx(echoes[-1].delay_ns, abs=500)
    levels_db = [each.paths[-1].level_db for each in found]
    assert np.median(levels_db) == pytest.approx(echoes[-1].gain_db, abs=3)


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"tone": Tone(5000, -10)}, "tone"),
        ({"echo": Echo(50_000, 6)}, "echo"),
        ({"echo": Echo(1500, -20)}, "echo"),
        ({"echo": Echo(20_000, -15, speed_m_s=3)}, "echo"),
        ({"echo": Echo(180_000, -20)}, "echo"),
        ({"echo": Echo(500, -6, 0.25)}, "unresolved"),
        ({"echo": Echo(30_000, 30)}, "unresolved"),
        ({"echoes": tuple(Echo(9000 * n, -20, n / 3) for n in range(1, 11))}, "unexplained"),
        ({"bandwidth_hz": 180e3}, "unresolved"),
        ({"if_filter": None}, "unexplained"),
    ],
)
def test_a_hard_channel_is_measured_rightly_or_not_at_all(changes, check):
    found, errors_m = measured(4, **changes)
    assert {each.echo_check for each in found} == {check}
    assert {each.valid for each in found} == {check in ("tone", "echo")}
    assert all(each.tracked_delay_ns and (each.valid or each.doubts == "echo") for each in found)
    sigmas_m = np.array([each.sigma_ns for each in found if each.valid]) / NS_PER_M
    assert (np.abs(errors_m) < 5 * sigmas_m).all()


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("level_db", [-44, -40])
def test_an_echo_too_close_and_faint_to_fit_widens_sigma(name, level_db):
    cable = replace(CABLE, if_filter=FILTERS[name])
    found, errors_m = measured(150, cable, echo=Echo(1000, level_db))
    sigmas_m = np.array([each.sigma_ns for each in found if each.valid]) / NS_PER_M
    assert len(errors_m) > 120
    assert np.median(errors_m) > 5 * 0.185
    assert (np.abs(errors_m) < 5 * sigmas_m).all()


@pytest.mark.parametrize("level_db", [-46, -43, -40])
def test_a_faint_close_echo_that_appears_suddenly_is_covered_from_its_first_second(level_db):
    cable = replace(CABLE, if_filter=None)
    finder, clear = finder_for(cable), readings(sent(cable, 25))
    for seed in range(1, 9):
        finder.forget()
        echoing = readings(sent(replace(cable, echo=Echo(1000, level_db), seed=seed), 27))
        found = [finder.check(r).measurement for r in clear + echoing[25:]][25:]
        assert all(each.valid for each in found)
        assert all(abs(e.delay_ns - cable_run(cable)[1]) < 5 * e.sigma_ns for e in found)


def test_a_steady_motion_is_not_taken_for_a_new_echo():
    found, _ = measured(40, speed_m_s=15)
    assert np.median([each.sigma_ns / each.noise_ns for each in found[20:]]) < 2.2


@pytest.mark.parametrize("change", [{"delay_ns": 90_000.0}, {}], ids=["another sender", "a gap"])
def test_what_was_learnt_of_one_path_does_not_vouch_for_the_next(change):
    finder = PathFinder(cable_run()[0])
    first, *_, settled = (finder.check(r).measurement for r in readings(sent(CABLE, 30)))
    later = readings(sent(replace(CABLE, **change), 45))[30 if change else 44]
    assert min(first.sigma_ns, finder.check(later).measurement.sigma_ns) > 3 * settled.noise_ns
    assert settled.sigma_ns < 3 * settled.noise_ns


@pytest.mark.parametrize(
    ("cable_hz", "offset_hz", "in_filter_hz"), [(0, 500, 500), (0, 500, 0), (300, -100, -400)]
)
def test_a_carrier_may_move_from_the_cable_runs(cable_hz, offset_hz, in_filter_hz):
    moved = IfFilter(poles=5, off_centre=-in_filter_hz / 200e3)
    cable = replace(CABLE, offset_hz=cable_hz)
    found, errors_m = measured(10, cable, offset_hz=offset_hz, if_filter=moved, echo=SHORE.echo)
    assert {(each.echo_check, each.echoes) for each in found} == {("echo", 1)}
    assert abs(errors_m.mean()) < 0.25


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.binary(min_size=1, max_size=24))
def test_taps_that_hold_no_edge_are_never_valid(pattern):
    (reading,) = readings(sent(CABLE, 1))
    channel = ChannelFrame(0, 0.0, (pattern * 768)[:768])
    assert not finder_for(CABLE).measure(reading.measurement, channel).valid
    assert np.isfinite(delay_profile(channel).levels_db).all()


def test_the_profile_shows_an_echo_and_not_the_codes_own_neighbours():
    (reading,) = readings(sent(replace(CABLE, echo=Echo(70_000, -20)), 1))
    _, delays_us, levels_db, _ = delay_profile(reading.channel)
    assert abs(delays_us[levels_db.argmax()]) < 1
    assert levels_db[abs(delays_us - 70) < 1].max() == pytest.approx(-20, abs=1)
    assert levels_db[(delays_us < -15) | (abs(delays_us - 100) < 5)].max() < -50


def test_a_reading_waits_for_its_own_channel_frame_and_takes_no_other():
    (first, channel), (second, _), (third, _), (_, stray) = frame_pairs(SHORE, 4)
    reader = LiveReader(print, channels=True)

    def heard(data):
        found = reader.feed(Arrival(data, 0, 1e9))
        return [(each.frame.status.second, each.channel and each.channel.raw) for each in found]

    steps = [heard(data) for data in (first, channel, second, third, stray)]
    assert steps == [[], [(0, channel)], [], [(1, None)], [(2, None)]]
    assert len(LiveReader(print).feed(Arrival(first, 0, 1e9))) == 1
