"""`rmode fix` as a process: on pipes, on a TCP port, and under gpsd."""

import json
import os
import select
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pynmeagps import NMEAReader

from rmode_host.navigation import Fix, Status, nmea_sentences
from rmode_sim.bench.fix.scenes import BAY, MOORING, START_NS, epochs_of, true_distances_m
from tests.host.navigation.scenes import flat, range_lines, range_text, station_text

PATIENCE_S = 60
EXACT_M = true_distances_m(BAY, *MOORING)
EPOCHS = epochs_of(BAY, EXACT_M.repeat(600, axis=0), 2.7)


@pytest.fixture
def start():
    """Starts a process with unbuffered pipes, and ends it with the test."""
    with ExitStack() as stack:

        def run(*arguments):
            pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
            process = stack.enter_context(subprocess.Popen(map(str, arguments), bufsize=0, **pipes))
            stack.callback(process.kill)
            return process

        yield run


@pytest.fixture
def fix(start, save):
    stations = save("stations.csv", station_text(BAY))
    return lambda *rest: start(sys.executable, "-m", "rmode_host", "fix", stations, *rest)


def line_from(pipe):
    assert select.select([pipe], [], [], PATIENCE_S)[0], "nothing came"
    return pipe.readline().decode()


def send(process, epoch):
    process.stdin.write("".join(range_lines(epoch)).encode())


def nmea_port(process):
    announcement = line_from(process.stderr)
    assert "127.0.0.1" in announcement
    return int(announcement.split()[-1])


@pytest.mark.parametrize("named_pipe", [False, True])
def test_each_fix_comes_at_once_with_the_corrections_so_far(fix, tmp_path, named_pipe):
    path = tmp_path / "corrections"
    os.mkfifo(path) if named_pipe else path.touch()
    process = fix("-", "--corrections", path, "--format=jsonl")
    process.stdin.write(range_text([]).encode())

    def next_fix(second):
        send(process, EPOCHS[second])
        row = json.loads(line_from(process.stdout))
        return round(row["clock_m"]), row["correction_age_s"]

    def rows(second, metres):
        return "".join(f"2026-03-18T12:00:0{second}Z,{each.name},{metres}\n" for each in BAY)

    assert next_fix(0) == (0, None)
    with path.open("ab", buffering=0) as file:
        file.write(f"utc,station,correction_m\n{rows(1, 40)}{rows(3, 70)}".encode())
        assert [next_fix(second) for second in (1, 2, 3)] == [(-40, 0), (-40, 1), (-70, 0)]
        file.write(rows(4, 12_345).encode()[:34])
        assert next_fix(4) == (-70, 1)
    process.stdin.write(b"2026-03-18T12:00:05Z,Lingjing,far,1\n")
    assert process.wait(PATIENCE_S) == 2
    assert "standard input, line 27: pseudorange_m 'far'" in process.stderr.read().decode()


def test_the_loss_of_a_correction_is_told_while_the_pipe_is_open(fix, save):
    rows = "".join(f"2026-03-18T12:00:00Z,{each.name},40\n" for each in BAY)
    path = save("corrections.csv", "utc,station,correction_m\n" + rows)
    process = fix("-", "--corrections", path, "--max-age-s=1.5")
    process.stdin.write(range_text(flat(EPOCHS[:3])).encode())
    assert "12:00:02Z: Heishijiao has no correction" in str(line_from(process.stderr))


def test_in_real_time_fixes_go_on_between_ranges_and_end_in_too_few(fix):
    flags = "--filter", "--interval-s=0.25", "--coast-s=0.6", "--real-time", "--format=jsonl"
    process = fix("-", *flags)
    process.stdin.write(range_text(EPOCHS[0]).encode())
    rows = [json.loads(line_from(process.stdout)) for _ in range(4)]
    assert [row["status"] for row in rows] == ["ok", "ok", "ok", "too_few"]
    assert rows[-1]["utc"] == "2026-03-18T12:00:00.75Z"


