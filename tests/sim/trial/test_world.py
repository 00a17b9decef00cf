"""The truth that a trial is scored against."""

import numpy as np
import pytest

from rmode_gateware.clock_plan import ClockState
from rmode_host.errors import InputError
from rmode_sim.clock.pps_record import read_pps_record
from rmode_sim.trial import PpsRecord, World, read_scenario
from rmode_sim.trial.asf_station import measured_path
from rmode_sim.trial.clocks import modelled_gnss_ns
from rmode_sim.trial.scoring import to_position
from rmode_sim.trial.tracks import Chart, ship_track
from tests.shared import shared_file
from tests.sim.trial.scenes import scenario_of


@pytest.fixture(scope="module")
def world():
    return World(scenario_of(duration_s=60, fault=[{"kind": "gnss-outage", "from_s": 50}]))


def test_the_default_scenario_has_the_papers_geometry(world):
    assert measured_path(world, np.zeros(1))[0] == pytest.approx(9207.48, abs=0.2)
    mooring = world.tracks["ship Moored"].at(np.zeros(1))
    assert np.linalg.norm(to_position(world, mooring)) == pytest.approx(1.783, abs=0.002)


def test_the_ship_keeps_its_speed_and_turns_both_ways():
    scenario = read_scenario("xinghai-bay")
    steps = np.diff(ship_track(Chart(scenario.monitor), scenario.ship[1], 1800).points[::10])
    turns_deg = np.angle(steps[1:] / steps[:-1], deg=True)
    assert np.abs(steps) == pytest.approx(10, abs=0.01)
    assert (turns_deg.min(), turns_deg.max()) == pytest.approx((-1.5, 1.5))
    assert np.mean(np.abs(turns_deg) > 1) > 1 / 3


def test_no_measured_path_gives_a_ship_s_asf(world):
    ship, monitor = world.paths["ship Moored"], world.paths["monitor"]
    length_m, path_m = measured_path(world, world.times_s[0, :1])
    for guess_m in monitor.asf_m, path_m / length_m * ship.distance_m:
        assert np.abs(ship.asf_m - guess_m)[0].max() > 0.5


def test_a_gnss_outage_puts_every_clock_in_holdover(world):
    states = {(each.report(49).state, each.report(60).state) for each in world.clocks.values()}
    assert states == {(ClockState.LOCKED, ClockState.HOLDOVER)}


def test_the_modelled_gnss_wanders_as_a_real_one_does():
    real_ns = 1e9 * read_pps_record(shared_file("data/clock/gps_1pps_phase_data.txt.gz"))
    ours_ns = modelled_gnss_ns(np.random.default_rng(0), len(real_ns))
    for lag in 1, 30, 1000, 10_000:
        ours, real = (np.std(each[lag:] - each[:-lag]) for each in (ours_ns, real_ns))
        assert ours == pytest.approx(real, rel=0.2)


def test_the_clocks_follow_their_own_stretches_of_a_record():
    ramp_s = 1e-11 * np.arange(4000)
    scenario = scenario_of("short")
    clocks = World(scenario, record=PpsRecord("ramp", ramp_s)).clocks
    late_m = sorted(clock.late_m(np.zeros(1))[0] for clock in clocks.values())
    assert late_m[-1] - late_m[0] == pytest.approx(6 / 7 * 2488 * 1e-11 * 3e8, abs=2)
    with pytest.raises(InputError, match="ramp: holds 1000 values"):
        World(scenario, record=PpsRecord("ramp", ramp_s[:1000]))


def test_a_ship_changes_speed_as_hard_as_it_is_told():
    scenario = read_scenario("xinghai-bay-vdes")
    upright = scenario.ship[1].model_copy(update={"roll_deg": 0})
    speeds = 10 * np.abs(np.diff(ship_track(Chart(scenario.monitor), upright, 600).points))
    changes = 10 * np.diff(speeds)
    assert (speeds.min(), speeds.max()) == pytest.approx((5, 10))
    assert (changes.min(), changes.max()) == pytest.approx((-0.1, 0.1))
    assert np.mean(np.abs(changes) > 0.09) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("number", [0, 1])
def test_a_roll_swings_the_antenna_athwartships(number):
    scenario = read_scenario("xinghai-bay-vdes")
    ship, chart = scenario.ship[number], Chart(scenario.monitor)
    hull = ship_track(chart, ship.model_copy(update={"roll_deg": 0}), 400).points
    ahead = np.exp(1j * np.angle(np.diff(hull))) if ship.route else 1j
    swing = (ship_track(chart, ship, 400).points - hull)[:-1] / ahead
    assert swing[20::40] == pytest.approx(np.tile([-0.8716j, 0.8716j], 50), abs=1e-4)


def test_cn0_is_as_stated_at_the_mooring_and_falls_with_distance(world):
    harbour = World(scenario_of("harbour", duration_s=200, asf_station={"time_transfer": False}))
    moored, moving = harbour.paths["ship Moored"], harbour.paths["ship Under way"]
    assert moored.cn0_dbhz == pytest.approx(86, abs=0.1)
    decades = np.log10(moving.distance_m / moored.distance_m).ravel()
    slope_db, at_the_mooring_s_distance = np.polyfit(decades, moving.cn0_dbhz.ravel(), 1)
    # Over the sea it falls faster than in free space, and slower than over a perfect mirror.
    assert -40 < slope_db < -25
    assert at_the_mooring_s_distance == pytest.approx(86, abs=0.5)
    assert (world.paths["ship Under way"].cn0_dbhz == 86).all()


def test_a_station_that_cannot_reach_the_place_of_its_cn0_is_refused():
    beyond = {"lat": 38.2, "lon": 121.56, "height_m": 10}
    with pytest.raises(InputError, match="'Heishijiao' cannot be heard at"):
        World(scenario_of("short", signal={"cn0_at": beyond}))
