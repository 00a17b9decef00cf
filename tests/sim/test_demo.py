"""`rmode demo`, from the transmitter's gateware to corrections."""

import math
from pathlib import Path

import numpy as np
import pytest

from rmode_gateware.plan import CODE
from rmode_host.asf.files.site import read_site
from rmode_sim.stations.transmitter import transmitted_waveform
from tests.shared import shared_file
from tests.sim.command import rmode

FOUR_BOUNDS_M = 0.8
"""At 85 and 95 dB-Hz together, the bound is 0.194 m."""


def column(rows, name):
    return np.array([float(row[name]) for row in rows[2:]])


def test_the_transmitters_edges_are_the_codes_on_whole_carrier_cycles_with_no_bias():
    waveform = transmitted_waveform()
    chips = [chip for chip in range(255) if CODE[chip] != CODE[chip - 1]]
    assert waveform.steps.tolist() == [2 if CODE[chip] else -2 for chip in chips]
    late_cycles = waveform.edges * 4e6 - np.array(chips) * 160e6 / 10_200
    assert np.ptp(late_cycles) < 1
    assert abs(late_cycles.mean()) < 1 / 51


def test_the_gateware_measures_the_injected_asf_and_leaves_files_that_give_it_again(
    tmp_path, capsys, monkeypatch
):
    example = read_site(Path(__file__).parents[2] / "examples" / "lingjing.toml")
    monkeypatch.chdir(tmp_path)
    status, rows, messages = rmode(capsys, "demo", "--seconds", 4)
    assert status == 0
    assert [row["measured_asf_m"] for row in rows[:2]] == ["", ""]
    injected_m = [15 + 4 * math.sin(math.tau * middle / 24) for middle in (2.5, 3.5)]
    assert column(rows, "injected_asf_m") == pytest.approx(injected_m, abs=0.001)
    assert column(rows, "measured_asf_m") == pytest.approx(injected_m, abs=FOUR_BOUNDS_M)
    assert "simulated" in messages
    assert min(column(rows, "tracked_asf_m") - injected_m) > 25

    monkeypatch.chdir("build/demo")
    assert Path("asf.png").read_bytes().startswith(b"\x89PNG")
    replayed = rmode(capsys, "stream", "remote.bin", "--response", "response.json").rows
    assert [row["echoes"] for row in replayed] == ["", "", "1", "1"]
    _, again, messages = rmode(capsys, "correct", "site.toml", "reference.csv", "remote.csv")
    assert "no response" not in messages
    assert [row["asf_m"] for row in again] == [row["measured_asf_m"] for row in rows[2:]]
    site = read_site("site.toml")
    for ours, theirs in (site.transmitter, example.transmitter), (*site.remote, *example.remote):
        assert ours.position() == pytest.approx(theirs.position(), abs=0.01)


def test_a_late_clock_reads_as_a_short_path_and_the_transmitters_cancels(tmp_path, capsys):
    record = tmp_path / "pps.txt"
    record.write_text("900e-9\n" * 4 + "250e-9\n" * 4 + "350e-9\n" * 4)
    options = ["--engine", "model", "--seconds", 4, "--out", tmp_path]
    rows = rmode(capsys, "demo", *options, "--pps-record", record).rows
    assert column(rows, "clock_error_m") == pytest.approx([-29.979] * 2, abs=0.001)
    assert column(rows, "error_m") == pytest.approx([-29.979] * 2, abs=FOUR_BOUNDS_M)


def test_real_clocks_set_the_error_and_widen_sigma(tmp_path, capsys):
    record = shared_file("data/clock/gps_1pps_phase_data.txt.gz")
    options = ["--engine", "model", "--seconds", 6, "--out", tmp_path]
    rows = rmode(capsys, "demo", *options, "--pps-record", record).rows
    assert np.ptp(column(rows, "clock_error_m")) > 3
    assert column(rows, "error_m") == pytest.approx(
        column(rows, "clock_error_m"), abs=FOUR_BOUNDS_M
    )
    # Two stations, each with 12 ns of wander, and a loop that reads its error to 3.125 ns.
    clocks_m = math.sqrt(2) * math.hypot(12, 3.125) * 0.3
    assert column(rows, "sigma_m") == pytest.approx([clocks_m] * 4, rel=0.03)


def test_a_record_too_short_for_three_stations_is_refused(tmp_path, capsys):
    record = tmp_path / "pps.txt"
    record.write_text("1e-9\n" * 59)
    status, _, messages = rmode(capsys, "demo", "--pps-record", record, "--out", tmp_path)
    assert status == 2
    assert "holds 59 values, and three stations need 60" in messages
