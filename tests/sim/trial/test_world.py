"""The truth that a trial is scored against."""

import numpy as np
import pytest

from rmode_gateware.clock_plan import ClockState
from rmode_host.errors import InputError
from rmode_sim.ais import Burst, random_message
from rmode_sim.clock.pps_record import read_pps_record
from rmode_sim.trial import PpsRecord, World, read_scenario
from rmode_sim.trial.asf_station import measured_path
from rmode_sim.trial.bursts import BurstTable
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


def test_a_tabulated_burst_is_the_closed_form():
    message = random_message(np.random.default_rng(0))
    burst = Burst(message, 0.003_351_7, 0, offset_hz=-470, phase_rad=1, bit_rate_ppm=20)
    times_s = np.arange(-0.002, 0.03, 1 / 48_000)
    tabulated = BurstTable(message).waveform(burst, times_s)
    assert np.abs(tabulated - burst.waveform(times_s)).max() < 1e-4
