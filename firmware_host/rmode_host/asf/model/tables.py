"""Tables 1 to 4 of Wang, Zhang and Sun, Sensors 17(4):736, 2017: ASF by one kind of weather."""

import math
from collections.abc import Iterable, Mapping
from enum import StrEnum
from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rmode_host.asf.model.features import Seconds, WeatherHistory
from rmode_host.geodesy import Floats
from rmode_host.weather import Weather
from rmode_host.weather.observation import COMPASS

BANDS = 4
_CALM = "calm"
_CALM_M_S = 0.25


class Factor(StrEnum):
    TEMPERATURE = "temperature"
    WIND_SPEED = "wind-speed"
    WIND_DIRECTION = "wind-direction"
    CONDITION = "condition"


_FIELDS = dict(zip(Factor, ("air_c", "wind_m_s", "wind_deg", "condition"), strict=True))


class TableRow(NamedTuple):
    """The measurements in one class of weather."""

    label: str
    measurements: int
    least_m: float
    most_m: float
    shares_pct: tuple[float, ...]
    """In each band."""
    likeliest_mean_m: float
    """Of those in the fullest band: the paper's average."""
    mean_m: float
    quantiles_m: tuple[float, ...]
    """At 2.5, 25, 50, 75 and 97.5 %."""


class Table(NamedTuple):
    factor: Factor
    edges_m: tuple[float, ...]
    """Of the bands. The first and last also take whatever lies beyond them."""
    rows: list[TableRow]


def class_of(factor: Factor, value: float | str) -> str:
    """Whole degrees, whole metres a second, a point of the compass, or the condition's words."""
    if isinstance(value, str):
        return value
    if factor == Factor.WIND_DIRECTION:
        return COMPASS[math.floor(value / 22.5 + 0.5) % len(COMPASS)]
    return str(math.floor(value + 0.5))


def tabulate(
    utc: ArrayLike,
    asf_m: ArrayLike,
    weather: Iterable[Weather],
    held: Mapping[Factor, str] | None = None,
) -> list[Table]:
    """A table for each factor, of the measurements during which it was known.

    The paper varies one factor with the rest held still. `held` gives the classes to hold them
    in; each table ignores the one for its own factor.
    """
    seconds, values_m = np.asarray(utc, np.int64), np.asarray(asf_m, np.float64)
    known, history = np.isfinite(values_m), WeatherHistory(weather)
    classes = {factor: _classes(history, factor, seconds) for factor in Factor}
    edges_m, tables = _edges_m(values_m[known]), []
    for factor, (labels, codes) in classes.items():
        kept = known.copy()
        for other, label in (held or {}).items():
            if other != factor:
                their_labels, their_codes = classes[other]
                kept &= label in their_labels and their_codes == their_labels.index(label)
        groups = ((label, values_m[kept & (codes == code)]) for code, label in enumerate(labels))
        rows = [_row(label, group_m, edges_m) for label, group_m in groups if len(group_m)]
        tables.append(Table(factor, edges_m, rows))
    return tables


def _classes(history: WeatherHistory, factor: Factor, utc: Seconds) -> tuple[list[str], Seconds]:
    """The labels in order, and the place among them of each moment's; -1 if it is unknown."""
    values, held = history.lookup(_FIELDS[factor], utc)
    each = [None if value is None else class_of(factor, value) for value in values]
    labels = sorted({label for label in each if label is not None})
    if factor == Factor.WIND_DIRECTION:
        labels = [*COMPASS, _CALM]
    elif factor != Factor.CONDITION:
        labels.sort(key=int)
    places = {label: place for place, label in enumerate(labels)}
    codes = np.array([-1 if label is None else places[label] for label in each], np.int64)[held]
    if factor == Factor.WIND_DIRECTION:
        speeds_m_s, held = history.lookup("wind_m_s", utc)
        codes[(np.array(speeds_m_s, float) < _CALM_M_S)[held]] = places[_CALM]
    return labels, codes


def _edges_m(asf_m: Floats) -> tuple[float, ...]:
    """The narrowest round bands that hold all but the farthest hundredth."""
    low_m, high_m = np.quantile(asf_m, [0.005, 0.995]) if len(asf_m) else (0, 0)
    widths_m = (step * 10.0**power for power in count(-2) for step in (1, 2, 5))
    width_m = next(each for each in widths_m if (low_m // each + BANDS) * each >= high_m)
    return tuple(round(float(low_m // width_m + n) * width_m, 2) for n in range(BANDS + 1))


def _row(label: str, asf_m: Floats, edges_m: tuple[float, ...]) -> TableRow:
    bands = np.searchsorted(edges_m[1:-1], asf_m, side="right")
    counts = np.bincount(bands, minlength=BANDS)
    return TableRow(
        label,
        len(asf_m),
        float(asf_m.min()),
        float(asf_m.max()),
        tuple((100 * counts / len(asf_m)).tolist()),
        float(asf_m[bands == counts.argmax()].mean()),
        float(asf_m.mean()),
        tuple(np.quantile(asf_m, [0.025, 0.25, 0.5, 0.75, 0.975]).tolist()),
    )
