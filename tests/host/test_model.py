"""All the ASF here is made up."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.asf.model import (
    Factor,
    Measured,
    Method,
    TooFewDaysError,
    WeatherStatus,
    fit_model,
    model_from_json,
    model_to_json,
    predict,
    tabulate,
)
from rmode_host.errors import InputError
from rmode_host.weather import Weather, read_weather
from rmode_sim.bench.station.asf_model import later_errors, made_up_record
from tests.shared import shared_file

START, HOUR, DAY = 1_767_225_600, 3600, 86_400
UTC = START + np.arange(0, 20 * DAY, 60)
VERSION_1 = """{"format": "rmode-asf-model", "version": 1,
"first_utc": 0, "last_utc": 9, "scored_from_utc": 3, "mean_m": 3.0, "weather_mean_m": 4.0,
"terms": [{"feature": "air_c", "slope_m": 0.5, "centre": 10, "least": 0, "most": 20}],
"horizons": [
 {"age_s": 10, "cases": 50, "chosen": "last", "without_weather": "last", "scores": {
  "last": {"memory": 1, "rms_m": 0.1, "sigma_m": 0.1, "interval_m": 0.2}}},
 {"age_s": 1000, "cases": 50, "chosen": "weather", "without_weather": "mean", "scores": {
  "mean": {"memory": 0, "rms_m": 3, "sigma_m": 3, "interval_m": 6, "covered_pct": 95},
  "weather": {"memory": 0.5, "rms_m": 0.3, "sigma_m": 0.3, "interval_m": 0.6}}}]}"""
SAVED = model_from_json(VERSION_1)
LAST = Measured(START, 7.0, weather=Weather(START, 12))


def test_a_version_1_model_predicts_by_the_documented_formula():
    guess = predict(SAVED, START + 1000, LAST, Weather(START + 900, 16))
    # 4 + 0.5 (16 - 10) + 0.5 (7 - 4 - 0.5 (12 - 10))
    assert guess == pytest.approx((8, 0.3, 7.4, 8.6, Method.WEATHER, WeatherStatus.USED))


@pytest.mark.parametrize(
    ("weather", "status", "sigma_m"),
    [
        (None, WeatherStatus.MISSING, 3),
        (Weather(START + 900, water_c=16), WeatherStatus.MISSING, 3),
        (Weather(START - DAY, 16), WeatherStatus.STALE, 3),
        (Weather(START + 900, 30), WeatherStatus.OUTSIDE, math.hypot(3, 15 - 3)),
    ],
)
def test_useless_weather_is_named_and_not_used(weather, status, sigma_m):
    guess = predict(SAVED, START + 1000, LAST, weather)
    assert (guess.asf_m, guess.method, guess.weather) == (3, Method.MEAN, status)
    assert guess.sigma_m == pytest.approx(sigma_m)


def test_the_weather_at_the_last_measurement_is_needed_too():
    guess = predict(SAVED, START + 1000, LAST._replace(weather=None), Weather(START + 900, 16))
    assert (guess.method, guess.weather) == (Method.MEAN, WeatherStatus.MISSING)


def test_sigma_grows_from_the_last_measurements_until_nothing_is_trusted():
    last = LAST._replace(sigma_m=2.0)
    guesses = [predict(SAVED, START + age, last) for age in range(10, 1001)]
    assert (guesses[0].asf_m, guesses[0].weather) == (7, WeatherStatus.UNNEEDED)
    assert guesses[0].sigma_m == pytest.approx(math.hypot(2, 0.1))
    assert np.all(np.diff([each.sigma_m for each in guesses]) > 0)
    assert np.all(abs(np.diff([each.asf_m for each in guesses])) < 0.1)
    assert predict(SAVED, START + 1001, last) is None
    assert predict(SAVED, START - 1, last) is None


def test_the_mean_wins_on_white_noise():
    model = fit_model(UTC, np.random.default_rng(1).normal(5, 2, len(UTC)))
    assert {horizon.chosen for horizon in model.horizons} == {Method.MEAN}
    assert model.horizons[0].age_s == 60
    scores = model.horizons[0].scores
    assert scores[Method.MEAN].interval_m == pytest.approx(1.96 * 2, rel=0.06)
    assert scores[Method.LAST].rms_m == pytest.approx(2 * math.sqrt(2), rel=0.06)


def test_the_last_value_wins_on_a_random_walk():
    model = fit_model(UTC, np.random.default_rng(2).normal(0, 0.1, len(UTC)).cumsum())
    for horizon in model.horizons[:4]:
        assert horizon.chosen == Method.LAST
        expected_m = 0.1 * math.sqrt(horizon.age_s / 60)
        assert horizon.scores[Method.LAST].sigma_m == pytest.approx(expected_m, rel=0.2)


def test_scores_come_from_days_that_were_not_fitted():
    # A mean that knew the last day would be 9.5 from it, and 0.5 from every other.
    model = fit_model(UTC, 10.0 * (UTC >= START + 19 * DAY))
    scored_days = (START + 20 * DAY - model.scored_from_utc) / DAY
    rms_m = model.horizons[0].scores[Method.MEAN].rms_m
    assert rms_m == pytest.approx(10 / math.sqrt(scored_days), rel=0.01)


@pytest.fixture(scope="module")
def buoy():
    return read_weather(shared_file("data/weather/ndbc_stdmet_2020.txt"))[:3000]


def test_a_planted_slope_is_found_in_real_weather_despite_drift(buoy):
    rng, known = np.random.default_rng(3), [each for each in buoy if each.wind_m_s is not None]
    drift_m = rng.normal(0, 0.05, len(known)).cumsum()
    asf_m = drift_m + [0.2 * each.wind_m_s for each in known]
    model = fit_model([each.utc for each in known], asf_m, buoy)
    slopes_m = {term.feature: term.slope_m for term in model.terms}
    assert slopes_m["wind_m_s"] == pytest.approx(0.2, abs=0.01)
    assert model.horizons[0].chosen == Method.WEATHER
    assert model_from_json(model_to_json(model)) == model


@pytest.mark.parametrize("seed", range(4))
def test_drift_beside_real_seasons_is_not_put_down_to_the_weather(buoy, seed):
    drift_m = np.random.default_rng(seed).normal(0.005, 0.05, len(buoy)).cumsum()
    assert not fit_model([each.utc for each in buoy], drift_m, buoy).uses_weather


def test_a_condition_can_carry_the_effect():
    rng = np.random.default_rng(4)
    foggy = rng.random(20 * 24) < 0.3
    skies = [
        Weather(START + HOUR * n, condition="fog" if fog else "sun") for n, fog in enumerate(foggy)
    ]
    model = fit_model(UTC, 5 * foggy.repeat(60) + rng.normal(0, 0.1, len(UTC)), skies)
    last = Measured(START, 0, weather=Weather(START, condition="sun"))
    guess = predict(model, START + DAY, last, Weather(START + DAY, condition="fog"))
    assert guess.asf_m == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("related", [True, False])
def test_intervals_hold_on_days_that_no_choice_has_seen(related):
    rng, rows = np.random.default_rng(5), []
    for _ in range(3):
        record = made_up_record(rng, 55, related=related)
        model = fit_model(*record.first(45))
        assert model.uses_weather == related
        rows += [later_errors(model, record, 45, age_s) for age_s in (10, 300, HOUR, 6 * HOUR, DAY)]
    errors_m, intervals_m, lasts_m = np.vstack(rows).T
    assert 0.92 <= np.mean(abs(errors_m) <= intervals_m) <= 0.985
    assert np.std(errors_m) < (0.8 if related else 1.02) * np.std(lasts_m)


def test_order_repeats_and_unknown_values_do_not_matter():
    asf_m = np.random.default_rng(6).normal(size=len(UTC))
    jumbled = fit_model([START + 1, *UTC[::-1], START], [math.nan, *asf_m[::-1], asf_m[0]])
    assert jumbled == fit_model(UTC, asf_m)


def test_a_constant_record_and_constant_weather_fit():
    still = [Weather(int(utc), 10, 10, 0, 0, 1000, 50, "fog") for utc in UTC[::60]]
    model = fit_model(UTC, np.full(len(UTC), 3.0), still)
    assert predict(model, START + HOUR, Measured(START, 3, 0.5))[:2] == (3, 0.5)


@pytest.mark.parametrize("utc", [[], UTC[: 3 * 1440], UTC[::1440][:5]], ids=range(3))
def test_too_short_a_record_is_refused(utc):
    with pytest.raises(TooFewDaysError):
        fit_model(utc, np.ones(len(utc)))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "upgrade rmode"),
        ("rmode-asf-model", "other", "not an ASF model"),
        ('"air_c"', '"moon"', "terms.0: .*no such feature"),
        ('"sigma_m": 3', '"sigma_m": NaN', "horizons.1.scores.mean.sigma_m"),
        ('"chosen": "last"', '"chosen": "mean"', "has no score"),
        ('"age_s": 1000', '"age_s": 10', "out of order"),
        ("{", " " * 1_000_000, "longer than the limit"),
    ],
    ids=range(7),
)
def test_a_damaged_model_is_refused_with_the_place(old, new, cause):
    with pytest.raises(InputError, match=f"m.json: .*{cause}"):
        model_from_json(VERSION_1.replace(old, new, 1), "m.json")


@settings(derandomize=True, deadline=None)
@given(st.sampled_from(list(json.loads(VERSION_1))), st.none() | st.floats() | st.text(max_size=3))
def test_any_value_in_a_saved_model_is_refused_or_predicts(key, value):
    try:
        model = model_from_json(json.dumps(json.loads(VERSION_1) | {key: value}))
    except InputError:
        return
    assert math.isfinite(predict(model, START + 500, LAST, Weather(START, 16)).asf_m)


def test_tables_have_the_papers_columns_and_hold_the_rest_still():
    skies = [
        Weather(START, 22.4, None, 4, 95, condition="cloudy"),
        Weather(START + 10, 21.5, None, 4, 355, condition="fog"),
        Weather(START + 20, 27, None, 0, 200, condition="cloudy"),
    ]
    utc = START + np.array([0, 1, 2, 3, 10, 20, DAY])
    asf_m = [180, 210, 230, 250, 390, 10, 200]
    by_air, _, by_direction, _ = tabulate(utc, asf_m, skies)
    assert by_air.edges_m == (0, 100, 200, 300, 400)
    assert by_air.rows[0][:7] == ("22", 5, 180, 390, (0, 20, 60, 20), 230, 252)
    assert [row[:2] for row in by_direction.rows] == [("N", 1), ("E", 4), ("calm", 1)]
    by_air, _, _, by_sky = tabulate(utc, asf_m, skies, {Factor.CONDITION: "cloudy"})
    assert [row[:2] for row in by_air.rows] == [("22", 4), ("27", 1)]
    assert [row[:2] for row in by_sky.rows] == [("cloudy", 5), ("fog", 1)]
    assert tabulate(utc, asf_m, skies, {Factor.CONDITION: "snow"})[0].rows == []
