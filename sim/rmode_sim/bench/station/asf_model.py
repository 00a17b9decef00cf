"""The fallback model on made-up ASF and weather, tried on days that no fit or choice has seen.

There is no real record of ASF. These figures say that the method is sound, not how well any real
path can be predicted.
"""

import math
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from rmode_host.asf.model import AsfModel, Measured, fit_model, predict, tabulate
from rmode_host.geodesy import Floats
from rmode_host.weather import Weather
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.progress import progress

_START_UTC, _HOUR_S, _DAY_S = 1_767_225_600, 3600, 86_400
_STEP_S, _WEATHER_STEP_S = 10, 600
_FITTED_DAYS, _LATER_DAYS = (7, 30, 90), 10
_AGES_S = (10, 300, _HOUR_S, 6 * _HOUR_S, _DAY_S, 3 * _DAY_S)
_OUTAGES = 40
_PATH_KM = 9.2


class Record(NamedTuple):
    utc: np.ndarray
    asf_m: Floats
    weather: list[Weather]

    def first(self, days: int) -> "Record":
        end = days * _DAY_S
        kept = slice(end // _STEP_S)
        return Record(self.utc[kept], self.asf_m[kept], self.weather[: end // _WEATHER_STEP_S])


def made_up_record(rng: np.random.Generator, days: int, *, related: bool) -> Record:
    """ASF with noise, wander and drift, and a part that follows this weather or some other."""
    weather, effect_m = _made_up_weather(rng, days)
    if not related:
        # The same part without its daily cycle, through which any weather would predict it.
        effect_m = _made_up_weather(rng, days, daily=0)[1]
    seconds = np.arange(0, days * _DAY_S, _STEP_S)
    asf_m = np.interp(seconds, _WEATHER_STEP_S * np.arange(len(effect_m)), effect_m)
    for sigma_m, lasting_s in (0.1, 1), (0.15, _HOUR_S), (0.15, 5 * _DAY_S):
        asf_m += sigma_m * _wander(rng, len(seconds), lasting_s / _STEP_S)
    return Record(_START_UTC + seconds, asf_m, weather)


def measure(options: BenchOptions) -> Iterator[Figure]:
    rng, records = np.random.default_rng(options.seed), max(2, options.seconds // 5)
    with progress("ASF model", 2 * records * len(_FITTED_DAYS), "records") as advance:
        figures: list[Figure] = []
        for days in _FITTED_DAYS:
            for related in (True, False):
                figures += _figures(rng, days, records, related)
                advance(records)
    yield from figures
    yield _cost(rng)
    if options.plots:
        _draw(np.random.default_rng(options.seed), options.plots)


def later_errors(model: AsfModel, record: Record, days: int, age_s: int) -> Floats:
    """After the first `days`: rows of the model's error, its half interval and the last value's."""
    first, steps, rows = days * _DAY_S // _STEP_S, age_s // _STEP_S, []
    for then in np.linspace(first, len(record.utc) - 1 - steps, _OUTAGES).astype(int).tolist():
        now = then + steps
        was, is_now = (record.weather[at * _STEP_S // _WEATHER_STEP_S] for at in (then, now))
        last = Measured(int(record.utc[then]), record.asf_m[then], weather=was)
        if guess := predict(model, int(record.utc[now]), last, is_now):
            truth_m = record.asf_m[now]
            rows.append((guess.asf_m - truth_m, guess.high_m - guess.asf_m, last.asf_m - truth_m))
    return np.array(rows).reshape(-1, 3)


def _figures(rng: np.random.Generator, days: int, records: int, related: bool) -> Iterator[Figure]:
    chosen, rows = 0, {age_s: np.empty((0, 3)) for age_s in _AGES_S}
    for _ in range(records):
        record = made_up_record(rng, days + _LATER_DAYS, related=related)
        model = fit_model(*record.first(days))
        chosen += model.uses_weather
        for age_s in _AGES_S:
            rows[age_s] = np.vstack([rows[age_s], later_errors(model, record, days, age_s)])
    case = f"made-up ASF {'that follows' if related else 'unrelated to'} the weather, {days} days"
    target = None if related else Target(most=5)
    yield Figure(
        "records in which the weather is chosen", 100 * chosen / records, "%", target, case
    )
    tried = {age_s: each.T for age_s, each in rows.items() if len(each)}
    covered = {age: 100 * np.mean(abs(error) <= half) for age, (error, half, _) in tried.items()}
    worst_s = min(covered, key=covered.__getitem__)
    name = "least coverage of a 95 % interval"
    yield Figure(name, float(covered[worst_s]), "%", Target(least=90), f"{case}, at {worst_s} s")
    ratios = {
        age: math.hypot(*error) / math.hypot(*last) for age, (error, _, last) in tried.items()
    }
    worst_s = max(ratios, key=ratios.__getitem__)
    name = "error over the last value's"
    yield Figure(
        f"{name}, worst", ratios[worst_s], "x", Target(most=1.05), f"{case}, at {worst_s} s"
    )
    yield Figure(f"{name}, at a day", ratios[_DAY_S], "x", None, case)


def _cost(rng: np.random.Generator) -> Figure:
    costs_s = []
    for days in (30, 180):
        record = made_up_record(rng, days, related=True)
        began_s = time.process_time()
        fit_model(*record)
        costs_s.append(time.process_time() - began_s)
    case = f"{costs_s[1]:.2f} s and {costs_s[0]:.2f} s of CPU"
    return Figure("a fit on 180 days, over one on 30", costs_s[1] / costs_s[0], "x", None, case)


def _wander(rng: np.random.Generator, count: int, lasting: float) -> Floats:
    """A first-order Gauss-Markov process of unit variance, its time constant in steps."""
    kept = math.exp(-1 / lasting)
    kicks = rng.standard_normal(count)
    kicks[1:] *= math.sqrt(1 - kept**2)
    return np.asarray(lfilter([1.0], [1.0, -kept], kicks))


def _made_up_weather(
    rng: np.random.Generator, days: int, daily: float = 1
) -> tuple[list[Weather], Floats]:
    """Observations and their effect: the air's delay by Smith and Weintraub, and the wind's."""
    seconds = np.arange(0, days * _DAY_S, _WEATHER_STEP_S)

    def wander(lasting_days: float) -> Floats:
        return _wander(rng, len(seconds), lasting_days * _DAY_S / _WEATHER_STEP_S)

    sun = daily * np.sin(2 * np.pi * seconds / _DAY_S)
    season = np.sin(2 * np.pi * (seconds / (365 * _DAY_S) + rng.random()))
    air_c = 15 + 10 * season + 3 * sun + 3 * wander(3)
    pressure_hpa = 1013 + 8 * wander(3)
    humidity_pct = np.clip(72 - 8 * sun + 14 * wander(1), 10, 100)
    wind = 4 * (wander(1) + 1j * wander(1))
    kelvin = air_c + 273.15
    vapour_hpa = humidity_pct / 100 * 6.112 * np.exp(17.62 * air_c / (243.12 + air_c))
    refractivity = 77.6 / kelvin * (pressure_hpa + 4810 * vapour_hpa / kelvin)
    effect_m = _PATH_KM * refractivity / 1000 + 0.1 * abs(wind)
    skies = np.array(["sunny", "partly cloudy", "cloudy", "fog"])
    columns = {
        "utc": _START_UTC + seconds,
        "air_c": air_c + 0.2 * rng.standard_normal(len(seconds)),
        "wind_m_s": abs(abs(wind) + 0.3 * rng.standard_normal(len(seconds))),
        "wind_deg": np.degrees(np.angle(wind)) % 360,
        "pressure_hpa": pressure_hpa,
        "humidity_pct": humidity_pct,
        "condition": skies[np.searchsorted([60, 75, 95], humidity_pct)],
    }
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [Weather(**dict(zip(columns, row, strict=True))) for row in rows], effect_m


def _draw(rng: np.random.Generator, folder: Path) -> None:
    from rmode_host.asf.model.plots import save_scores_plot, save_tables_plot

    record, title = made_up_record(rng, 90, related=True), "90 days of simulated ASF and weather"
    save_tables_plot(tabulate(*record), title, folder / "model-tables.png")
    save_scores_plot(fit_model(*record), title, folder / "model-scores.png")