def test_a_saved_log_waits_for_its_client_and_sends_what_a_file_gets(fix, rmode, save, tmp_path):
    ranges, file = save("ranges.csv", range_text(flat(EPOCHS[:20]))), tmp_path / "fixes.nmea"
    process = fix(ranges, "--nmea", "tcp:0")
    rmode("fix", tmp_path / "stations.csv", ranges, "--nmea", file)
    with socket.create_connection(("127.0.0.1", nmea_port(process)), PATIENCE_S) as client:
        assert client.makefile("rb").read() == file.read_bytes()
    assert file.read_bytes().count(b"\r\n") == 60


def test_gpsd_reports_the_fix_and_its_error_and_then_its_loss(fix, start):
    if not (gpsd := shutil.which("gpsd", path=f"{os.environ['PATH']}:/usr/sbin")):
        pytest.skip("needs gpsd")
    process = fix("-", "--nmea", "tcp:0", "--format=jsonl")
    process.stdin.write(range_text([]).encode())
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    start(gpsd, "-N", "-n", "-b", "-S", port, f"tcp://127.0.0.1:{nmea_port(process)}")
    deadline, epochs = time.monotonic() + PATIENCE_S, iter(EPOCHS)
    with socket.socket() as client:
        while client.connect_ex(("127.0.0.1", port)):
            assert time.monotonic() < deadline, "gpsd did not start"
            time.sleep(0.05)
        client.sendall(b'?WATCH={"enable":true,"json":true}\n')
        reports = client.makefile("rb", buffering=0)

        def first_report(stations, **wanted):
            for epoch in epochs:
                send(process, epoch[:stations])
                while select.select([client], [], [], 0.1)[0]:
                    if wanted.items() <= (report := json.loads(reports.readline())).items():
                        return report
            pytest.fail(f"gpsd never reported {wanted}")

        position = first_report(5, **{"class": "TPV"}, mode=2)
        noise = first_report(5, **{"class": "GST"})
        lost = first_report(2, **{"class": "TPV"}, mode=1)
    row = json.loads(line_from(process.stdout))
    assert (position["lat"], position["lon"]) == pytest.approx(MOORING, abs=1e-7)
    assert position["time"].startswith("2026-03-18T12:0")
    stated_m = row["sigma_north_m"], row["sigma_east_m"]
    assert (noise["lat"], noise["lon"]) == pytest.approx(stated_m, abs=0.01)
    assert "lat" not in lost


def parsed(fix):
    lines = nmea_sentences(fix).splitlines(keepends=True)
    assert max(map(len, lines)) <= 82
    return [NMEAReader.parse(line.encode()) for line in lines]


@given(st.floats(-90, 90), st.floats(-180, 180), st.floats(0, 360), st.integers(0, 10**15))
def test_another_parser_reads_back_any_position(lat, lon, course_deg, later_ns):
    motion = {"speed_m_s": 10.0, "course_deg": course_deg, "correction_age_s": 4.0}
    rmc, gga, _ = parsed(Fix(START_NS + later_ns, Status.OK, 120, lat, lon, hdop=12.3, **motion))
    assert (rmc.talker, rmc.status, rmc.posMode, gga.quality, rmc.spd) == ("IN", "A", "D", 2, 19.44)
    assert (rmc.lat, rmc.lon, gga.lat, gga.lon) == pytest.approx((lat, lon) * 2, abs=1e-8)
    assert 0 <= rmc.cog < 360


def test_gst_gives_the_error_ellipse():
    turn = np.radians(30)
    axes = np.array([[np.sin(turn), np.cos(turn)], [np.cos(turn), -np.sin(turn)]]) * [5, 2]
    covariance = axes @ axes.T
    east_m, north_m = np.sqrt(covariance.diagonal())
    errors = {"sigma_east_m": east_m, "sigma_north_m": north_m}
    fix = Fix(START_NS, Status.OK, 4, *MOORING, correlation=covariance[0, 1] / east_m / north_m)
    gst = parsed(fix._replace(**errors))[2]
    assert (gst.stdMajor, gst.stdMinor, gst.orient) == (5, 2, 30)


@pytest.mark.parametrize("status", [status for status in Status if not status.usable])
def test_a_doubtful_fix_goes_out_as_no_fix(status):
    rmc, gga, _ = parsed(Fix(START_NS, status, 4, *MOORING))
    assert (rmc.status, rmc.posMode, rmc.lat, gga.quality, gga.lat) == ("V", "N", "", 0, "")
