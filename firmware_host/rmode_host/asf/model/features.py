"""The numbers that a model draws from the weather."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from rmode_host.errors import InputError
from rmode_host.propagation import Air
from rmode_host.weather import MAX_WEATHER_AGE_S, Weather

Seconds = NDArray[np.int64]
CONDITION = "condition:"
"""With a condition's words after it, names a feature that is 1 in that weather and else 0."""


def _refractivity(air_c: float, pressure_hpa: float, humidity_pct: float) -> float:
    try:
        return Air(air_c, pressure_hpa, humidity_pct).refractivity
    except InputError:
        return math.nan


# Each is a function of these fields of an observation.
FEATURES: dict[str, tuple[tuple[str, ...], Callable[..., float]]] = {
    "refractivity": (("air_c", "pressure_hpa", "humidity_pct"), _refractivity),
    "air_c": (("air_c",), float),
    "water_c": (("water_c",), float),
    "air_less_water_c": (("air_c", "water_c"), lambda air_c, water_c: air_c - water_c),
    "pressure_hpa": (("pressure_hpa",), float),
    "humidity_pct": (("humidity_pct",), float),
    "wind_m_s": (("wind_m_s",), float),
    "wind_squared": (("wind_m_s",), lambda speed: speed**2),
    "north_wind_m_s": (("wind_m_s", "wind_deg"), lambda v, deg: v * math.cos(math.radians(deg))),
    "east_wind_m_s": (("wind_m_s", "wind_deg"), lambda v, deg: v * math.sin(math.radians(deg))),
}


def is_feature(name: str) -> bool:
    return name in FEATURES or name.startswith(CONDITION)


def feature_of(weather: Weather, name: str) -> float:
    """NaN if the observation lacks what it takes."""
    if name.startswith(CONDITION):
        return float(name == CONDITION + weather.condition) if weather.condition else math.nan
    fields, function = FEATURES[name]
    values = [getattr(weather, field) for field in fields]
    if "wind_deg" in fields and weather.wind_m_s == 0:
        return 0.0  # A calm has no direction, and needs none.
    return math.nan if None in values else function(*values)


class WeatherHistory:
    """Looks up what was known at many moments at once, as `latest_weather` does for one."""

    def __init__(self, observations: Iterable[Weather]) -> None:
        self._observations = sorted(observations, key=lambda each: each.utc)
        utc = np.array([each.utc for each in self._observations], np.int64)
        self._fields: dict[str, tuple[Seconds, list[float | str | None]]] = {}
        for place, field in enumerate(Weather._fields[1:], 1):
            known = np.array([each[place] is not None for each in self._observations], bool)
            values = [each[place] for each in self._observations if each[place] is not None]
            self._fields[field] = utc[known], [*values, None]

    def lookup(self, field: str, utc: Seconds) -> tuple[Sequence[float | str | None], Seconds]:
        """The field's values, and which of them held at each moment. The last, at -1, is None."""
        times, values = self._fields[field]
        newest = np.searchsorted(times, utc, side="right") - 1
        if len(times):
            newest[utc - times[newest] > MAX_WEATHER_AGE_S] = -1
        return values, newest

    def at(self, utc: Seconds) -> tuple[list[Weather], Seconds]:
        """The distinct states of the weather, and which of them held at each moment."""
        lookups = [self.lookup(field, utc) for field in self._fields]
        held = np.column_stack([index for _, index in lookups])
        order = np.argsort(utc, kind="stable")
        changes = np.append(True, np.diff(held[order], axis=0).any(axis=1))
        state = np.empty(len(utc), np.int64)
        state[order] = np.cumsum(changes) - 1
        firsts = order[changes]
        columns = [[values[i] for i in index[firsts].tolist()] for values, index in lookups]
        return list(map(Weather._make, zip(utc[firsts].tolist(), *columns, strict=True))), state
