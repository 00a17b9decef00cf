"""A site's monitor, on the bytes of a board that has a crystal and no GNSS."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path
from threading import Event, Thread

import numpy as np
import pyarrow.parquet as pq
import pytest
from pyproj import Transformer

from rmode_gateware.frames import VdesFrame, encode
from rmode_gateware.plan import if_word_of
from rmode_gateware.vdes_frames import VdesCounts, VdesSettings
from rmode_host.asf.files.site import read_any_site
from rmode_host.beacon.messages import base_station_report
from rmode_host.broadcast import AivdmReader, Source, decode
from rmode_host.errors import InputError
from rmode_host.link import Arrival
from rmode_host.station import Store
from rmode_host.station.core import Station
from rmode_host.station.metrics import station_metrics
from rmode_host.station.on_air import monitor_corrections
from rmode_host.station.publisher import Publisher
from rmode_host.station.recorder import Recorder
from rmode_host.station.schema import MIGRATIONS
from rmode_host.station.service import Service
from rmode_sim.ais import Burst
from rmode_sim.bench.station.boards import boards_for, site_text
from rmode_sim.bench.station.rig import Cable, wait_until
from rmode_sim.bench.station.scene import START_UTC
from rmode_sim.golden.vdes import VdesReceiverModel
from rmode_sim.stations.ais_baseband import BasebandStation
from rmode_sim.vdes.shore import Shore
from tests.host.broadcast.transponder import Transponder, serving
from tests.host.samples import gnss_bytes, rmc
from tests.host.station.test_store import VERSION_1
from tests.statuses import healthy_status

EXAMPLE = Path(__file__).parents[3] / "examples" / "monitor.toml"
TEXT = EXAMPLE.read_text().replace("[monitor]\n", '[monitor]\nmethod = "zero-crossing"\n')
VDES = EXAMPLE.read_text().replace("[monitor]\n", '[monitor]\nwaveform = "vdes"\n')
LATE_M = {"Lingjing": 0, "Heishijiao": 4000, "Fujiazhuang": -1500}
C, SECONDS = 299_792_458, 16


def path_m(*ends):
    to_xyz = Transformer.from_crs(4979, 4978).transform
    return np.linalg.norm(np.subtract(*(to_xyz(end.lat, end.lon, end.height_m) for end in ends)))


@cache
def seconds_sent():
    """The board's bytes in each second. The stations' Message 4 is an hour out."""
    monitor, bursts = read_any_site(EXAMPLE).monitor, []
    for second in range(SECONDS):
        for n, each in enumerate(monitor.station):
            late_s = (path_m(monitor, each) + LATE_M[each.name]) / C
            slot = second * 75 // 2 + 3 + 5 * n
            message = base_station_report(each.mmsi, 0, 0, START_UTC + second + 3600, slot)
            toa_s = (1 + 2e-6) * ((256 * slot + 32) / 9600 + late_s)
            bursts.append(Burst(message, toa_s, 98, 25e3))
    pieces = list(BasebandStation(snapshots=False).hear(bursts, np.random.default_rng(0)))
    return [b"".join(pieces[n : n + 4]) for n in range(0, len(pieces), 4)]


class Running:
    def __init__(self, store, text=TEXT):
        (path := store.path.with_suffix(".toml")).write_text(text)
        self.site, self.now_s, self.published = read_any_site(path), 0, []
        self.station = Station(self.site, 0, START_UTC, print)
        recorder = Recorder(store, self.site)
        self.publisher = Publisher(recorder, lambda _: None, self.published.extend)
        self.boards = boards_for(["B"], START_UTC, gnss=False, seed=0) if self.site.remote else {}

    def play(self, seconds, computer_error_s=0):
        for data in seconds:
            self.now_s += 1
            self.station.tick(self.now_s, self.utc + computer_error_s)
            for key, board in self.boards.items():
                self.station.feed(key, Arrival(board.send(self.utc - 1), self.now_s, 0))
            if data:
                self.station.feed_monitor(Arrival(data, self.now_s, 0))
            self.station.settle(self.now_s)
            self.publisher.commit(self.station.take(), self.utc)
        return self

    @property
    def utc(self):
        return START_UTC + self.now_s

    def on_air(self):
        return monitor_corrections(self.site.monitor, self.publisher.monitored(self.utc))

    def alarms(self):
        return [each.code for each in self.station.alarms(self.now_s)]


def test_it_finds_each_emission_error_at_the_stations_own_time(store):
    running = Running(store).play(seconds_sent())
    first, *others = running.on_air()
    assert [(each.station, each.kind) for each in others] == [(2, "monitor"), (3, "monitor")]
    assert [each.delay_m - first.delay_m for each in others] == pytest.approx([4000, -1500], abs=8)
    assert running.utc - 2 <= first.utc <= running.utc
    assert list(store.monitor_corrections()) == running.published
    assert {each[:2] for each in store.monitor_ranges()} >= {e[:2] for e in running.published}
    assert running.alarms() == []


def test_a_silent_board_raises_an_alarm_and_its_corrections_are_withdrawn(store):
    running = Running(store).play(seconds_sent()).play([b""] * 31)
    assert running.alarms() == ["silent"]
    assert [each.source for each in running.on_air()] == [Source.NONE] * 3


def test_corrections_from_before_a_reset_never_go_out_with_later_ones(store):
    running = Running(store).play(seconds_sent())
    reset_utc, fresh = running.utc, []
    for data in seconds_sent():
        given = [each for each in running.play([data]).on_air() if each.source.usable]
        fresh.append({each.utc >= reset_utc for each in given})
    assert {True, False} not in fresh
    assert fresh[-1] == {True}


def test_corrections_follow_a_step_of_the_stations_time(store):
    running = Running(store).play(seconds_sent()[:4]).play(seconds_sent()[4:], 600)
    assert running.published[-1].utc_ns / 1e9 == pytest.approx(running.utc + 600, abs=2)


def test_a_store_of_the_first_release_takes_paths_and_a_monitor(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "old.sqlite")) as connection:
        connection.executescript(VERSION_1.read_text())
        tables = [name for (name,) in connection.execute("SELECT name FROM sqlite_master")]
        dump = {name: f"SELECT * FROM {name}" for name in tables if "sqlite" not in name}
        before = {name: connection.execute(query).fetchall() for name, query in dump.items()}
        with Store(path) as store:
            assert {name: connection.execute(q).fetchall() for name, q in dump.items()} == before
            assert connection.execute("PRAGMA user_version").fetchone() == (len(MIGRATIONS),)
            running = Running(store, site_text(["B"]) + TEXT).play(seconds_sent())
            assert running.publisher.current(running.utc)["B"].source == Source.MEASURED
            assert {each.station for each in store.monitor_corrections()} == set(LATE_M)


def test_exported_ranges_give_the_exported_corrections_again(store, rmode, tmp_path):
    running, site = Running(store).play(seconds_sent()), store.path.with_suffix(".toml")
    rmode("export", site, "--table=ranges", "--out", ranges := tmp_path / "ranges.csv")
    stations = EXAMPLE.with_name("xinghai-bay.csv")
    again = rmode("monitor", stations, ranges, "--at=38.87,121.58", "--height-m=12").rows
    stored = rmode("export", site).rows
    assert [list(row.items())[:2] for row in stored] == [list(row.items())[:2] for row in again]
    assert float(stored[-1]["correction_m"]) == pytest.approx(float(again[-1]["correction_m"]))
    rmode("export", site, "--out", parquet := tmp_path / "monitor.parquet")
    times_ns = pq.read_table(parquet)["utc"].cast("int64").to_pylist()
    assert times_ns == [each.utc_ns for each in running.published]
    while store.delete_frames(running.utc + 1):
        pass
    assert list(store.monitor_ranges()) == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("number = 2", "number = 1", r"\[monitor\] has two stations with the number '1'"),
        ('mmsi = "004131002"', "", "needs the mmsi of 'Heishijiao'"),
        ("height_m = 12", "", r"\[monitor\] height_m is missing"),
        ("# [broadcast]", "[transmitter]\n#", r"\[transmitter\] lat is missing"),
    ],
)
def test_a_fault_in_the_table_is_named(tmp_path, old, new, cause):
    (path := tmp_path / "site.toml").write_text(TEXT.replace(old, new))
    with pytest.raises(InputError, match=cause):
        read_any_site(path)


def test_the_service_broadcasts_them_and_is_healthy_with_no_path(store):
    transponder, stop, reader = Transponder(), Event(), AivdmReader()

    def on_air():
        lines = [line for *_, sentences in list(transponder.on_air) for line in sentences]
        heard = [each.message for line in lines for each in reader.read(line, 0)]
        records = [each for message in heard for each in decode(message[7:], START_UTC)]
        return {each.station: each.delay_m for each in records if each.source.usable}

    with serving(transponder) as port, closing(Cable(store.path.with_name("tty"))) as line:
        text = TEXT.replace("/dev/ttyUSB0", line.port) + f'[broadcast]\nport = "{port}"\n'
        (path := store.path.with_suffix(".toml")).write_text(text + "slots_per_minute = 225")
        site = read_any_site(path)
        service = Service(site, store, print, print, wall_clock=lambda: START_UTC)

        def board():
            """It has GNSS time, so that the station's keeps up however fast it sends."""
            try:
                # Until the port is open, what is sent may be lost.
                first = seconds_sent()[0]
                wait_until(lambda: line.exchange(first) or service.status.monitor.frames)
                for second, data in enumerate(seconds_sent()):
                    frames = service.status.monitor.frames
                    line.exchange(gnss_bytes(second, rmc(START_UTC + second).encode()) + data)
                    wait_until(lambda n=frames: service.status.monitor.frames > n)
                wait_until(lambda: len(on_air()) == 3)
            finally:
                stop.set()

        Thread(target=board).start()
        service.run(stop.is_set)
    assert on_air()[2] - on_air()[3] == pytest.approx(5500, abs=30)
    assert (service.status.name, service.status.paths) == ("Xinghai Bay", [])
    assert service.status.health != "failed"
    metrics = {name: samples for name, _, samples in station_metrics(service.status)}
    assert all(bursts for _, bursts in metrics["monitor_bursts_total"])


