"""A VDES board's bytes, through the commands that read them."""

import csv
import subprocess
from contextlib import ExitStack
from dataclasses import replace
from itertools import islice
from threading import Timer

import numpy as np
import pytest

from rmode_gateware.clock_plan import Oscillator
from rmode_gateware.frames import Kind, VdesFrame, encode, envelope
from rmode_gateware.plan import if_word_of
from rmode_gateware.vdes_frames import VdesCounts, VdesSettings
from rmode_host.doctor.carriers import loud_band_hz
from rmode_host.doctor.signal_checks import vdes_signal, vdes_tuning
from rmode_sim.bench.figures import BenchOptions
from rmode_sim.bench.vdes import echoes, noise
from rmode_sim.golden.vdes import VdesReceiverModel
from rmode_sim.stations.ais import records_in
from rmode_sim.vdes.shore import Shore
from tests.sim.command import RMODE, rmode
from tests.statuses import healthy_status

SETTINGS = VdesSettings(if_word_of(455_000))
START = "--start=2026-03-18T13:28:00Z"


@pytest.fixture(scope="module")
def blocks():
    return list(islice(Shore({"1": 3000, "north": 40_000}, 86, offset_hz=-450).blocks(), 8))


def log_of(tmp_path, blocks, aligned_from=0, dropped=0):
    model = VdesReceiverModel(SETTINGS, adc_latency=8, aligned_from=aligned_from)
    snapshots = model.feed(np.concatenate([np.zeros(8, np.int16), *blocks]))
    frame = VdesFrame(healthy_status(0), SETTINGS, VdesCounts(2, 0, 0))
    later = replace(frame, status=healthy_status(1), counts=VdesCounts(5, dropped, 0))
    parts = b"".join(part for snapshot in snapshots for part in snapshot.frames())
    (path := tmp_path / "board.bin").write_bytes(parts + encode(frame) + encode(later))
    return path


def test_a_log_gives_each_station_its_range_less_the_adcs_latency(capsys, tmp_path, blocks):
    path = log_of(tmp_path, blocks, dropped=3)
    result = rmode(capsys, "stream", path, START, "--sequence=1", "--sequence=north")
    assert [(row["station"], row["slot"]) for row in result.rows] == [("1", "2"), ("north", "6")]
    ranges_m = [float(row["pseudorange_m"]) for row in result.rows]
    assert ranges_m == pytest.approx([3000, 40_000], abs=1.2)
    assert "dropped 3 snapshots" in result.messages
    seconds = rmode(capsys, "stream", path, "--rows=seconds").rows
    assert [(row["snapshots"], row["if_hz"]) for row in seconds][1] == ("5", "455000.000")


def test_with_no_gnss_a_burst_has_a_time_and_no_range(capsys, tmp_path, blocks):
    (row,) = rmode(capsys, "stream", log_of(tmp_path, blocks, aligned_from=9), START).rows
    assert (row["station"], row["doubts"], row["pseudorange_m"]) == ("1", "timebase", "")
    assert float(row["toa_ns"]) == pytest.approx(1e9 * 4128 / 76_800 + 3000 / 0.299_792_458, abs=4)


def test_the_doctor_sees_bursts_that_miss_the_if(blocks):
    band_hz = loud_band_hz(np.concatenate(blocks)[: 200 * 4096].reshape(-1, 4096)[::10] / 1.0)
    assert band_hz == pytest.approx(455_000, abs=10_000)
    missed = vdes_tuning(700_000, taken=0, seconds=5, band_hz=band_hz).verdict
    assert "near 4" in str(missed)
    assert vdes_signal(1, 0, 5) != vdes_signal(15, 0, 5) != vdes_signal(15, 2, 5)


def test_the_virtual_board_streams_ranges_and_takes_commands():
    with ExitStack() as stack:

        def start(*arguments):
            process = subprocess.Popen([*RMODE, *arguments], stdout=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            (watchdog := Timer(300, process.kill)).start()
            stack.callback(watchdog.cancel)
            return process.stdout

        board = start("sim", "board", "--design=vdes", "--engine=model", "--station=pier=5000")
        port = board.readline().strip()
        assert "455100" in start("set", port, "--if-hz=455100", "--timeout=200").read()
        rows = csv.DictReader(start("stream", port, "--sequence=pier"))
        row = next(row for row in rows if row["pseudorange_m"])
    assert float(row["pseudorange_m"]) == pytest.approx(5000, abs=2)
    assert float(row["offset_hz"]) == pytest.approx(-100, abs=0.2)


@pytest.mark.parametrize("group", [echoes, noise])
def test_a_short_bench_meets_its_targets(group):
    assert {each.verdict for each in group.measure(BenchOptions(seconds=1))} - {None} == {"met"}


def test_with_no_gnss_the_first_burst_gives_the_slots(capsys, tmp_path, blocks):
    snapshots = VdesReceiverModel(SETTINGS, aligned_from=99).feed(np.concatenate(blocks))
    parts = list(records_in(part for snapshot in snapshots for part in snapshot.frames()))
    with (path := tmp_path / "board.bin").open("wb") as log:
        for second in range(3):
            for part in parts * (second != 1):
                prefix = replace(part.prefix, second=second)
                log.write(envelope(Kind.VDES_SNAPSHOT, prefix.pack() + part.data))
            status = replace(healthy_status(second), oscillator=Oscillator.EXTERNAL)
            log.write(encode(VdesFrame(status, SETTINGS, VdesCounts(0, 0, 0))))
    names = "--sequence=1", "--sequence=north"
    rows = rmode(capsys, "stream", path, START, *names, "--no-gnss").rows[2:]
    assert [(row["slot"], row["utc_source"]) for row in rows] == [
        ("77", "assumed"),
        ("81", "assumed"),
    ]
    ranges_m = [float(row["pseudorange_m"]) for row in rows]
    assert ranges_m == pytest.approx([0, 37_000], abs=1.7)
