import json
import sqlite3
from contextlib import closing
from datetime import UTC, datetime

import pytest
from pyarrow import parquet

from rmode_host.weather import Weather
from rmode_sim.bench.station.boards import site_text
from rmode_sim.bench.station.scene import START_UTC, Scene
from tests.host.samples import iso, rows_of
from tests.host.station.samples import AWKWARD_NAMES


@pytest.fixture
def site(scene, save):
    """Its store has half a minute measured, 20 s with no valid delay, and 10 s measured."""
    scene.boards["B"].valid = False
    scene.play(20)
    scene.boards["B"].valid = True
    scene.play(10)
    return save("site.toml", site_text(["B"]))


def test_a_range_holds_what_was_published(rmode, site, scene):
    rows = rmode("export", site, "--from", iso(START_UTC + 10), "--to", iso(START_UTC + 40)).rows
    assert [row["utc"] for row in rows] == [iso(START_UTC + n) for n in range(10, 40)]
    for row, published in zip(rows, scene.published[10:40], strict=True):
        assert (row["source"], int(row["age_s"])) == (published.source, published.age_s)
        assert float(row["asf_m"]) == pytest.approx(published.asf_m, abs=0.001)
        assert float(row["asf_ns"]) == pytest.approx(published.asf_m / 0.299792458, abs=0.001)
    assert len(rmode("export", site, "--from", "2026-03-18", "--to", "2026-03-18 00:01").rows) == 60


def test_an_empty_range_says_what_there_is(rmode, site):
    outcome = rmode("export", site, "--from", "2027-01-01")
    assert outcome.rows == []
    assert "run from 2026-03-18T00:00:00Z to 2026-03-18T00:00:59Z" in outcome.err


def test_recomputing_under_the_same_calibration_changes_nothing(rmode, site):
    for options in ([], ["--from", iso(START_UTC + 25)]):
        assert (
            rmode("export", site, "--recompute", *options).rows
            == rmode("export", site, *options).rows
        )


def test_a_new_calibration_moves_recomputed_corrections_and_not_stored_ones(rmode, site):
    before = rmode("export", site).column("asf_ns")
    site.write_text(
        site.read_text().replace("equipment_delay_ns = 1600", "equipment_delay_ns = 1610")
    )
    after = rmode("export", site, "--recompute").column("asf_ns")
    changes_ns = [float(new) - float(old) for old, new in zip(before[2:], after[2:], strict=True)]
    assert changes_ns == pytest.approx([-10] * 58, abs=0.002)
    assert rmode("export", site).column("asf_ns") == before


def test_an_untrusted_frame_is_neither_recomputed_nor_valid(rmode, site, store):
    with closing(sqlite3.connect(store.path)) as connection, connection:
        connection.execute("UPDATE frames SET trusted = 0 WHERE utc = ?", (START_UTC + 9,))
    assert rmode("export", site, "--recompute").rows[9]["raw_asf_m"] == ""
    row = rmode("export", site, "--table=frames", "--reference").rows[9]
    assert (row["valid"], row["delay_ns"], row["doubts"]) == ("0", "", "untrusted")


def test_exported_frames_serve_rmode_correct(rmode, site, tmp_path):
    rmode("export", site, "--table=frames", "--reference", "--out", tmp_path / "a.csv")
    rmode("export", site, "--table=frames", "--remote=B", "--out", tmp_path / "b.csv")
    offline = rmode("correct", site, tmp_path / "a.csv", tmp_path / "b.csv").column("asf_m")
    live = [float(each) for each in rmode("export", site).column("raw_asf_m") if each]
    assert len(live) == 40
    assert list(map(float, offline)) == pytest.approx(live, abs=0.0011)


def test_a_frame_is_stored_byte_for_byte(rmode, store):
    scene = Scene(store)
    frame = scene.boards["B"].send(scene.utc)
    scene.play(1, {"B": b"noise" + frame})
    outcome = rmode("export", store.path, "--table=frames", "--remote=B")
    assert outcome.column("frame") == [f"0x{frame.hex()}"]


@pytest.mark.parametrize("table", ["corrections", "frames", "weather"])
def test_parquet_holds_what_json_does(rmode, site, store, tmp_path, table):
    store.add_weather([Weather(START_UTC, air_c=7.5), Weather(START_UTC + 1, condition="fog")])
    assert rmode("export", site, "--table", table, "--out", tmp_path / "x.parquet").status == 0
    lines = rmode("export", site, "--table", table, "--format=jsonl").out.splitlines()
    rows = parquet.read_table(tmp_path / "x.parquet").to_pylist()
    assert rows[0]["utc"] == datetime(2026, 3, 18, tzinfo=UTC)
    for row, line in zip(rows, lines, strict=True):
        row["utc"] = iso(row["utc"].timestamp())
        assert row == pytest.approx(json.loads(line), abs=0.06)


def test_names_stay_text(rmode, store, tmp_path):
    Scene(store, AWKWARD_NAMES).play(1)
    rmode("export", store.path, "--out", tmp_path / "x.csv")
    names = [row["remote"] for row in rows_of((tmp_path / "x.csv").read_text("utf-8"))]
    assert names == [name.replace("=1", "'=1") for name in AWKWARD_NAMES]
    for name in AWKWARD_NAMES:
        out = rmode("export", store.path, f"--remote={name}", "--format=jsonl").out
        assert json.loads(out)["remote"] == name


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--from", "yesterday"], "--from 'yesterday' is not a date"),
        (["--to", "01/02/2026 00:00:00"], "write it like 2026-03-18"),
        (["--from", "2026-03-19", "--to", "2026-03-18"], "later than --from"),
        (["--remote", "' OR 1=1 --"], "no remote is named"),
        (["--recompute", "--table=frames"], "--recompute makes corrections"),
        (["--reference"], "goes with --table frames"),
        (["--simulated"], "site.simulated.sqlite: no such store"),
    ],
)
def test_a_bad_request_is_refused(rmode, site, options, cause):
    assert cause in rmode("export", site, *options).refusal


def test_no_file_is_overwritten(rmode, site, store):
    assert "already exists" in rmode("export", site, "--out", store.path).refusal
    assert len(list(store.corrections())) == 60
