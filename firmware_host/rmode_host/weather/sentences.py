"""What each NMEA 0183 sentence says of the weather, and of the ship that carries the sensors."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from rmode_host.nmea.framing import Sentence
from rmode_host.weather.quantities import QUANTITIES, squeeze

_Values = dict[str, float | None]
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)")
_TEMPERATURE = {"C": "c", "F": "f", "K": "k"}
_UNITS = {
    "air": _TEMPERATURE,
    "water": _TEMPERATURE,
    "dew-point": _TEMPERATURE,
    "wind": {"N": "kn", "M": "ms", "K": "kmh", "S": "mph"},
    "pressure": {"B": "bar", "P": "pa", "H": "hpa", "I": "inhg", "M": "mmhg"},
    "humidity": {"P": "pct"},
}
# XDR also carries engines, cabins and wind chill, so a transducer counts only by its name.
_TRANSDUCERS = {
    "air": ("C", re.compile(r"air|airtemp\w*|tempair|(env)?out(air|side|door)(t|temp)?")),
    "water": ("C", re.compile(r"(env)?(sea|water|seawater)(t|temp)?|tempwater|wthi")),
    "pressure": ("P", re.compile(r"baro\w*|(env)?atmos\w*|air(pres\w*)?|stnp")),
    "humidity": ("H", re.compile(r"hum(idity)?|rh|air(hum\w*)?|(env)?out(air|side|door)(h|hum)?")),
}
_WIND_SPEED = re.compile(r"(app(arent)?)?wind(sp(ee)?d)?(avg)?|aws")
_WIND_ANGLE = re.compile(r"(app(arent)?)?wind(dir(ection)?|angle)?(avg)?|awa")
_SEA_LEVEL_HPA = 850, 1100


class Reading(NamedTuple):
    values: dict[str, float]
    impossible: int
    """How many fields held what no weather has."""


class _Fields:
    """Numbered from 1, as the standard has them. An absent, odd or impossible one is None."""

    def __init__(self, body: str) -> None:
        self.texts = [text.strip() for text in body.split(",")]
        self.impossible = 0

    def __getitem__(self, index: int) -> str:
        return self.texts[index] if index < len(self.texts) else ""

    def number(self, index: int) -> float | None:
        return float(self[index]) if _NUMBER.fullmatch(self[index]) else None

    def angle(self, index: int) -> float | None:
        number = self.number(index)
        return number if number is not None and 0 <= number <= 360 else None

    def eastward(self, index: int) -> float | None:
        angle, sign = self.angle(index), {"E": 1, "W": -1}.get(self[index + 1])
        return None if angle is None or sign is None else sign * angle

    def measure(self, key: str, *indices: int, letter: str = "") -> float | None:
        """The first of these fields that is filled, in the unit that follows it."""
        quantity = QUANTITIES[key]
        for index in indices:
            number, unit = self.number(index), _UNITS[key].get(letter or self[index + 1])
            if number is not None and unit:
                value = quantity.units[unit].convert(number)
                if quantity.is_possible(value):
                    return value
                if key == "pressure" and (hpa := _mislabelled_hpa(self[index])):
                    return hpa
                self.impossible += 1
        return None

    def pressure(self, inches: int, bars: int) -> float | None:
        """From the field that has the finer last digit."""
        inch_places, bar_places = (len(self[at].partition(".")[2]) for at in (inches, bars))
        order = (bars, inches) if bar_places >= inch_places + 2 else (inches, bars)
        return self.measure("pressure", *order)

    def groups(self, kind: str) -> Iterator[tuple[int, str]]:
        """XDR's transducers of one kind: each one's value field and name.

        Some instruments slip in stray fields, so a group of four may start anywhere.
        """
        for start in range(1, len(self.texts) - 2):
            if self[start] == kind and self.number(start + 1) is not None:
                yield start + 1, squeeze(self[start + 3])


def _mislabelled_hpa(text: str) -> float | None:
    """Barometers mix up bar, hPa and Pa, of which only one can give a pressure at sea."""
    readings = (float(text) * scale for scale in (1000, 1, 0.01) if text.strip("9."))
    return next((hpa for hpa in readings if _SEA_LEVEL_HPA[0] <= hpa <= _SEA_LEVEL_HPA[1]), None)


def _mwv(fields: _Fields) -> _Values:
    """Both kinds are measured from the bow: T is not from true north. Old ones have no status."""
    kind = {"R": "apparent", "T": "theoretical"}.get(fields[2])
    if not kind or fields[5] not in ("A", ""):
        return {}
    return {f"{kind}_deg": fields.angle(1), f"{kind}_m_s": fields.measure("wind", 3)}


def _off_the_bow(kind: str, fields: _Fields) -> _Values:
    """VWR and VWT, whose angle is to the left or the right."""
    angle, sign = fields.angle(1), {"R": 1, "L": -1}.get(fields[2])
    return {
        f"{kind}_deg": None if angle is None or sign is None else sign * angle % 360,
        f"{kind}_m_s": fields.measure("wind", 3, 5, 7),
    }


def _mhu(fields: _Fields) -> _Values:
    return {
        "humidity_pct": fields.measure("humidity", 1, letter="P"),
        "dew_point_c": fields.measure("dew-point", 3),
    }


def _mwd(fields: _Fields, first: int = 1) -> _Values:
    return {
        "wind_deg": fields.angle(first),
        "wind_magnetic_deg": fields.angle(first + 2),
        "wind_m_s": fields.measure("wind", first + 4, first + 6),
    }


def _mda(fields: _Fields) -> _Values:
    return _mwd(fields, first=13) | {
        "pressure_hpa": fields.pressure(1, 3),
        "air_c": fields.measure("air", 5),
        "water_c": fields.measure("water", 7),
        "humidity_pct": fields.measure("humidity", 9, letter="P"),
        "dew_point_c": fields.measure("dew-point", 11),
    }


def _xdr(fields: _Fields) -> _Values:
    values: _Values = {}
    for key, (kind, names) in _TRANSDUCERS.items():
        # A weather instrument may number its transducers; the first of each kind is outdoors.
        firsts = ("", "0") if fields[0].startswith("WI") and key != "water" else ()
        ours = [at for at, name in fields.groups(kind) if names.fullmatch(name) or name in firsts]
        values[QUANTITIES[key].field] = fields.measure(key, *ours)
    if speed := _wind_transducer(fields, "S", _WIND_SPEED):
        values["apparent_m_s"] = fields.measure("wind", speed)
    if (angle := _wind_transducer(fields, "A", _WIND_ANGLE)) and fields[angle + 1] == "D":
        degrees = float(fields[angle])
        values["apparent_deg"] = degrees % 360 if -180 <= degrees <= 360 else None
    return values


def _wind_transducer(fields: _Fields, kind: str, names: re.Pattern[str]) -> int | None:
    """The field of the mean wind. Vaisala numbers the least, the mean and the greatest in turn."""
    groups = {name: at for at, name in fields.groups(kind)}
    wanted = [name for name in groups if names.fullmatch(name)]
    if fields[0].startswith("WI"):
        numbers = sorted(filter(str.isdigit, groups), key=int)
        wanted += [numbers[1]] if len(numbers) == 3 else ["1"]
        # A lone angle may be a compass's.
        wanted += ["0", ""] if len(groups) == 1 and kind == "S" else []
    return next((groups[name] for name in wanted if name in groups), None)


def _hdg(fields: _Fields) -> _Values:
    sensor_deg, deviation_deg = fields.angle(1), fields.eastward(2) or 0
    return {
        "heading_magnetic_deg": None if sensor_deg is None else sensor_deg + deviation_deg,
        "variation_deg": fields.eastward(4),
    }


def _rmc(fields: _Fields) -> _Values:
    if fields[2] != "A" or fields[12] == "N":
        return {}
    return {
        "speed_m_s": fields.measure("wind", 7, letter="N"),
        "course_deg": fields.angle(8),
        "variation_deg": fields.eastward(10),
    }


def _vtg(fields: _Fields) -> _Values:
    if fields[9] == "N":
        return {}
    return {"course_deg": fields.angle(1), "speed_m_s": fields.measure("wind", 5, 7)}


SENTENCES: dict[str, Callable[[_Fields], _Values]] = {
    "MWV": _mwv,
    "MWD": _mwd,
    "MDA": _mda,
    "XDR": _xdr,
    "MTW": lambda fields: {"water_c": fields.measure("water", 1)},
    "MTA": lambda fields: {"air_c": fields.measure("air", 1)},
    "MHU": _mhu,
    "MMB": lambda fields: {"pressure_hpa": fields.pressure(1, 3)},
    "VWR": lambda fields: _off_the_bow("apparent", fields),
    "VWT": lambda fields: _off_the_bow("theoretical", fields),
}
OF_THE_SHIP: dict[str, Callable[[_Fields], _Values]] = {
    "HDG": _hdg,
    "HDM": lambda fields: {"heading_magnetic_deg": fields.angle(1)},
    "THS": lambda fields: {"heading_deg": fields.angle(1)} if fields[2] == "A" else {},
    "HDT": lambda fields: {"heading_deg": fields.angle(1)},
    "VHW": lambda fields: {"heading_deg": fields.angle(1)},
    "RMC": _rmc,
    "VTG": _vtg,
}
SENTENCES |= OF_THE_SHIP


def reading_of(sentence: Sentence) -> Reading:
    fields = _Fields(sentence.body)
    values = SENTENCES[sentence.kind](fields) if sentence.kind in SENTENCES else {}
    known = {name: value for name, value in values.items() if value is not None}
    return Reading(known, fields.impossible)