def test_vdes_bursts_give_the_same_corrections_live_and_from_a_log(store, rmode, save):
    monitor, tuning = read_any_site(EXAMPLE).monitor, VdesSettings(if_word_of(455_000))
    ranges_m = {each.name: path_m(monitor, each) + LATE_M[each.name] for each in monitor.station}
    blocks = islice(Shore(ranges_m, 86).blocks(), 12)
    snapshots = VdesReceiverModel(tuning).feed(np.concatenate(list(blocks)))
    seconds = []
    for second in range(12):
        # The slots fall alike in every second second.
        heard = [replace(s, prefix=replace(s.prefix, second=second)) for s in snapshots]
        sent = b"".join(part for each in heard for part in each.frames()) * (second % 2 == 0)
        seconds.append(
            sent + encode(VdesFrame(healthy_status(second), tuning, VdesCounts(0, 0, 0)))
        )
    live_m = [each.delay_m for each in Running(store, VDES).play(seconds).on_air()]
    named = [f"--sequence={name}" for name in LATE_M]
    log = save("vdes.bin", b"".join(seconds))
    ranges = save("ranges.csv", rmode("stream", log, "--start=2026-03-18T00:00:00Z", *named).out)
    place = "--at=38.87,121.58", "--height-m=12"
    rows = rmode("monitor", EXAMPLE.with_name("xinghai-bay.csv"), ranges, *place).rows
    for found_m in live_m, [float(row["correction_m"]) for row in rows[-3:]]:
        assert np.subtract(found_m, found_m[0]) == pytest.approx([*LATE_M.values()], abs=2)


def test_two_stations_with_one_sequence_are_refused(store, save):
    save("one.txt", "01" * 1877)
    text = VDES.replace("[[monitor.station]]", '[[monitor.station]]\nsequence = "one.txt"')
    with pytest.raises(InputError, match="the same sequence"):
        Running(store, text)
