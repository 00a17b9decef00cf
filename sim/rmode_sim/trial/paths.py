"""Any path from a station: its true ASF, of which no model explains all, and its C/N0."""

import math
from functools import lru_cache

import numpy as np

from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.geodesy import Floats
from rmode_host.propagation import SeaPath, predict_sea
from rmode_sim.trial.randomness import stream, wander
from rmode_sim.trial.scenario import BaseStation, Scenario, Weather
from rmode_sim.trial.tracks import Chart, Track, fixed_track

_GRID_M = 50
_WANDER_S = 3600
_RIPPLES = 32


def true_asf_m(
    scenario: Scenario, seed: int, chart: Chart, station: BaseStation, track: Track, times_s: Floats
) -> Floats:
    """NaN where the sea model does not hold: in a null, behind waves, or past the horizon."""
    extra, points = scenario.extra_asf, track.at(times_s)
    distances_m = np.abs(points - chart.point(station.lat, station.lon))
    seconds = np.arange(scenario.end_s + 2)
    changing = wander(stream(seed, "extra ASF"), len(seconds), _WANDER_S)
    rng = stream(seed, "paths", station.name)
    share = (1 + extra.spread * rng.standard_normal()) * (
        1 + extra.wander * np.interp(times_s, seconds, changing)
    )
    return np.asarray(
        _over_the_sea(scenario, chart, station, track, times_s)[0]
        + extra.m_per_km * share * distances_m / 1000
        + extra.local_m * _field(rng, points / extra.local_length_m)
    )


def true_cn0_dbhz(
    scenario: Scenario, chart: Chart, station: BaseStation, track: Track, times_s: Floats
) -> Floats:
    signal = scenario.signal
    if not signal.cn0_at:
        return np.full(len(times_s), signal.cn0_dbhz)
    stated_db, loss_db = (
        _over_the_sea(scenario, chart, station, each, times_s)[1]
        for each in (fixed_track(chart, signal.cn0_at), track)
    )
    if not np.isfinite(stated_db).all():
        raise InputError(f"station {quote(station.name)} cannot be heard at [signal] cn0_at")
    return np.asarray(signal.cn0_dbhz + stated_db - loss_db)


def _field(rng: np.random.Generator, points: np.ndarray) -> Floats:
    """Of unit rms, with a correlation of exp(-d²/2) between points d apart."""
    east, north = rng.standard_normal((2, _RIPPLES, 1))
    phases_rad = east * points.real + north * points.imag + rng.uniform(0, math.tau, (_RIPPLES, 1))
    return np.asarray(math.sqrt(2 / _RIPPLES) * np.cos(phases_rad).sum(0))


def _over_the_sea(
    scenario: Scenario, chart: Chart, station: BaseStation, track: Track, times_s: Floats
) -> Floats:
    """The excess and the loss, interpolated between the weathers, and along a grid of distances."""
    distances_m = np.abs(track.at(times_s) - chart.point(station.lat, station.lon))
    first, last = (int(each // _GRID_M) for each in (distances_m.min(), distances_m.max()))
    steps = range(max(first, 1), last + 2)
    moments_s = [weather.at_s for weather in scenario.weather]
    values = np.zeros((2, len(times_s)))
    for weather, only in zip(scenario.weather, np.eye(len(moments_s)), strict=True):
        weight = np.interp(times_s, moments_s, only)
        along = [
            np.interp(distances_m / _GRID_M, steps, known, left=np.nan)
            for known in _predicted(weather, station.height_m, track.height_m, steps)
        ]
        values += np.where(weight > 0, weight * np.array(along), 0)
    return values


@lru_cache(maxsize=256)
def _predicted(
    weather: Weather, tx_height_m: float, rx_height_m: float, steps: range
) -> tuple[Floats, Floats]:
    path = SeaPath(tx_height_m, rx_height_m, weather.sea, weather.air)
    predicted = predict_sea(_GRID_M * np.array(steps), path)
    return predicted.excess_m, predicted.loss_db
