"""Time and position from a GNSS receiver's NMEA, which may be mixed with anything else."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

from pynmeagps import NMEAMessage, NMEAParseError, NMEAReader, NMEATypeError

from rmode_host.files.left_out import LeftOut
from rmode_host.files.text import open_text
from rmode_host.nmea.framing import Framer, Sentence
from rmode_host.utc import SECONDS_PER_DAY

__all__ = ["GnssFix", "GnssTime", "NmeaParser", "read_nmea"]

MEASURED_QUALITIES = range(1, 6)
"""GGA's, short of dead reckoning, a typed position and a simulator's."""
_KINDS = ("GGA", "RMC", "ZDA")
_TIME_OF_DAY = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d|(?<=2359)60)(\.\d*)?")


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
            return self._report(NMEAReader.parse(str(sentence).encode()))
        except (NMEAParseError, NMEATypeError, AttributeError, TypeError, ValueError):
            self._senseless += 1
            return None

    def _report(self, sentence: NMEAMessage) -> GnssTime | GnssFix | None:
        if sentence.msgID == "GGA":
            self._fix_lost = not sentence.quality
            self.void_sentences += self._fix_lost
            return None if self._fix_lost else _fix_of(sentence)
        if sentence.msgID == "RMC":
            self._fix_lost = sentence.status != "A" or getattr(sentence, "posMode", "") == "N"
            self.void_sentences += self._fix_lost
        # ZDA has no status, and without a fix it may come from a receiver's unset calendar.
        if self._fix_lost or not sentence.payload[0]:
            return None
        is_rmc = sentence.msgID == "RMC"
        day = sentence.date if is_rmc else date(sentence.year, sentence.month, sentence.day)
        if not 1980 <= day.year < 2200:
            raise ValueError("no such date")
        days = (day - date(1970, 1, 1)).days
        time = GnssTime.on_day(days, _millisecond_of_day(sentence), sentence.msgID)
        measured = is_rmc and getattr(sentence, "posMode", "") not in ("E", "M", "S")
        return replace(time, place=_place_of(sentence)) if measured else time


def read_nmea(path: str | Path, parser: NmeaParser | None = None) -> Iterator[GnssTime | GnssFix]:
    """Every time and fix in a file, in the file's order."""
    parser = parser or NmeaParser()
    with open_text(path) as file:
        while text := file.read(1 << 16):
            yield from parser.feed(text)


def _place_of(sentence: NMEAMessage) -> tuple[float, float] | None:
    lat, lon = sentence.lat, sentence.lon
    placed = "" not in (lat, lon) and sentence.NS in ("N", "S") and sentence.EW in ("E", "W")
    return (lat, lon) if placed and abs(lat) <= 90 and abs(lon) <= 180 else None


def _fix_of(gga: NMEAMessage) -> GnssFix:
    if not (place := _place_of(gga)):
        raise ValueError("no such place")
    height_m = None if "" in (gga.alt, gga.sep) else gga.alt + gga.sep
    if height_m is not None and not (abs(height_m) < 100_000 and gga.altUnit == "M"):
        raise ValueError("no such height")
    return GnssFix(_millisecond_of_day(gga), gga.quality, *place, height_m)


def _millisecond_of_day(sentence: NMEAMessage) -> int:
    """From the field's text, since pynmeagps has no value for 23:59:60."""
    if not (match := _TIME_OF_DAY.fullmatch(sentence.payload[0])):
        raise ValueError("no such time")
    seconds = 3600 * int(match[1]) + 60 * int(match[2]) + int(match[3])
    return 1000 * seconds + min(round(1000 * float(f"0{match[4] or ''}")), 999)
