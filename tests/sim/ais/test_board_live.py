"""An AIS board on a pseudo-terminal."""

import csv
import os
import subprocess
import termios
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import count, islice
from threading import Timer
from types import SimpleNamespace

import numpy as np
import pytest
from pyproj import Geod

from rmode_gateware.ais_frames import AisCounts, Channels
from rmode_gateware.frames import AisFrame, encode
from rmode_gateware.stations.ais import DEFAULT_AIS_SETTINGS
from rmode_host.link import Arrival, BoardPort, Deframer
from rmode_sim.ais.shore import Shore
from rmode_sim.bench.ais_board.runs import messages_in
from rmode_sim.engine import Engine
from rmode_sim.stations.ais import ais_station, drained_bytes, records_in
from rmode_sim.stations.virtual_board import VirtualPort
from tests.host.samples import NOON, gnss_bytes, receiver_bytes, rmc
from tests.host.test_stream_ports import ticking
from tests.sim.ais.test_board_sequence import RANGE_M, burst_bytes, second_bytes
from tests.sim.command import RMODE, rmode
from tests.statuses import healthy_status

PATIENCE_S = 300
SHIP_LON_LAT = 121.6, 38.8
BEARINGS_AND_RANGES_M = {4130001: (0, 3000), 4130002: (100, 9000), 77: (190, 5000), 9: (280, 7000)}


def test_stream_piped_into_fix_finds_the_ship_while_the_virtual_board_runs(tmp_path):
    earth, lines, options = Geod(ellps="WGS84"), ["station,lat,lon"], []
    for mmsi, (bearing, range_m) in BEARINGS_AND_RANGES_M.items():
        lon, lat, _ = earth.fwd(*SHIP_LON_LAT, bearing, range_m)
        lines.append(f"{mmsi},{lat},{lon}")
        options.append(f"--station={mmsi}={range_m}")
    (stations := tmp_path / "stations.csv").write_text("\n".join(lines) + "\n")

    with ExitStack() as stack:

        def start(*arguments, stdin=subprocess.PIPE):
            command = [*RMODE, *map(str, arguments)]
            process = subprocess.Popen(command, stdin=stdin, stdout=subprocess.PIPE, text=True)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        board = start("sim", "board", "--design=ais", "--engine=model", "--cn0=100", *options)
        stream = start("stream", board.stdout.readline().strip())
        fix = start("fix", stations, "-", stdin=stream.stdout)
        (watchdog := Timer(PATIENCE_S, fix.kill)).start()
        stack.callback(watchdog.cancel)
        whole = (row for row in csv.DictReader(fix.stdout) if row["stations"] == "4")
        fixes = list(islice(whole, 2))
        assert [process.poll() for process in (board, stream, fix)] == [None] * 3
    # The first epoch cannot know the clock's drift, and says so in its sigma.
    last = fixes[1]
    assert earth.inv(*SHIP_LON_LAT, float(last["lon"]), float(last["lat"]))[2] < 10
    assert abs(float(last["clock_m"])) < 10


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--station=1=5"], "--station is for --design ais"),
        (["--design=ais", "--delay-ns=5"], "--delay-ns is for --design receiver"),
        (["--design=ais", "--station=Lingjing=5"], "is not an MMSI"),
        (["--design=ais", "--station=1=400001"], "up to 400000 metres"),
        (["--design=ais", "--station=1=5", "--station=01=6"], "given twice"),
        (["--design=ais", *(f"--station={n}=5" for n in range(17))], "room for 16"),
        (["--design=ais", "--cn0=nan"], "C/N0"),
        (["--design=ais", "--offset-hz=inf"], "outside the channel"),
    ],
)
def test_the_virtual_board_refuses_what_it_cannot_simulate(capsys, options, complaint):
    result = rmode(capsys, "sim", "board", *options)
    assert result.status == 2
    assert complaint in result.messages


def test_a_shore_with_no_noise_is_heard_on_a_lone_channel():
    shore = Shore({5: 1000, 6: 2000}, np.inf, channels=Channels.B)
    station = ais_station(Engine.MODEL, replace(DEFAULT_AIS_SETTINGS, channels=Channels.B))
    messages = messages_in(records_in(drained_bytes(station, islice(shore.blocks(), 6))))
    assert [int.from_bytes(message[:5]) >> 2 & 2**30 - 1 for message in messages] == [5, 6]


