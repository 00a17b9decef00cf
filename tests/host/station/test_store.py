import sqlite3
from contextlib import closing
from pathlib import Path
from statistics import fmean
from threading import Event

import pytest

from rmode_host.broadcast import Source
from rmode_host.errors import InputError
from rmode_host.station import Store
from rmode_host.station.recorder import Recorder, sole_station
from rmode_host.station.records import Batch, LiveCorrection
from rmode_host.station.refit import refit
from rmode_host.station.schema import MIGRATIONS, migrate
from rmode_host.station.upkeep import Upkeep
from rmode_host.station.views import history_view, recent_view
from rmode_host.weather import Weather
from rmode_sim.bench.station.boards import true_asf_m
from rmode_sim.bench.station.replay import REMOTE, replay
from rmode_sim.bench.station.rig import wait_until
from rmode_sim.bench.station.scene import START_UTC, Scene

VERSION_1 = Path(__file__).with_name("version-1.sql")
DAY_S = 86_400


def connect(path):
    return closing(sqlite3.connect(path, isolation_level=None))


@pytest.fixture
def first_release(tmp_path):
    with connect(tmp_path / "old.sqlite") as connection:
        connection.executescript(VERSION_1.read_text())
    return tmp_path / "old.sqlite"


def fill(store, days):
    """A measurement every five minutes."""
    scene = Scene(store)
    rows = [
        LiveCorrection(utc, "B", Source.MEASURED, true_asf_m(utc), 0.3, 0, None, 0)
        for utc in range(START_UTC, START_UTC + days * DAY_S, 300)
    ]
    scene.publisher.commit([Batch(new_run=True, corrections=rows)], START_UTC)


def test_a_store_of_version_1_opens_and_takes_more(first_release):
    with Store(first_release) as store:
        last = list(store.corrections())[-1]
        assert (last.utc, last.remote, last.source) == (START_UTC + 2, "B", "measured")
        assert last.asf_m == pytest.approx(true_asf_m(START_UTC), abs=1)
        assert len(list(store.frames())) == 6
        assert list(store.weather()) == [Weather(START_UTC, air_c=7.5, condition="fog")]
        Scene(store).play(5)
        assert len(list(store.corrections())) == 8


def test_a_new_store_has_the_tables_of_a_migrated_one(first_release, store):
    Store(first_release).close()
    with connect(first_release) as old, connect(store.path) as new:
        tables = "SELECT name, sql FROM sqlite_master ORDER BY name"
        assert old.execute(tables).fetchall() == new.execute(tables).fetchall()
        assert new.execute("PRAGMA journal_mode").fetchone() == ("wal",)


def test_later_steps_are_applied_once_and_in_order(first_release):
    steps = [*MIGRATIONS, ["ALTER TABLE weather ADD tide_m DEFAULT 1"]]
    steps.append(["UPDATE weather SET tide_m = tide_m + 1"])
    with connect(first_release) as connection:
        migrate(connection, "old", steps)
        migrate(connection, "old", steps)
        assert connection.execute("SELECT air_c, tide_m FROM weather").fetchall() == [(7.5, 2)]
    with pytest.raises(InputError, match=rf"old.sqlite: .*store of version {len(steps)}.*upgrade"):
        Store(first_release)


def test_a_failed_step_changes_nothing(first_release):
    with connect(first_release) as connection:
        with pytest.raises(sqlite3.OperationalError):
            migrate(connection, "old", [*MIGRATIONS, ["DROP TABLE weather"], ["not SQL"]])
    with Store(first_release) as store:
        assert len(list(store.weather())) == 1


def test_what_is_not_a_store_is_refused_and_left_alone(tmp_path, save):
    with connect(other := tmp_path / "other.sqlite") as connection:
        connection.execute("CREATE TABLE notes (text)")
    for path, cause in (
        (other, "another program's"),
        (save("a.csv", "utc\n" * 99), "not a database"),
    ):
        before = path.read_bytes()
        with pytest.raises(InputError, match=f"{path.name}: .*{cause}"):
            Store(path, create=True)
        assert path.read_bytes() == before
    with pytest.raises(InputError, match="its folder does not exist"):
        Store(tmp_path / "absent" / "site.sqlite", create=True)


def test_an_empty_file_reads_as_an_empty_store_and_stays_empty(save):
    with Store(path := save("empty.csv", "")) as store:
        assert (store.remotes(), store.span()) == ([], None)
    assert path.read_bytes() == b""


def test_a_store_takes_one_station(store):
    with sole_station(store.path), pytest.raises(InputError, match="another `rmode run`"):
        sole_station(store.path).__enter__()
    with sole_station(store.path):
        pass


