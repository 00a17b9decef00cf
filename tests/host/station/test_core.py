"""The station's decisions, on a simulated clock."""

import math
import random
from itertools import pairwise

import pytest

from rmode_gateware.clock_plan import ClockState
from rmode_host import asf
from rmode_host.broadcast import BroadcastSettings
from rmode_host.link import Arrival
from rmode_host.station import REFERENCE, LiveCorrection, Store
from rmode_host.station.on_air import station_corrections
from rmode_host.station.paths import RemotePath
from rmode_host.station.publisher import Publisher
from rmode_host.station.recorder import Recorder
from rmode_sim.bench.station import scene as station_scene
from rmode_sim.bench.station.boards import true_asf_m
from rmode_sim.bench.station.faults import garbage, step_clock
from rmode_sim.bench.station.scene import START_UTC, Scene
from tests.host.samples import transmitter_bytes
from tests.host.station.samples import mean_model

SILENT = {"B": b""}


def alarms(scene):
    return [(alarm.code, alarm.subject) for alarm in scene.station.alarms(scene.monotonic_s)]


@pytest.mark.parametrize("gnss", [False, True])
def test_each_path_gets_its_true_asf_once_a_second(store, gnss):
    scene = Scene(store, ["B", "C"], gnss=gnss)
    scene.play(120)
    for remote in "BC":
        rows = [each for each in scene.published if each.remote == remote]
        assert [each.utc for each in rows] == list(range(START_UTC, START_UTC + 120))
        assert {(each.source, each.age_s) for each in rows[5:]} == {("measured", 0)}
        errors_m = [each.asf_m - true_asf_m(each.utc + 0.5) for each in rows[5:]]
        assert abs(sum(errors_m)) / len(errors_m) < 0.15
    assert (scene.wrong, alarms(scene)) == (0, [])


@pytest.mark.parametrize("wrap_ns", [0, 25e6])
def test_a_live_measurement_is_that_of_rmode_correct(scene, wrap_ns):
    site = scene.site.model_copy(
        update={"reference": scene.site.reference.model_copy(update={"clock_sigma_ns": 12})}
    )
    path = RemotePath(site, site.remote[0])
    for utc in (1, 2, 3):
        near, far = asf.Delay(utc, wrap_ns - 300, 0.01, 3), asf.Delay(utc, 26_000, 0.01, 4)
        path.measure(near, far, None)
    (batch,) = asf.correct(site, asf.DelaySeries([near]), {"B": asf.DelaySeries([far])})
    live = path.correction(3, None)
    assert (live.asf_m, live.distance_m) == pytest.approx((batch.asf_m, batch.distance_m))
    assert live.sigma_m == pytest.approx(13 * 0.299792, abs=0.001)


def test_a_correction_is_on_the_disk_before_it_is_published(scene, store):
    seen = []

    def publish(corrections):
        with Store(store.path) as other:
            seen.append(corrections == list(other.corrections(corrections[0].utc)))

    scene.publisher = Publisher(Recorder(store, scene.site), publish)
    scene.play(3)
    assert seen == [True] * 3


@pytest.mark.parametrize("lost", ["B", REFERENCE])
def test_an_outage_goes_from_measured_to_model_to_none_and_back(store, lost):
    scene = Scene(store, tables="[station]\nmax_sigma_m = 2")
    last = scene.play(30)[-1]
    rows = scene.play(8, {lost: b""})
    assert [each.source for each in rows] == ["measured"] * 5 + ["model"]
    assert alarms(scene) == [("silent", lost or "reference")]
    rows += scene.play(200, {lost: b""})
    held = [each for each in rows if each.source != "none"]
    assert [each.age_s for each in held] == list(range(1, len(held) + 1))
    assert all(a.sigma_m < b.sigma_m for a, b in pairwise([last, *held]))
    assert len(held) == math.floor(3600 * (2**2 - last.sigma_m**2) / 10**2)
    assert rows[-1][2:7] == ("none", None, None, None, None)
    assert scene.play(3)[-1].source == "measured"
    assert (scene.wrong, alarms(scene)) == (0, [])


