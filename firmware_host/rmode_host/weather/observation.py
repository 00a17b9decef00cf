"""One observation of the weather."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

MAX_WEATHER_AGE_S = 7200
"""An older value is stale. Hourly reports may be an hour late."""

COMPASS = (
    *("N", "NNE", "NE", "ENE", "E", "ESE", "SE", "SSE"),
    *("S", "SSW", "SW", "WSW", "W", "WNW", "NW", "NNW"),
)
NUMBERS = ("air_c", "water_c", "wind_m_s", "wind_deg", "pressure_hpa", "humidity_pct")


class Weather(NamedTuple):
    """What was observed at the whole second `utc`. None is unknown."""

    utc: int
    air_c: float | None = None
    water_c: float | None = None
    wind_m_s: float | None = None
    """The true wind, not the one felt under way."""
    wind_deg: float | None = None
    """Where it blows from, clockwise from true north."""
    pressure_hpa: float | None = None
    humidity_pct: float | None = None
    condition: str | None = None
    """Words such as `partly cloudy`, in small letters."""

    @property
    def is_empty(self) -> bool:
        return all(value is None for value in self[1:])


def latest_weather(
    observations: Iterable[Weather], utc: int, max_age_s: int = MAX_WEATHER_AGE_S
) -> Weather | None:
    """The newest value of each quantity up to `utc`, leaving out the stale ones.

    It bears the time of the newest observation that it draws on.
    """
    fresh = [each for each in observations if 0 <= utc - each.utc <= max_age_s]
    values: dict[str, Any] = {}
    for each in sorted(fresh, key=lambda each: each.utc):
        if not each.is_empty:
            values |= {name: value for name, value in each._asdict().items() if value is not None}
    return Weather(**values) if values else None


def humidity_from_dew_point(air_c: float, dew_point_c: float) -> float | None:
    """Per cent, over water, by ITU-R P.453. None if the dew point is well above the air's."""

    def log_saturation(celsius: float) -> float:
        return (18.678 - celsius / 234.5) * celsius / (celsius + 257.14)

    if dew_point_c > air_c + 1:
        return None
    return min(100.0, 100 * math.exp(log_saturation(dew_point_c) - log_saturation(air_c)))
