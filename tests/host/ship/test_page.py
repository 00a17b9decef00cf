import json
import shutil
import time

import pytest
from prometheus_client.parser import text_string_to_metric_families

from rmode_host.ship.coastline import read_coastline
from rmode_host.ship.web import serve_ship
from rmode_sim.bench.ship.scene import Passage
from rmode_sim.bench.station.page import chromium, chromium_flags
from rmode_sim.bench.station.rig import fetch, wait_until
from tests.host.ship.test_files import EXAMPLE

SCRIPT = "<script>alert(1)</script>"


@pytest.fixture
def web(voyage):
    """The status, whose `changes` are made to it as it is served."""
    passage = Passage()
    passage.hear(voyage[1])
    status = passage.ship.status(passage.now_s)
    stations = [status.stations[0]._replace(name=SCRIPT), *status.stations[1:]]
    changes = {"name": SCRIPT, "stations": stations}

    def served():
        return status._replace(**{"monotonic_s": time.monotonic()} | changes)

    coast = read_coastline(EXAMPLE.with_name("ship-coast.geojson"))
    with serve_ship("127.0.0.1", 0, served, coast) as address:
        yield address, status.fix, changes


def test_health_metrics_and_status_give_no_position_that_may_not_be_used(web):
    address, fix, changes = web

    def asked():
        families = text_string_to_metric_families(fetch(f"{address}metrics")[1].decode())
        samples = {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}
        lat = json.loads(fetch(f"{address}api/status")[1])["fix"]["lat"]
        assert samples["rmode_alarm", "gnss", ""] == 1
        assert samples["rmode_station_bursts_total", "Lingjing"] == 16
        return fetch(f"{address}health")[0], lat, samples.get(("rmode_fix_bound_meters",))

    assert asked() == (200, fix.lat, fix.protection_m)
    changes["fix"] = fix._replace(alert=True)
    assert asked() == (503, None, None)


@pytest.mark.skipif(not (chromium() and shutil.which("chromedriver")), reason="needs Chromium")
def test_a_phone_shows_the_ship_by_day_and_night_and_never_an_old_position(web, tmp_path):
    webdriver, (address, fix, changes) = pytest.importorskip("selenium.webdriver"), web
    changes["fix"] = fix._replace(lat=38.8425, lon=121.56525, speed_m_s=5.144)
    options = webdriver.ChromeOptions()
    options.binary_location = chromium()
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.add_experimental_option(
        "mobileEmulation", {"deviceMetrics": {"width": 360, "height": 740}}
    )
    for flag in chromium_flags(tmp_path):
        options.add_argument(flag)
    service = webdriver.ChromeService(shutil.which("chromedriver"))
    with webdriver.Chrome(options, service) as browser:
        run = browser.execute_script

        def texts(selector):
            return run(
                "return [...document.querySelectorAll(arguments[0])].map(e => e.textContent)",
                selector,
            )

        browser.get(address)
        assert wait_until(lambda: len(texts(".land")) == 3 and texts(".bound"))
        assert texts("#lat, #lon, #speed") == ["38° 50.550′ N", "121° 33.915′ E", "10.0 kn"]
        assert texts("#alarms .grave")[0].startswith("the GNSS position is")
        assert texts("#map text.parted") == ["GNSS"]
        assert texts("#name") == texts("#stations td")[:1] == texts("#map text")[:1] == [SCRIPT]
        assert run("return document.documentElement.scrollWidth") <= 360
        run("document.getElementById('theme').click()")
        assert run("return getComputedStyle(document.body).backgroundColor") == "rgb(0, 0, 0)"
        fetched = run("return performance.getEntriesByType('resource')")
        assert all(each["name"].startswith(address) for each in fetched)
        assert browser.get_log("browser") == []

        changes["monotonic_s"] = time.monotonic() - 11
        assert wait_until(lambda: texts("#state, #lat") == ["No fix", "No position"])
        assert texts(".ship") == []
