"""Echoes and filters in the channel, and the first path from samples."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import butter, freqs

from rmode_host.echoes import CableRun, PathFinder
from rmode_host.errors import InputError
from rmode_host.link import read_byte_log
from rmode_sim.channel import Channel, Echo, IfFilter, Tone, first_path_bound_m
from rmode_sim.channel.quick import quick_seconds
from rmode_sim.engine import Engine
from rmode_sim.stations.receiver import receiver_station, serial_bytes
from tests.shared import shared_file
from tests.sim.command import RMODE, rows_of

LOPSIDED = IfFilter(poles=4, ripple_db=1, off_centre=0.08, tilt_db=2)
HZ = np.arange(-150e3, 150e3, 1000)


def lines(channel, period):
    """The spectrum of one period's samples at `HZ` from the IF."""
    *_, block = replace(channel, adc_rms=300).blocks((period + 1) / 40)
    return np.fft.rfft(block)[((455e3 + HZ) // 40).astype(int)]


def test_a_butterworth_filter_is_scipys_and_a_lopsided_one_is_lopsided():
    expected = freqs(*butter(5, 100e3, analog=True), HZ)[1]
    assert IfFilter(5).gain(HZ, 200e3) == pytest.approx(expected)
    below, above = np.abs(LOPSIDED.gain(np.array([-100e3, 100e3]), 200e3))
    assert above > 1.5 * below
    with pytest.raises(InputError, match="2 to 12 poles"):
        IfFilter(poles=0)


def test_the_samples_hold_the_filter_and_each_echo_where_it_has_moved_to():
    echoes = Echo(5000, -10, 0.1), Echo(40_000, -20, 0.3, speed_m_s=2)
    ratios = lines(Channel(echoes=echoes, if_filter=LOPSIDED), 3) / lines(
        Channel(bandwidth_hz=4e5), 3
    )
    turned = 0.3 - 2 * 0.0875 / 1.8737
    paths = 1 + 0.316 * 1j ** (4 * (0.1 - 5e-6 * HZ)) + 0.1 * 1j ** (4 * (turned - 4e-5 * HZ))
    scales = ratios / (paths * LOPSIDED.gain(HZ, 200e3))
    assert np.median(np.abs(scales / np.median(np.abs(scales)) - 1)) < 0.02


@pytest.mark.parametrize(("delay_ns", "bound_m"), [(1000, 9.2), (3000, 1.06), (10_000, 0.20)])
def test_the_first_paths_bound_is_that_of_an_outside_calculation(delay_ns, bound_m):
    assert first_path_bound_m(85, 200e3, [(delay_ns, 0.1)]) == pytest.approx(bound_m, rel=0.02)


def test_the_quick_models_cable_run_explains_the_whole_chains_echoes():
    cable, run = Channel(123_456.0, 100, if_filter=LOPSIDED), CableRun()
    tracked, seen = next(quick_seconds(cable))
    run.add_second(tracked, seen, cable.if_hz)
    echoes = Echo(4000, -12, 0.6), Echo(70_000, -20, speed_m_s=1)
    shore = replace(cable, cn0_dbhz=85, echoes=echoes, tone=Tone(-33_000, -15), offset_hz=77)
    sent = serial_bytes(receiver_station(Engine.MODEL), shore.blocks(3))
    *_, last = map(PathFinder(run.response()).check, read_byte_log(sent, channels=True))
    found = last.measurement
    assert (found.echo_check, found.echoes) == ("tone", 2)
    assert found.delay_ns == pytest.approx(tracked.delay_ns, abs=5)
    assert abs(found.tracked_delay_ns - tracked.delay_ns) > 100


def test_an_outside_captures_echo_is_taken_out(tmp_path):
    def receive(signal, *options):
        generator = [
            sys.executable,
            shared_file("tools/if_capture.py"),
            "-",
            "--seconds=3",
            "--poles=5",
        ]
        with subprocess.Popen([*generator, *signal.split()], stdout=subprocess.PIPE) as source:
            command = [*RMODE, "sim", "receive", "-", "--engine=model", *options, tmp_path / "r"]
            return rows_of(subprocess.check_output(command, stdin=source.stdout).decode())[2]

    cable = receive("--delay-ns=2000", "--save-response")
    shore = receive("--delay-ns=52000 --cn0=85 --echo 12700 -28 0 --seed=1", "--response")
    assert (shore["valid"], shore["echoes"]) == ("1", "1")
    true_ns = float(cable["delay_ns"]) + 50_000
    assert float(shore["delay_ns"]) == pytest.approx(true_ns, abs=2.5)
    assert float(shore["tracked_delay_ns"]) - true_ns > 80
