from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.echoes import PathFinder, delay_profile
from rmode_host.link import Arrival, ChannelFrame, LiveReader
from rmode_sim.bench.receiver.echoes.cases import FILTERS
from rmode_sim.channel import Echo, Tone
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


def test_an_echo_too_close_and_faint_to_fit_widens_sigma():
    found, errors_m = measured(100, echo=Echo(1000, -36))
    sigmas_m = np.array([each.sigma_ns for each in found if each.valid]) / NS_PER_M
    assert np.median(errors_m) > 5 * 0.185
    assert np.mean(np.abs(errors_m) < 5 * sigmas_m) > 0.95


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