def test_weather_from_two_sources_is_merged(store):
    store.add_weather(Weather(utc, air_c=1, wind_m_s=2) for utc in range(2500))
    store.add_weather([Weather(7, air_c=3, water_c=4), Weather(9999)])
    assert list(store.weather(7, 8)) == [Weather(7, air_c=3, water_c=4, wind_m_s=2)]
    assert [each.utc for each in store.weather()] == list(range(2500))


def test_ranges_and_summaries_agree_with_what_was_published(store):
    scene = Scene(store, ["B", "C"])
    scene.play(700)
    scene.play(100, {"B": b""})
    rows = [each for each in scene.published if each.remote == "B"]
    assert list(store.corrections(START_UTC + 5, START_UTC + 790, "B")) == rows[5:790]
    fresh = [(each.utc, each.asf_m) for each in rows if each.age_s == 0]
    assert list(store.measured("B")) == fresh
    assert list(store.measured("B", step_s=60)) == fresh[:1] + fresh[58::60]
    assert store.last_measured("B", START_UTC, scene.utc)[:2] == fresh[-1]
    summaries = store.summaries("B", 0, scene.utc)
    assert [each.source for each in summaries] == ["measured", "measured", "model"]
    for utc, source, *figures in summaries:
        values = [x.asf_m for x in rows if x.source == source and 0 <= x.utc - utc < 600]
        assert figures == pytest.approx([len(values), fmean(values), min(values), max(values)])


def test_a_new_calibration_retires_the_model_and_the_last_measurement(scene, store):
    store.save_model("B", "fitted")
    Scene(store).play(1)
    assert (store.model("B"), store.calibrated_since("B")) == ("fitted", 0)
    assert store.last_measured("B", 0, scene.utc)
    later = Scene(store)
    remote = later.site.remote[0].model_copy(update={"equipment_delay_ns": 1650})
    site = later.site.model_copy(update={"remote": (remote,)})
    Recorder(store, site).commit(Batch(new_run=True), scene.utc)
    assert (store.model("B"), store.calibrated_since("B")) == (None, scene.utc)
    assert store.last_measured("B", 0, scene.utc) is None
    store.save_model("B", "again")
    assert store.model("B") == "again"


def test_only_old_frames_are_deleted(store):
    Scene(store).play(200)
    while store.delete_frames(START_UTC + 150):
        pass
    assert {each.utc for each in store.frames()} == set(range(START_UTC + 150, START_UTC + 200))
    assert len(list(store.corrections())) == 200


def test_the_page_and_a_days_export_do_no_more_work_on_a_long_store(tmp_path):
    def steps(days):
        with Store(tmp_path / f"{days}.sqlite", create=True) as store:
            fill(store, days)
            count, end = [], START_UTC + days * DAY_S
            with store.transaction() as connection:
                connection.set_progress_handler(lambda: count.append(1), 10)
            assert recent_view(store, "B", end)["points"]
            assert len(history_view(store, "B", end, 3)["points"]) == 3 * 144
            assert len(list(store.corrections(end - DAY_S, end))) == 288
            return len(count)

    assert steps(30) == pytest.approx(steps(3), rel=0.02)


def test_too_few_days_give_no_model(store):
    fill(store, 2)
    refit(store, ["B"], START_UTC + 2 * DAY_S)
    assert store.model("B") is None


def test_a_station_fits_its_model_and_deletes_old_frames_unasked(store):
    scene = Scene(store, tables="[station]\nkeep_frames_days = 7")
    scene.play(5)
    fill(store, 8)
    store.add_weather([weather := Weather(START_UTC + 8 * DAY_S - 60, air_c=3)])
    upkeep = Upkeep(scene.site, store.path, lambda: START_UTC + 8 * DAY_S, stop := Event())
    upkeep.start()
    wait_until(lambda: upkeep.models or upkeep.alarms)
    stop.set()
    upkeep.join()
    assert (upkeep.alarms, upkeep.weather, list(store.frames())) == ([], weather, [])
    assert upkeep.models["B"].mean_m == pytest.approx(12, abs=0.5)


def test_the_replay_stores_the_same_from_bytes_as_from_decoded_frames(tmp_path):
    def stored(bytes_hours):
        with Store(tmp_path / f"{bytes_hours}.sqlite", create=True) as store:
            replay(Scene(store, [REMOTE]), 600, bytes_hours)
            asf_m = [each.asf_m for each in store.corrections(START_UTC + 2)]
            return [each.frame for each in store.frames()], asf_m

    (frames, asf_m), (same_frames, same_asf_m) = stored(0), stored(1)
    assert (len(frames), frames) == (1200, same_frames)
    assert asf_m == pytest.approx(same_asf_m, abs=0.01)
