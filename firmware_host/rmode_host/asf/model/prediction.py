"""Predicts ASF from a model, the last measurement and the weather."""

import math
from bisect import bisect_left
from enum import StrEnum
from itertools import accumulate
from statistics import NormalDist
from typing import NamedTuple

from rmode_host.asf.model.features import feature_of
from rmode_host.asf.model.fitted import CONFIDENCE, AsfModel, Method
from rmode_host.weather import MAX_WEATHER_AGE_S, Weather

_SIGMAS = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
_CLOCK_SLACK_S = 60


class WeatherStatus(StrEnum):
    """Why the weather was used or not. The faults apply to both ends of the outage."""

    USED = "used"
    UNNEEDED = "unneeded"
    """At this age it does no better than the method that was used."""
    MISSING = "missing"
    STALE = "stale"
    OUTSIDE = "outside"
    """Of what the model was fitted on."""


class Measured(NamedTuple):
    """The last measurement before an outage."""

    utc: int
    asf_m: float
    sigma_m: float | None = None
    """Added in quadrature, so that no prediction claims to be better than it was."""
    weather: Weather | None = None
    """As it was then."""


class Prediction(NamedTuple):
    asf_m: float
    sigma_m: float
    low_m: float
    high_m: float
    """The 95 % interval."""
    method: Method
    weather: WeatherStatus


class _Effect(NamedTuple):
    metres: float
    status: WeatherStatus


def predict(
    model: AsfModel, utc: int, last: Measured, weather: Weather | None = None
) -> Prediction | None:
    """The ASF at `utc`; None if that is before `last`, or past the longest horizon scored.

    Between horizons the value and sigma move smoothly, and age alone never lowers sigma.
    """
    if not (0 <= utc - last.utc <= model.horizons[-1].age_s and math.isfinite(last.asf_m)):
        return None
    then, now = _effect(model, last.weather, last.utc), _effect(model, weather, utc)
    status = then.status if now.status == WeatherStatus.USED else now.status
    with_weather = _blend(model, utc, last, then.metres, now.metres, use_weather=True)
    if with_weather.method != Method.WEATHER:
        status = WeatherStatus.UNNEEDED
    if status == WeatherStatus.USED:
        return with_weather
    plain = _blend(model, utc, last, then.metres, now.metres, use_weather=False)
    if status == WeatherStatus.UNNEEDED:
        return with_weather._replace(weather=status)
    # Weather never met before may well move the ASF, so what the fit makes of it becomes doubt.
    shift_m = with_weather.asf_m - plain.asf_m
    doubt_m = shift_m if status == WeatherStatus.OUTSIDE and math.isfinite(shift_m) else 0.0
    return _widened(plain, doubt_m)._replace(weather=status)


def _effect(model: AsfModel, weather: Weather | None, utc: int) -> _Effect:
    if weather is None:
        return _Effect(math.nan, WeatherStatus.MISSING)
    if not -_CLOCK_SLACK_S <= utc - weather.utc <= MAX_WEATHER_AGE_S:
        return _Effect(math.nan, WeatherStatus.STALE)
    values = [(term, feature_of(weather, term.feature)) for term in model.terms]
    metres = sum(term.slope_m * (value - term.centre) for term, value in values)
    if not math.isfinite(metres):
        return _Effect(math.nan, WeatherStatus.MISSING)
    inside = all(term.least <= value <= term.most for term, value in values)
    return _Effect(metres, WeatherStatus.USED if inside else WeatherStatus.OUTSIDE)


def _blend(
    model: AsfModel, utc: int, last: Measured, then_m: float, now_m: float, *, use_weather: bool
) -> Prediction:
    """Interpolates between the horizons on either side, on a scale of log age."""
    ages_s = [horizon.age_s for horizon in model.horizons]
    methods = [each.chosen if use_weather else each.without_weather for each in model.horizons]
    scores = [each.scores[method] for each, method in zip(model.horizons, methods, strict=True)]
    above = bisect_left(ages_s, age_s := utc - last.utc)
    below = above if ages_s[above] == age_s else max(above - 1, 0)
    span = math.log(ages_s[above] / ages_s[below])
    share = math.log(age_s / ages_s[below]) / span if span else 1.0

    def value_m(at: int) -> float:
        if methods[at] != Method.WEATHER:
            return model.mean_m + scores[at].memory * (last.asf_m - model.mean_m)
        departure_m = last.asf_m - model.weather_mean_m - then_m
        return model.weather_mean_m + now_m + scores[at].memory * departure_m

    def grown_m(sizes_m: list[float]) -> float:
        highest_m = list(accumulate(sizes_m, max))
        return (1 - share) * highest_m[below] + share * highest_m[above]

    asf_m = value_m(below) + share * (value_m(above) - value_m(below))
    sigma_m = grown_m([score.sigma_m for score in scores])
    interval_m = grown_m([score.interval_m for score in scores])
    pair = methods[below], methods[above]
    method = Method.WEATHER if Method.WEATHER in pair else pair[share > 0.5]
    blend = Prediction(
        asf_m, sigma_m, asf_m - interval_m, asf_m + interval_m, method, WeatherStatus.USED
    )
    return _widened(blend, last.sigma_m or 0.0)


def _widened(prediction: Prediction, by_m: float) -> Prediction:
    interval_m = math.hypot(prediction.high_m - prediction.asf_m, _SIGMAS * by_m)
    return prediction._replace(
        sigma_m=math.hypot(prediction.sigma_m, by_m),
        low_m=prediction.asf_m - interval_m,
        high_m=prediction.asf_m + interval_m,
    )
