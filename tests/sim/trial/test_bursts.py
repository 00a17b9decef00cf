"""What reaches a receiver: tabulated bursts, their echoes, and the beacon's own samples."""

import numpy as np
import pytest
from pyproj import Geod

from rmode_sim import ais, vdes
from rmode_sim.engine import Engine
from rmode_sim.trial import World
from rmode_sim.trial.bursts import Incoming, Ray, incoming_bursts
from rmode_sim.trial.ranging import ranges_on_board
from rmode_sim.trial.transmitters import transmitters
from tests.sim.trial.scenes import scenario_of

C = 299_792_458


@pytest.fixture(scope="module")
def harbour():
    path = {"time_transfer": False}
    world = World(scenario_of("harbour", settle_s=0, duration_s=5, asf_station=path))
    return world, transmitters(world.scenario, 0, Engine.MODEL)


def test_a_tabulated_ais_burst_is_the_closed_form():
    sender = transmitters(scenario_of("short"), 0, Engine.MODEL)[0]
    burst = ais.Burst(sender.message, 0.003_351_7, 0, offset_hz=-470, phase_rad=1, bit_rate_ppm=20)
    times_s = np.arange(-0.002, 0.03, 1 / 48_000)
    tabulated = Incoming(0, sender, [Ray(0.003_351_7, 0, -470, 1, -20e-6)]).waveform(times_s)
    assert np.abs(tabulated - burst.waveform(times_s)).max() < 1e-4


def test_a_tabulated_vdes_burst_and_its_echo_are_the_closed_form(harbour):
    sender, echo = harbour[1][0], vdes.Echo(7.3e-6, 0.1j)
    burst = vdes.Burst(sender.sequence, 5e-4, 0, offset_hz=300, echoes=(echo,))
    echo_rad = np.pi / 2 + 2 * np.pi * 300 * 7.3e-6
    rays = [Ray(5e-4, 0, 300, 0, 0), Ray(5.073e-4, -20, 300, echo_rad, 0)]
    times_s = np.arange(0, 0.026, 1 / 153_600)
    assert (
        np.abs(Incoming(0, sender, rays).waveform(times_s) - burst.waveform(times_s)).max() < 2e-4
    )


def test_each_echo_comes_by_way_of_its_reflector(harbour):
    world, senders = harbour
    scenario, rays = world.scenario, next(incoming_bursts(world, "monitor", senders)).rays

    def apart_m(a, b):
        return Geod(ellps="WGS84").inv(a.lon, a.lat, b.lon, b.lat)[2]

    station, monitor = scenario.station[0], scenario.monitor
    for ray, by in zip(rays[1:], scenario.reflector, strict=True):
        detour_m = apart_m(station, by) + apart_m(by, monitor) - apart_m(station, monitor)
        assert (ray.toa_s - rays[0].toa_s) * C == pytest.approx(detour_m, abs=0.5)
        assert ray.cn0_dbhz - rays[0].cn0_dbhz == pytest.approx(-30, abs=1.01)


def test_an_echo_s_phase_turns_at_its_doppler(harbour):
    world, senders = harbour
    bursts = list(incoming_bursts(world, "ship Under way", senders))
    first, second = bursts[10], bursts[13]
    _, _, hertz, radians, _ = np.array([first.rays, second.rays]).T
    beat_hz, turned = (hertz[1:] - hertz[0]).mean(-1), np.diff(radians[1:] - radians[0])[:, 0]
    seconds = (second.slot - first.slot) * 60 / 2250
    assert np.abs(beat_hz).max() > 1
    assert turned / (2 * np.pi * seconds) == pytest.approx(beat_hz, abs=0.1)


def test_the_beacon_s_vdes_bursts_are_timed_through_the_receiver_board():
    signal = {"waveform": "vdes", "cn0_dbhz": 95}
    world = World(scenario_of("short", settle_s=0, duration_s=1, signal=signal))
    bursts = list(incoming_bursts(world, "monitor", transmitters(world.scenario, 0, Engine.RTL)))
    rng, signal = np.random.default_rng(0), world.scenario.signal
    (ranges,) = ranges_on_board([bursts], signal, rng, lambda amount: None, Engine.MODEL)
    truth_m = world.paths["monitor"].pseudorange_m[0]
    assert [each.pseudorange_m for each in ranges] == pytest.approx(truth_m, abs=0.5)
