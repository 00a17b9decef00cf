import json
import shutil
import socket
import time
from contextlib import ExitStack
from urllib.parse import urlencode, urlsplit

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prometheus_client.parser import text_string_to_metric_families

from rmode_host.echoes import PathFinder
from rmode_host.navigation import Range, RangeCorrection
from rmode_host.service.alarms import Alarm
from rmode_host.station import Store
from rmode_host.station.records import Batch
from rmode_host.station.status import (
    ChannelStatus,
    MonitoredStation,
    MonitorStatus,
    PathStatus,
    StationStatus,
)
from rmode_host.station.web import serve_web
from rmode_host.weather import Weather
from rmode_sim.bench.station.page import chromium, chromium_flags
from rmode_sim.bench.station.rig import fetch, wait_until
from rmode_sim.bench.station.scene import Scene
from tests.host.echoes.scenes import SHORE, cable_run, readings, sent
from tests.host.station.samples import AWKWARD_NAMES

SCRIPT, SILENT = AWKWARD_NAMES[0], AWKWARD_NAMES[3]
BEYOND_THE_SCREEN = """return [...document.querySelectorAll("h1, h2, td, dd, li, select, svg")]
    .filter(e => e.getBoundingClientRect().right > 360).map(e => e.textContent)"""


class Served:
    """Four remotes, of which the last has been silent for 20 s."""

    def __init__(self, store):
        scene = Scene(store, AWKWARD_NAMES)
        scene.play(40)
        scene.play(20, {SILENT: b""})
        monitored = [
            RangeCorrection((scene.utc - 10 * n) * 10**9, SCRIPT, -1234.5 + n % 3, 1.5, 6400)
            for n in range(40)
        ]
        scene.publisher.commit([Batch(ranges=[Range(0, SCRIPT, 0)], monitored=monitored)], 0)
        stations = [MonitoredStation(SCRIPT, 1, 40, 86.5, monitored[0])]
        self.monitor = MonitorStatus(
            "", 60, 0, [*stations, MonitoredStation("B", 2, 0, None, None)]
        )
        now_s, self.latest = scene.monotonic_s, scene.publisher.current(scene.utc)
        self.changes = {}
        self._status = StationStatus(
            SCRIPT,
            True,
            scene.utc,
            0,
            "computer",
            [PathStatus(name, each, 0, False) for name, each in self.latest.items()],
            [watch.status(now_s) for watch in scene.station.receivers.values()],
            Weather(scene.utc, air_c=7.5, condition="<b>fog</b>"),
            None,
            [*scene.station.alarms(now_s), Alarm("port", SCRIPT, "<img src=x>")],
        )

    def status(self):
        return self._status._replace(**{"monotonic_s": time.monotonic()} | self.changes)

    def connect(self):
        return socket.create_connection(("127.0.0.1", urlsplit(self.address).port), timeout=20)

    def ask(self, request):
        with self.connect() as client:
            client.sendall(request)
            return client.makefile("rb").read()


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Store(tmp_path_factory.mktemp("web") / "site.sqlite", create=True) as store:
        served = Served(store)
        with serve_web("127.0.0.1", 0, served.status, store.path) as served.address:
            yield served


@pytest.fixture
def web(server):
    yield server
    server.changes = {}


def test_health_fails_with_no_correction_or_a_stalled_loop(web):
    def health(**changes):
        web.changes = changes
        code, body = fetch(f"{web.address}health")
        return code, json.loads(body)["health"]

    assert health(alarms=[]) == (200, "ok")
    assert health() == (200, "degraded")
    assert health(paths=[PathStatus("B", None, 0, False)]) == (503, "failed")
    assert health(monotonic_s=time.monotonic() - 11) == (503, "failed")
    assert fetch(f"{web.address}metrics")[0] == 503


def test_metrics_parse_and_leave_out_what_is_unknown(web):
    families = text_string_to_metric_families(fetch(f"{web.address}metrics")[1].decode())
    samples = {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}
    for name, correction in web.latest.items():
        assert samples["rmode_asf_meters", name] == correction.asf_m
    assert samples["rmode_asf_source", SILENT, "model"] == 1
    assert samples["rmode_asf_source", SILENT, "measured"] == 0
    assert samples["rmode_receiver_frames_total", SILENT, "remote"] == 40
    assert samples["rmode_alarm", SILENT, "silent"] == 1
    assert samples["rmode_weather_air_celsius",] == 7.5
    assert ("rmode_weather_water_celsius",) not in samples
    assert ("rmode_receiver_cn0_dbhz", SCRIPT, "remote") in samples
    assert ("rmode_receiver_cn0_dbhz", SILENT, "remote") not in samples


def test_a_series_is_that_of_the_remote_asked_for(web):
    for name, correction in web.latest.items():
        series = json.loads(fetch(f"{web.address}api/recent?{urlencode({'remote': name})}")[1])
        assert series["points"][-1][:3] == [*correction[0:3:2], round(correction.asf_m, 3)]


