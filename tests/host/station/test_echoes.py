"""A station with a response. Only the remote has one, and echoes on its path."""

import json
import time

import pytest

from rmode_host.asf.files.site import read_site
from rmode_host.errors import InputError
from rmode_host.link import Arrival
from rmode_host.station import REFERENCE
from rmode_host.station.core import Station
from rmode_host.station.publisher import Publisher
from rmode_host.station.recompute import recompute
from rmode_host.station.recorder import Recorder
from rmode_host.station.responses import check_responses
from rmode_host.station.status import StationStatus
from rmode_host.station.web import serve_web
from rmode_sim.bench.receiver.echoes.shore import EchoingShore
from rmode_sim.bench.station.boards import boards_for, site_text, true_asf_m
from rmode_sim.bench.station.rig import fetch
from rmode_sim.bench.station.scene import START_UTC
from tests.sim.command import rmode

CHANNEL_BYTES = 786


class Shore:
    def __init__(self, store, *, response=True):
        self.site_file, self.shore = store.path.with_suffix(".toml"), EchoingShore()
        self.site_file.write_text(site_text(["B"]))
        self.shore.equip(self.site_file)
        text = self.site_file.read_text()
        self.site_file.write_text(text.replace('response = "response.json"\n', "", 2 - response))
        self.site, self.second = read_site(self.site_file), 0
        self.boards = boards_for(["B"], START_UTC, gnss=True)
        self.station, self.published = Station(self.site, 0, START_UTC, print), []
        self.publisher = Publisher(Recorder(store, self.site), self.published.extend)

    def play(self, seconds, *, lose_channel=False):
        for _ in range(seconds):
            utc, self.second = START_UTC + self.second, self.second + 1
            data, now_s = self.shore.send(self.boards["B"], utc), self.second + 0.01
            self.station.tick(now_s, START_UTC + now_s)
            self.station.feed(REFERENCE, Arrival(self.boards[REFERENCE].send(utc), now_s, 0))
            self.station.feed("B", Arrival(data[:-CHANNEL_BYTES], now_s, 0))
            if not lose_channel:
                self.station.feed("B", Arrival(data[-CHANNEL_BYTES:], now_s + 0.07, 0))
            self.station.settle(now_s + 0.07)
            self.publisher.commit(self.station.take(), utc)

    def errors_m(self, corrections):
        raw = (each for each in corrections if each.raw_asf_m is not None)
        return [each.raw_asf_m - true_asf_m(each.utc + 0.5) for each in raw]

    def alarms(self):
        return [alarm.code for alarm in self.station.alarms(self.second + 0.1)]

    def channel_on_the_page(self, store, place):
        channels = self.station.channels(self.second)
        status = StationStatus("", True, 0, time.monotonic(), "", [], [], None, None, [], channels)
        with serve_web("127.0.0.1", 0, lambda: status, store.path) as address:
            code, body = fetch(f"{address}api/channel?receiver={place}")
        return json.loads(body) if code == 200 else code


def test_the_first_path_is_published_stored_and_recomputed(store, capsys):
    shore = Shore(store)
    shore.play(12)
    assert shore.errors_m(shore.published) == pytest.approx([0] * 12, abs=2)
    assert shore.alarms() == []
    assert list(recompute(shore.site, store.frames())) == shore.published
    rows = rmode(capsys, "export", shore.site_file, "--table", "frames", "--remote", "B").rows
    assert {(row["echo_check"], row["echoes"]) for row in rows} == {("echo", "2")}

    page = shore.channel_on_the_page(store, 1)
    assert page["paths"] == [
        pytest.approx(path, abs=0.3) for path in ([0, 0], [12.7, -28], [41, -15])
    ]
    assert shore.channel_on_the_page(store, 0)["points"] == []
    assert shore.channel_on_the_page(store, 2) == 404


def test_with_no_response_the_echo_shows_on_the_page_and_there_is_one_warning(store):
    shore, warnings = Shore(store, response=False), []
    shore.play(5)
    assert min(map(abs, shore.errors_m(shore.published))) > 20
    assert max(len(each.frame) for each in store.frames()) < 100
    page = shore.channel_on_the_page(store, 1)
    assert max(db for us, db in page["points"] if us > 30) == pytest.approx(-15, abs=1.5)
    check_responses(shore.site, warnings.append)
    assert warnings == ["no response for the reference, B, so an echo would pass for ASF"]


def test_lost_channel_frames_raise_an_alarm_and_never_give_the_tracked_delay(store):
    shore = Shore(store)
    shore.play(6)
    shore.play(8, lose_channel=True)
    assert shore.alarms() == ["echo"]
    shore.play(4)
    assert shore.alarms() == []
    for corrections in shore.published, recompute(shore.site, store.frames()):
        assert shore.errors_m(corrections) == pytest.approx([0] * 10, abs=2)


def test_a_response_for_another_if_stops_the_station_from_starting(store):
    shore = Shore(store)
    shore.site_file.write_text(shore.site_file.read_text() + "if_hz = 10.7e6\n")
    with pytest.raises(InputError, match=r"response\.json: a response for an IF of 455000 Hz"):
        check_responses(read_site(shore.site_file), print)