def test_a_fitted_model_stands_in_as_far_as_it_was_scored(scene):
    scene.station.pairing.paths["B"].model = mean_model(20, sigma_m=4, horizon_s=60)
    by_age = dict(enumerate(scene.play(70, SILENT), 1))
    assert [by_age[age].source for age in (5, 6, 60, 61)] == ["measured", "model", "model", "none"]
    assert by_age[6].asf_m == 20
    assert by_age[6].sigma_m == pytest.approx(math.hypot(4, by_age[5].sigma_m))


def test_nothing_stands_in_past_the_greatest_age(store):
    scene = Scene(store, tables="[station]\nmax_age_s = 20")
    scene.play(10)
    assert [each.source for each in scene.play(23, SILENT)[-2:]] == ["model", "none"]


@pytest.mark.parametrize(
    ("fault", "code"),
    [
        ({"valid": False}, "signal"),
        ({"clock_state": ClockState.FINE}, "clock"),
        ({"error_ns": 5000}, "implausible"),
    ],
)
def test_a_doubtful_measurement_gives_no_correction(scene, fault, code):
    vars(scene.boards["B"]).update({"error_ns": 200} | fault)
    assert scene.play(20)[-1].source == "model"
    assert (scene.wrong, alarms(scene)) == (0, [(code, "B")])


def test_an_outlier_is_shown_but_not_used(scene):
    scene.boards["B"].error_ns = 100
    (row,) = scene.play()
    assert row.raw_asf_m - row.asf_m == pytest.approx(30, abs=2)
    assert (row.source, row.age_s, scene.station.pairing.paths["B"].outliers) == ("measured", 1, 1)


def test_holdover_widens_sigma(scene):
    vars(scene.boards["B"]).update(clock_state=ClockState.HOLDOVER, holdover_s=3600)
    assert scene.play()[0].sigma_m == pytest.approx(25 * 0.2998, rel=0.02)
    assert alarms(scene) == [("holdover", "B")]


def test_garbage_is_named_and_gives_no_measurement(scene):
    chance = random.Random(3)
    for _ in range(100):
        scene.play(1, {"B": garbage(chance, scene.boards["B"].frame(scene.utc, 0))})
    assert {each.raw_asf_m for each in scene.published[30:]} == {None}
    assert alarms(scene) == [("garbage", "B")]
    assert (scene.play(3)[-1].age_s, scene.wrong) == (0, 0)


def test_a_transmitter_on_a_receivers_port_is_named(scene):
    for second in range(100, 108):
        scene.play(1, {"B": transmitter_bytes(second)})
    assert alarms(scene) == [("board", "B")]


@pytest.mark.parametrize("in_site", [True, False])
@pytest.mark.parametrize("gnss", [True, False])
def test_a_rebooted_board_gets_its_cable_delay_back(store, monkeypatch, in_site, gnss):
    if not in_site:
        text = station_scene.site_text(["B"]).replace("cable_delay_ns", "#")
        monkeypatch.setattr(station_scene, "site_text", lambda remotes: text)
    scene = Scene(store, gnss=gnss)
    scene.play(20)
    scene.boards["B"].reboot(scene.utc)
    assert (scene.play(20)[-1].age_s, scene.wrong) == (0, 0)


def test_a_board_that_stays_without_its_cable_delay_is_not_used(scene):
    scene.boards["B"].reboot(scene.utc)
    scene.boards["B"].command = lambda received: None
    assert scene.play(20)[-1].source == "model"
    assert (scene.wrong, alarms(scene)) == (0, [("settings", "B")])


@pytest.mark.parametrize("step_s", [0.44, -0.56, 1, -1, 1.44, -3, 3600, -3600, -3e7])
@pytest.mark.parametrize("gnss", [True, False])
def test_a_stepped_clock_gives_no_wrong_correction(store, step_s, gnss):
    wrong, _, recovery_s = step_clock(store, step_s, gnss=gnss)
    assert wrong == 0
    assert recovery_s <= (1 if gnss else 4)