@pytest.mark.parametrize(
    ("request_text", "code", "cause"),
    [
        (f"GET /{'a' * 100_000} HTTP/1.1\r\n\r\n", 414, "8192 bytes"),
        (f"GET / HTTP/1.1\r\nX: {'a' * 9000}\r\n\r\n", 431, "8192 bytes"),
        ("POST / HTTP/1.1\r\nContent-Length: 999999999\r\n\r\n", 405, "read-only"),
        ("GET /../store.py HTTP/1.1\r\n\r\n", 404, "no such page"),
        ("GET /api/history?days=367 HTTP/1.1\r\n\r\n", 400, "from 1 to 366"),
        ("GET /api/history?days=%C2%B2 HTTP/1.1\r\n\r\n", 400, "from 1 to 366"),
        ("GET /api/recent?remote=x HTTP/1.1\r\n\r\n", 404, "no such remote"),
        ("GET /api/monitor?station=x HTTP/1.1\r\n\r\n", 404, "no such station"),
        ("GET / HTTP/1.1\r\nHost: example.invalid\r\n\r\n", 403, "only to localhost"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_request_past_a_limit_is_refused_with_the_cause(web, request_text, code, cause):
    answer = web.ask(request_text.encode()).decode()
    assert answer.startswith(f"HTTP/1.0 {code}")
    assert cause in answer


def test_too_many_clients_are_turned_away_until_some_leave(web):
    with ExitStack() as stack:
        for _ in range(32):
            stack.enter_context(web.connect())
        assert b"more than 32 clients" in web.ask(b"")
    assert wait_until(lambda: web.ask(b"GET / HTTP/1.0\r\n\r\n").startswith(b"HTTP/1.0 200"))


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.sampled_from([b"GET /", b"GET /api/history?days=", b"HEAD /api/recent?"]), st.binary())
def test_any_request_is_answered(server, start, rest):
    assert server.ask(start + rest.replace(b"\n", b"") + b" HTTP/1.1\r\n\r\n")


@pytest.mark.skipif(not (chromium() and shutil.which("chromedriver")), reason="needs Chromium")
def test_a_browser_shows_the_station_with_names_as_text(web, tmp_path):
    webdriver = pytest.importorskip("selenium.webdriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium()
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in chromium_flags(tmp_path):
        options.add_argument(flag)
    with webdriver.Chrome(
        options, webdriver.ChromeService(shutil.which("chromedriver"))
    ) as browser:

        def texts(selector):
            script = "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)"
            return browser.execute_script(script, selector)

        browser.get(web.address)
        assert wait_until(lambda: texts("#recent .line.measured") and texts("#history .line"))
        assert texts("#paths td:first-child") == AWKWARD_NAMES
        assert texts("#paths td:nth-child(3)") == [f"{x.asf_m:.2f}" for x in web.latest.values()]
        assert texts("#receivers td:nth-child(6)") == ["locked"] * 4 + ["–"]
        assert texts("#weather dd") == ["7.5 °C", "<b>fog</b>"]
        assert texts("#alarms li")[-1] == f"{SCRIPT}: <img src=x>"
        assert (browser.title, texts("body script, img, #recent .model")) == (SCRIPT, [])

        browser.find_elements("css selector", "#remote option")[3].click()
        assert wait_until(lambda: texts("#recent .line.model"))
        assert texts("#channel text") == ["No channel frames are coming"]
        shore = PathFinder(cable_run()[0]).check(*readings(sent(SHORE, 1)))
        web.changes = {"channels": [None, ChannelStatus(shore.channel, shore.measurement.paths)]}
        assert wait_until(lambda: "12.7 µs, -28 dB" in texts("#channel text"))
        fetched = browser.execute_script("return performance.getEntriesByType('resource')")
        assert all(each["name"].startswith(web.address) for each in fetched)
        assert browser.get_log("browser") == []

        phone = {"width": 360, "height": 740, "deviceScaleFactor": 1, "mobile": True}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
        web.changes |= {"monitor": web.monitor}
        assert wait_until(lambda: texts("#monitor .line"))
        assert texts("#stations td:nth-child(3)") == ["-1234.50", "–"]
        assert browser.execute_script(BEYOND_THE_SCREEN) == []
        web.changes |= {"paths": [], "receivers": []}
        assert wait_until(lambda: texts("section[hidden] #paths"))
        # A chart may have been asked for just as the paths went.
        assert [each for each in browser.get_log("browser") if "404" not in each["message"]] == []

        web.changes = {"monotonic_s": time.monotonic() - 11}
        assert wait_until(lambda: texts("#health") == ["failed"])
        assert "figures below are old" in texts("#alarms li")[0]
