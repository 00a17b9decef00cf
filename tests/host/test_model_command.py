"""The made-up ASF here is a tenth of the air's temperature, with a little noise."""

import numpy as np
import pytest

from rmode_host.asf.model import model_from_json
from rmode_host.station import Store
from rmode_host.weather import Weather

RNG = np.random.default_rng(0)
UTC = (1_767_225_600 + np.arange(0, 12 * 86_400, 3600)).tolist()
AIR_C = RNG.integers(10, 14, len(UTC)).tolist()
ASF_M = (np.array(AIR_C) / 10 + RNG.normal(0, 0.005, len(UTC))).tolist()
NAME = "=1+1 <b>$\\x$/.."


@pytest.fixture
def files(save):
    rows = [f"{utc},{NAME},measured,{asf_m}" for utc, asf_m in zip(UTC, ASF_M, strict=True)]
    rows += [f"{UTC[5] + 1},{NAME},model,500", f"{UTC[5] + 2},{NAME},none,"]
    skies = [f"{utc},{air_c},{utc // 3600 % 2}" for utc, air_c in zip(UTC, AIR_C, strict=True)]
    asf = save("asf.csv", "\n".join(["utc,remote,source,asf_m", *rows]))
    return asf, "--weather", save("weather.csv", "\n".join(["utc,air_c,wind_m_s", *skies]))


def test_the_tables_count_only_what_was_measured(rmode, files):
    rows = rmode("model", *files, "--table", "temperature").rows
    assert [(row["class"], int(row["count"])) for row in rows] == [
        (str(air_c), AIR_C.count(air_c)) for air_c in range(10, 14)
    ]
    assert [float(row["mean_m"]) for row in rows] == pytest.approx([1, 1.1, 1.2, 1.3], abs=0.003)
    assert float(rows[0]["max_ns"]) == pytest.approx(float(rows[0]["max_m"]) / 0.29979, abs=0.03)
    assert rows[0]["remote"] == f"'{NAME}"


def test_other_factors_can_be_held_still(rmode, files):
    rows = rmode("model", *files, "--table", "temperature", "--wind-m-s", 1).rows
    assert sum(int(row["count"]) for row in rows) == len(UTC) / 2


def test_the_report_has_tables_scores_plots_and_a_saved_model(rmode, files, tmp_path):
    outputs = "--plots", tmp_path / "plots", "--save", tmp_path / "m.json"
    run = rmode("model", *files, *outputs, "--format", "table")
    for title in "Table 1.", "Table 2.", "Errors by the length", "The weather's effect":
        assert f"{NAME}: {title}" in run.out
    assert len(list((tmp_path / "plots").glob("*.png"))) == 2
    (term,) = model_from_json((tmp_path / "m.json").read_text()).terms
    assert (term.feature, term.slope_m) == ("air_c", pytest.approx(0.1, abs=0.002))


def test_without_weather_there_are_still_scores(rmode, files):
    run = rmode("model", files[0])
    assert {(row["table"], row["weather_rms_m"]) for row in run.rows} == {("scores", "")}
    assert "give --weather" in run.err


def test_a_store_gives_what_files_give_and_adopts_the_model(rmode, files, tmp_path):
    with Store(tmp_path / "site.db", create=True) as store:
        store.add_weather(
            Weather(utc, air_c, wind_m_s=utc // 3600 % 2)
            for utc, air_c in zip(UTC, AIR_C, strict=True)
        )
        with store.transaction() as database:
            database.execute("INSERT INTO receivers (id, name) VALUES (1, ?)", (NAME,))
            database.executemany(
                "INSERT INTO corrections (utc, receiver, run, source, asf_m, age_s)"
                " VALUES (?, 1, 1, 'measured', ?, 0)",
                zip(UTC, ASF_M, strict=True),
            )
        assert rmode("model", store.path, "--adopt").rows == rmode("model", *files).rows
        assert model_from_json(store.model(NAME)).uses_weather
    assert "this is a database" in rmode("model", files[0], "--weather", store.path).refusal


def test_what_cannot_be_modelled_is_refused_with_the_cause(rmode, files, save):
    young = save("young.csv", f"utc,asf_ns\n{UTC[0]},10\n")
    assert "4 days, not 1" in rmode("model", young).refusal
    assert rmode("model", young, *files[1:], "--table", "temperature").column("mean_m") == ["2.998"]
    assert "after --weather" in rmode("model", files[2]).refusal
    assert "remote named 'B'" in rmode("model", *files, "--remote", "B").refusal
    assert "--adopt needs" in rmode("model", *files, "--adopt").refusal


def test_a_model_is_not_saved_over_its_input(rmode, files):
    before = files[0].read_bytes()
    assert "would be overwritten" in rmode("model", *files, "--save", files[0]).refusal
    assert files[0].read_bytes() == before
