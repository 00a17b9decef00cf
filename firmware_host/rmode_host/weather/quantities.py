"""The quantities that weather files hold: their names, their units and their possible values."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

_SIGNS = str.maketrans({"℃": "c", "℉": "f", "%": "pct", "º": ""})


class Unit(NamedTuple):
    """Ours is `scale` x (theirs - `zero`)."""

    scale: float
    zero: float = 0.0

    def convert(self, value: float) -> float:
        return self.scale * (value - self.zero)


@dataclass(frozen=True)
class Quantity:
    field: str
    least: float
    most: float
    names: tuple[str, ...]
    """What headers call it, squeezed, the least ambiguous first."""
    units: Mapping[str, Unit]
    """By every squeezed spelling. The empty one is there if the unit goes without saying."""
    usual_units: str

    def is_possible(self, value: float) -> bool:
        return self.least <= value <= self.most


def squeeze(text: str) -> str:
    """`Wind speed (km/h)` is `windspeedkmh`."""
    return "".join(filter(str.isalnum, text.translate(_SIGNS).lower()))


def _spelt(units: Mapping[str, Unit]) -> dict[str, Unit]:
    return {word: unit for words, unit in units.items() for word in words.split("|")}


def _names(words: str) -> tuple[str, ...]:
    return tuple(words.split("|"))


_TEMPERATURE = {
    degrees + word: unit
    for word, unit in _spelt(
        {"c|celsius": Unit(1), "f|fahrenheit": Unit(5 / 9, 32), "k|kelvin": Unit(1, 273.15)}
    ).items()
    for degrees in ("", "deg", "degree", "degrees")
}
_SPEED = _spelt(
    {
        "ms|mps|ms1|msec": Unit(1),
        "kmh|kph|kmph|kmhr|kmh1": Unit(1 / 3.6),
        "kn|kt|kts|knot|knots": Unit(1852 / 3600),
        "mph|mih": Unit(1609.344 / 3600),
        "fts|fps": Unit(0.3048),
    }
)
_PRESSURE = _spelt(
    {
        "hpa|mb|mbar|millibar|millibars": Unit(1),
        "pa": Unit(0.01),
        "kpa": Unit(10),
        "bar": Unit(1000),
        "inhg|in|inches": Unit(33.86389),
        "mmhg|torr": Unit(1.333224),
        "psi": Unit(68.94757),
    }
)
_ANGLE = _spelt({"deg|degt|degrees|degreestrue|": Unit(1), "rad|radians": Unit(57.29577951308232)})
_SHARE = _spelt({"pct|percent|rh|": Unit(1), "fraction": Unit(100)})

_AIR = _names(
    "air|airtemperature|airtemp|atmp|tair|tempair|outdoortemperature|outsidetemperature|outtemp"
    "|tempout|temperature2m|temperature|temp|tmp"
)
_WATER = _names(
    "water|watertemperature|watertemp|wtmp|sst|seasurfacetemperature|seawatertemperature"
    "|seatemperature|seatemp|sea"
)
_DEW_POINT = _names("dewpoint|dewpointtemperature|dewpoint2m|dewpt|dewp|dwp")
_WIND = _names("truewindspeed|tws|windspeed|windspeed10m|windspd|wspd|wind")
_DIRECTION = _names(
    "truewinddirection|twd|windfromdirection|winddirection|winddirection10m|winddir|windfrom"
    "|wdir|wd|wind"
)
_BAROMETER = _names(
    "pressure|airpressure|stationpressure|surfacepressure|barometricpressure|atmosphericpressure"
    "|barometer|baro|barom|pres|press|bar|sealevelpressure|pressuremsl|mslp|slp"
)
_HUMIDITY = _names(
    "relativehumidity|relativehumidity2m|outdoorhumidity|outhumidity|humidity|relh|rhum|hum|rh"
)

# The limits lie beyond the records at sea level, and short of every code for a missing value.
QUANTITIES = {
    "air": Quantity("air_c", -70, 60, _AIR, _TEMPERATURE, "C, F or K"),
    "water": Quantity("water_c", -5, 45, _WATER, _TEMPERATURE, "C, F or K"),
    "dew-point": Quantity("dew_point_c", -70, 40, _DEW_POINT, _TEMPERATURE, "C, F or K"),
    "wind": Quantity("wind_m_s", 0, 90, _WIND, _SPEED, "m/s, km/h, kn or mph"),
    "direction": Quantity("wind_deg", 0, 360, _DIRECTION, _ANGLE, "deg or rad"),
    "pressure": Quantity(
        "pressure_hpa", 500, 1100, _BAROMETER, _PRESSURE, "hPa, Pa, kPa, bar, inHg or mmHg"
    ),
    "humidity": Quantity("humidity_pct", 0, 100, _HUMIDITY, _SHARE, "% or fraction"),
}