def test_gnss_time_outlasts_its_boards_and_a_stepped_clock(store):
    scene = Scene(store, gnss=True)
    scene.play(20)
    scene.computer_error_s = 3600
    scene.play(20, {"B": b"", REFERENCE: b""})
    assert [each.utc for each in scene.published] == list(range(START_UTC, START_UTC + 38))
    assert ("computer_clock", "") in alarms(scene)


def test_a_board_without_gnss_time_takes_the_stations_and_not_the_computers(store):
    scene = Scene(store, gnss=True)
    scene.boards["B"].gnss, scene.computer_error_s = False, -7
    last = scene.play(30)[-1]
    assert (last.utc, last.age_s, scene.wrong) == (scene.utc - 1, 0, 0)


def test_seconds_that_come_twice_are_both_kept(scene, store):
    scene.computer_error_s = -20
    scene.play(30)
    assert sorted(store.corrections(), key=str) == sorted(scene.published, key=str)
    assert len({each.utc for each in scene.published}) == len(scene.published) - 20


def test_a_slow_link_still_measures_with_an_age(store):
    scene = Scene(store, gnss=True)
    scene.play(20)
    under_way = [b""] * 4
    for _ in range(20):
        under_way.append(scene.boards["B"].send(scene.utc))
        scene.play(1, {"B": under_way.pop(0)})
    assert (scene.published[-1].source, scene.published[-1].age_s) == ("measured", 2)
    assert scene.wrong == 0


def test_a_backlog_is_stored_but_not_published_as_new(store):
    scene = Scene(store, gnss=True)
    scene.play(20)
    backlog = b"".join(scene.boards["B"].send(scene.utc + n) for n in range(100))
    scene.play(100, SILENT)
    scene.station.feed("B", Arrival(backlog, scene.monotonic_s, 0))
    scene.play(2)
    assert [each.utc for each in scene.published] == list(range(START_UTC, START_UTC + 122))
    assert sum(each.receiver == "B" for each in store.frames()) == 122


def test_frames_whose_time_was_wrong_are_disowned(store):
    scene = Scene(store, gnss=True)
    scene.computer_error_s = -100
    for board in scene.boards.values():
        board.gnss = False
    scene.play(20)
    for board in scene.boards.values():
        board.gnss = True
    assert scene.play(20)[-1].utc == scene.utc - 1
    assert {each.trusted for each in store.frames(0, START_UTC)} == {False}
    assert {each.trusted for each in store.frames(scene.utc - 10)} == {True}


def test_nothing_goes_out_while_the_store_is_full(scene, store):
    def allow(pages):
        with store.transaction() as connection:
            connection.execute(f"PRAGMA max_page_count = {pages}")

    allow(1)
    scene.play(60)
    assert scene.play(5) == []
    assert "full" in scene.publisher.fault
    assert scene.publisher.current(scene.utc) == {}
    allow(10**6)
    assert [each.age_s for each in scene.play(2)] == [0, 0]
    assert scene.publisher.fault is None
    assert list(store.corrections()) == scene.published


def test_each_station_is_broadcast_with_its_first_measured_path(store):
    site = Scene(store, ["B", "C", "D", "E"]).site
    numbers = [None, [7, 9], [9], []]
    remotes = [
        each.model_copy(update={"stations": n})
        for each, n in zip(site.remote, numbers, strict=True)
    ]
    broadcast = BroadcastSettings(port="unused", station_number=7)
    site = site.model_copy(update={"remote": remotes, "broadcast": broadcast})

    def on_air(*sources):
        paths = enumerate(zip("BCDE", sources, strict=True))
        latest = {
            name: LiveCorrection(1, name, source, n, 1, 0, n, 9e3) for n, (name, source) in paths
        }
        return {each.station: each.delay_m for each in station_corrections(site, latest)}

    assert on_air("measured", "measured", "measured", "measured") == {7: 0, 9: 1}
    assert on_air("model", "measured", "measured", "measured") == {7: 1, 9: 1}
    assert on_air("model", "none", "none", "measured") == {7: 0}
