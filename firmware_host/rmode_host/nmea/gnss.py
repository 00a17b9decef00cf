"""Time and position from a GNSS receiver's NMEA, which may be mixed with anything else."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from rmode_host.files.left_out import LeftOut
from rmode_host.files.text import open_text
from rmode_host.nmea.framing import Framer, Sentence
from rmode_host.utc import SECONDS_PER_DAY

__all__ = ["GnssFix", "GnssTime", "NmeaParser", "read_nmea"]

MEASURED_QUALITIES = range(1, 6)
"""GGA's, short of dead reckoning, a typed position and a simulator's."""
_KINDS = ("GGA", "RMC", "ZDA")
_TIME_OF_DAY = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d|(?<=2359)60)(\.\d*)?")
_DEGREES_AND_MINUTES = re.compile(r"-?(\d{2,3})(\d\d\.\d*)")
_NORTH, _EAST = {"N": 1, "S": -1}, {"E": 1, "W": -1}


@dataclass(frozen=True)
class GnssTime:
    """From RMC or ZDA, while the receiver has a fix."""

    utc: int
    millisecond: int
    inserted: bool = False
    """This is 23:59:60, and `utc` is that of 23:59:59."""
    sentence: str = field(default="RMC", compare=False)
    place: tuple[float, float] | None = field(default=None, compare=False)
    """RMC's latitude and longitude, if they were measured."""

    @classmethod
    def on_day(cls, days_since_1970: int, millisecond_of_day: int, sentence: str) -> "GnssTime":
        second, millisecond = divmod(millisecond_of_day, 1000)
        inserted = second == SECONDS_PER_DAY
        utc = days_since_1970 * SECONDS_PER_DAY + second - inserted
        return cls(utc, millisecond, inserted, sentence)


@dataclass(frozen=True)
class GnssFix:
    """From GGA, which has no date."""

    millisecond_of_day: int
    """From 86,400,000 up in an inserted leap second."""
    quality: int
    """4 is RTK with its integers fixed, and 5 RTK float."""
    lat: float
    lon: float
    height_m: float | None
    """Above the ellipsoid; None unless both altitude and geoid separation are given."""


class NmeaParser:
    """Takes text in pieces of any size. A sentence without a right checksum is ignored."""

    def __init__(self) -> None:
        self._framer = Framer(_KINDS)
        self._fix_lost = False
        self._senseless = 0
        self.void_sentences = 0
        """GGA and RMC that said that there is no fix."""

    @property
    def damaged_sentences(self) -> int:
        return self._framer.damaged + self._framer.unchecked + self._senseless

    @property
    def left_out(self) -> LeftOut:
        return LeftOut({"with no fix": self.void_sentences, "damaged": self.damaged_sentences})

    def feed(self, text: str) -> list[GnssTime | GnssFix]:
        return [report for each in self._framer.feed(text) if (report := self.read(each))]

    def read(self, sentence: Sentence) -> GnssTime | GnssFix | None:
        """As `feed`, for a sentence of any kind that is already framed."""
        if sentence.kind not in _KINDS:
            return None
        try:
            return self._report(sentence.kind, sentence.fields)
        except (IndexError, OverflowError, ValueError):
            self._senseless += 1
            return None

    def _report(self, kind: str, fields: list[str]) -> GnssTime | GnssFix | None:
        mode = "".join(fields[11:12])  # RMC has had it since NMEA 2.3.
        if kind == "RMC":
            self._fix_lost = fields[1] != "A" or mode == "N"
        elif kind == "GGA":
            self._fix_lost = not int(fields[5] or 0)
        self.void_sentences += self._fix_lost and kind != "ZDA"
        # ZDA has no status, and without a fix it may come from a receiver's unset calendar.
        if self._fix_lost:
            return None
        if kind == "GGA":
            return _fix_of(fields)
        if not fields[0]:
            return None
        day = _rmc_date(fields[8]) if kind == "RMC" else date(*(int(fields[n]) for n in (3, 2, 1)))
        if not 1980 <= day.year < 2200:
            raise ValueError("no such date")
        time = GnssTime.on_day((day - date(1970, 1, 1)).days, _millisecond_of_day(fields[0]), kind)
        measured = kind == "RMC" and mode not in ("E", "M", "S")
        return replace(time, place=_place_of(*fields[2:6])) if measured else time


def read_nmea(path: str | Path, parser: NmeaParser | None = None) -> Iterator[GnssTime | GnssFix]:
    """Every time and fix in a file, in the file's order."""
    parser = parser or NmeaParser()
    with open_text(path) as file:
        while text := file.read(1 << 16):
            yield from parser.feed(text)


def _rmc_date(text: str) -> date:
    if not (len(text) == 6 and text.isdecimal()):
        raise ValueError("no such date")
    year = int(text[4:])
    return date(year + (1900 if year > 68 else 2000), int(text[2:4]), int(text[:2]))


def _place_of(lat: str, north: str, lon: str, east: str) -> tuple[float, float] | None:
    place = _degrees(lat) * _NORTH.get(north, math.nan), _degrees(lon) * _EAST.get(east, math.nan)
    return place if abs(place[0]) <= 90 and abs(place[1]) <= 180 else None


def _degrees(text: str) -> float:
    match = _DEGREES_AND_MINUTES.fullmatch(text)
    return round(int(match[1]) + float(match[2]) / 60, 10) if match else math.nan


def _fix_of(gga: list[str]) -> GnssFix:
    if not (place := _place_of(*gga[1:5])):
        raise ValueError("no such place")
    altitude, unit, separation = gga[8], gga[9], gga[10]
    height_m = float(altitude) + float(separation) if altitude and separation else None
    if height_m is not None and not (abs(height_m) < 100_000 and unit == "M"):
        raise ValueError("no such height")
    return GnssFix(_millisecond_of_day(gga[0]), int(gga[5]), *place, height_m)


def _millisecond_of_day(text: str) -> int:
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        raise ValueError("no such time")
    seconds = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
    return 1000 * seconds + min(round(1000 * float(f"0{match[4] or ''}")), 999)