def test_a_live_port_gives_pseudoranges_and_its_recording_gives_them_again(capsys, tmp_path):
    log, bursts = tmp_path / "log.bin", [burst_bytes(n, n % 2) for n in range(300)]

    def tick(n):
        port.write(gnss_bytes(n, rmc(NOON + n).encode()) + bursts[n] + second_bytes(n))

    with VirtualPort() as port, ticking(tick):
        live = rmode(capsys, "stream", port.path, "--seconds=6", "--record", log, "--timeout=30")
    assert len(live.rows) == 6
    for row in live.rows:
        assert (row["utc_source"], row["snapshot"]) == ("gnss", "absent")
        assert float(row["pseudorange_m"]) == pytest.approx(RANGE_M, abs=4 * 21)
    assert rmode(capsys, "stream", log).rows[:6] == live.rows


def test_a_board_that_sends_bursts_is_not_silent_while_its_second_is_late(capsys, monkeypatch):
    burst, seconds = burst_bytes(0, odd=0), count()
    # Each reading of this clock is a second after the last, and the port gives a burst each time.
    monkeypatch.setattr("rmode_host.link.live.time", SimpleNamespace(monotonic=seconds.__next__))
    sent = iter([burst] * 20 + [second_bytes(0)])
    monkeypatch.setattr(BoardPort, "read", lambda _: Arrival(next(sent), 0.0, NOON + 1.0))
    with VirtualPort() as port:
        result = rmode(capsys, "stream", port.path, "--seconds=1", "--timeout=5")
    assert (result.status, len(result.rows)) == (0, 20)


@pytest.mark.parametrize(
    ("baud", "speed", "frame"),
    [
        (None, termios.B1000000, second_bytes(0)),
        (None, termios.B115200, receiver_bytes(0)),
        (9600, termios.B9600, b"no frame"),
    ],
    ids=["ais", "receiver", "given"],
)
def test_the_port_settles_on_the_boards_rate(monkeypatch, baud, speed, frame):
    monkeypatch.setattr("rmode_host.link.board_port._DWELL_S", 0)
    with VirtualPort() as board, closing(BoardPort(board.path, baud, pytest.fail)) as port:
        line, speeds = os.open(board.path, os.O_RDONLY | os.O_NOCTTY), []
        for turn in range(6):
            speeds.append(termios.tcgetattr(line)[4])
            # At the wrong rate a UART gives garbage. Later the board falls silent.
            board.write((frame if speeds[-1] == speed else b"\xb7\0\xff") * (turn < 3))
            port.read()
        os.close(line)
    assert speeds[-4:] == [speed] * 4


def test_set_changes_the_channels_and_the_snapshots(capsys):
    deframer, wanted = Deframer(), {}

    def tick(n):
        for command in deframer.feed(port.read()):
            wanted.update(vars(command))
        settings = replace(DEFAULT_AIS_SETTINGS, **wanted)
        port.write(encode(AisFrame(healthy_status(n), settings, AisCounts(0, 0, 0, 0))))

    with VirtualPort() as port, ticking(tick):
        (before,) = rmode(capsys, "set", port.path).rows
        (after,) = rmode(capsys, "set", port.path, "--channels=b", "--snapshots=off").rows
        assert wanted == {"channels": 2, "snapshots": 0}
    assert [(row["channels"], row["snapshots"]) for row in (before, after)] == [
        ("both", "1"),
        ("b", "0"),
    ]


@pytest.mark.parametrize(
    ("frame", "option", "complaint"),
    [
        (receiver_bytes, "--channels=a", "is a receiver, and has no AIS channels"),
        (second_bytes, "--discriminator=paper", "is an AIS receiver, and has no discriminator"),
        (second_bytes, "--snapshots=off", "not confirmed"),
    ],
)
def test_set_fails_unless_the_right_board_confirms(capsys, frame, option, complaint):
    timeout_s = 0.4 if complaint == "not confirmed" else PATIENCE_S
    with VirtualPort() as port, ticking(lambda n: port.write(frame(n))):
        result = rmode(capsys, "set", port.path, option, "--timeout", timeout_s)
    assert result.status == 2
    assert complaint in result.messages
