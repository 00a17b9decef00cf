"""The lines of a log: their sentences, who heard them, and when."""

import json
import math
import re
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime, tzinfo
from typing import Any, NamedTuple

from rmode_host.files.times import DateOrder
from rmode_host.nmea.framing import Frame, checksum, frames_in
from rmode_host.nmea.gnss import GnssFix, GnssTime, NmeaParser
from rmode_host.nmea.rollover import Rollover, latest_possible_utc
from rmode_host.nmea.stamps import (
    Scale,
    Stamp,
    StampError,
    stamp_around,
    stamp_in_field,
    stamp_in_json,
    stamp_in_pghp,
)
from rmode_host.utc import SECONDS_PER_DAY, YEAR_2200

MAX_LINE_CHARACTERS = 1024
MAX_JSON_CHARACTERS = 8192
"""AIS-catcher can put every decoded field on the line."""

_TAG_BLOCK = re.compile(r"\\(\w{1,4}:[^\\*]*)(?:\*(\w*))?(?=\\)", re.ASCII)
_GROUP_TAG = re.compile(r"g|\d+G\d+")
"""NMEA writes `g:1-2-7001`, and IEC 62320-1 `1G2:7001`."""
_SOURCE_BEFORE = re.compile(r"NMEA0183,([^,]*,[^,]*),")
"""OpenCPN's columns, of which one is the port."""
_SOURCE_AFTER = re.compile(r",([rb]\w{3,})")
"""The US Coast Guard's field for the receiving station."""
_LOOK_AROUND = 256
_OLD_S = 5


class LogLine(NamedTuple):
    frames: list[Frame]
    utc_s: float | None
    """By its own stamp, or else by the log's last time."""
    stamped: bool
    source: str | None = None
    group: str | None = None
    """Ties together the sentences of one message."""


class _Wrapping(NamedTuple):
    """A line, taken apart."""

    frames: list[Frame]
    before: str
    after: str
    tags: dict[str, str]
    tags_intact: bool
    json: dict[str, Any] | None


class LogReader:
    """Takes a log's lines in order, and keeps its time.

    A stamp that cannot be read or trusted ends the time that held until then. A stamp that names
    no zone is set by the last RMC or ZDA that bore such a stamp, or else is in `zone`.

    With `lenient`, for data that no fix rests on, a tag block with a wrong checksum gives the time
    until anything better has: some loggers get every one wrong.
    """

    def __init__(
        self,
        date_order: DateOrder | None = None,
        zone: tzinfo | None = UTC,
        rollover: Rollover | None = None,
        *,
        lenient: bool = False,
    ) -> None:
        self.bad_stamps = 0
        self.first_fault: str | None = None
        """Why the first of `bad_stamps` was."""
        self._date_order, self._zone, self._rollover = date_order, zone, rollover
        self.doubtful_stamps = 0
        """Those that `lenient` let through."""
        self._lenient = lenient
        self._gnss = NmeaParser()
        self._number = 0
        self._utc_s: float | None = None
        self._gnss_s: float | None = None
        """What RMC or ZDA last said, while the receiver has a fix."""
        self._behind_s: dict[Scale, float] = {}

    def read(self, line: str) -> LogLine:
        self._number += 1
        if line.lstrip("\ufeff ").startswith("#"):
            return LogLine([], self._utc_s, False)
        wrapping = _unwrapped(line)
        gnss_s, stamp_s, fault = self._hear_gnss(wrapping.frames), None, None
        doubtful = self._lenient and not (wrapping.tags_intact or gnss_s) and "c" in wrapping.tags
        self.doubtful_stamps += doubtful
        if doubtful:
            wrapping = wrapping._replace(tags_intact=True)
        try:
            if stamp := _stamp_of(wrapping, self._date_order):
                stamp_s = self._utc_of(stamp, gnss_s)
        except StampError as error:
            fault = error
        if stamp_s or gnss_s or fault:
            self._utc_s = stamp_s or gnss_s
        self._lenient &= doubtful or not (stamp_s or gnss_s)
        if fault and not gnss_s:
            self.bad_stamps += 1
            self.first_fault = self.first_fault or f"line {self._number}: {fault}"
        return LogLine(wrapping.frames, self._utc_s, bool(stamp_s or fault), *_sender(wrapping))

    def skip(self) -> None:
        """A line goes unread, and with it any stamp that it bore."""
        self._number += 1
        self._utc_s = None

    def _hear_gnss(self, frames: list[Frame]) -> float | None:
        """The time that these sentences give, if it is news."""
        news_s = None
        for sentence in (frame.sentence for frame in frames if frame.intact):
            report = self._gnss.read(sentence)
            if isinstance(report, GnssTime):
                utc = self._rollover.put_right(report.utc) if self._rollover else report.utc
                news_s = self._gnss_s = utc + report.millisecond / 1000
            elif isinstance(report, GnssFix) and self._gnss_s:
                # GGA has no date, but it shows when RMC has fallen silent.
                fix_s = _nearest(report.millisecond_of_day / 1000, self._gnss_s)
                if fix_s - self._gnss_s > _OLD_S:
                    news_s = self._gnss_s = fix_s
            elif sentence.kind == "RMC":
                if self._utc_s == self._gnss_s:
                    self._utc_s = None
                news_s = self._gnss_s = None
        return news_s

    def _utc_of(self, stamp: Stamp, gnss_s: float | None) -> float | None:
        """`gnss_s` is the time in the sentence that bore the stamp. None if it was no stamp."""
        seconds, scale = stamp
        if scale == Scale.UTC_OR_COUNT:
            earliest_s = (self._gnss_s or 0) - SECONDS_PER_DAY
            return seconds if earliest_s < seconds < latest_possible_utc() else None
        if scale != Scale.UTC and gnss_s:
            self._behind_s[scale] = gnss_s - seconds
        if scale == Scale.TIME_OF_DAY:
            if not (near_s := self._utc_s or gnss_s):
                raise StampError("the stamp has no date, and no RMC or ZDA has given one")
            seconds = _nearest(seconds + self._behind_s.get(scale, 0), gnss_s or near_s)
        elif scale in self._behind_s:
            seconds += self._behind_s[scale]
        elif scale == Scale.LOCAL:
            return self._from_zone(seconds)
        return _possible(seconds)

    def _from_zone(self, seconds: float) -> float:
        if not self._zone:
            raise StampError("the stamp names no time zone; give --timezone")
        local = datetime.fromtimestamp(_possible(seconds), UTC).replace(tzinfo=self._zone)
        # When the clocks go back an hour comes twice.
        both = (local.replace(fold=fold).timestamp() for fold in (0, 1))
        return min(both, key=lambda utc_s: abs(utc_s - (self._utc_s or 0)))


def split_lines(pieces: Iterable[str]) -> Iterator[str]:
    """Lines from text in pieces of any size. Of one that is too long, just enough to show it."""
    held = ""
    after_return = False
    for piece in filter(None, pieces):
        *lines, held = re.split(r"\r\n?|\n", held + piece.removeprefix("\n" * after_return))
        held, after_return = held[: MAX_JSON_CHARACTERS + 1], piece.endswith("\r")
        yield from lines
    yield held


def is_too_long(line: str) -> bool:
    return len(line) > (MAX_JSON_CHARACTERS if '{"' in line else MAX_LINE_CHARACTERS)


def _unwrapped(line: str) -> _Wrapping:
    prefix, fields = _json_in(line)
    if fields is not None:
        values = (each if isinstance(each, list) else [each] for each in fields.values())
        texts = (each for value in values for each in value if isinstance(each, str))
        line = " ".join([prefix, *(each for each in texts if each.startswith(("!", "$", "\\")))])
    frames = list(frames_in(line))
    before, after = (line[: frames[0].begin], line[frames[-1].end :]) if frames else (line, "")
    before, after = before[:MAX_LINE_CHARACTERS], after[:_LOOK_AROUND]
    blocks = _TAG_BLOCK.findall(before)
    tags = dict(tag.partition(":")[::2] for block, _ in blocks for tag in block.split(","))
    intact = all(
        block.isascii() and f"{checksum(block):02X}" == stated.upper() for block, stated in blocks
    )
    # A block that has lost its start or its end may have held a time too.
    intact &= bool(blocks or not frames or not before.endswith("\\"))
    return _Wrapping(frames, _TAG_BLOCK.sub("", before), after, tags, intact, fields)


def _json_in(line: str) -> tuple[str, dict[str, Any] | None]:
    """What comes before a JSON object that ends the line, and the object."""
    prefix, brace, rest = line.partition("{")
    try:
        return prefix, json.loads(brace + rest, parse_float=str, parse_int=str) if brace else None
    except (ValueError, RecursionError):
        return prefix, None


def _stamp_of(wrapping: _Wrapping, date_order: DateOrder | None) -> Stamp | None:
    frames, before, after, tags, tags_intact, fields = wrapping
    if tags_intact and "c" in tags:
        return stamp_in_field(tags["c"], date_order)
    for frame in frames:
        if frame.sentence.body.startswith("PGHP,1,"):
            if not frame.intact:
                raise StampError("$PGHP has a wrong checksum, so its time is not trusted")
            return stamp_in_pghp(frame.sentence.fields)
    stamp = stamp_in_json(fields, date_order) if fields else None
    # The date in a title says when a log began, or was saved.
    if not stamp and (frames or before.lstrip('\ufeff[" ')[:1].isdigit()):
        stamp = stamp_around(before, after, date_order)
    if not stamp and not tags_intact:
        raise StampError("the tag block has a wrong checksum, so its time is not trusted")
    return stamp


def _sender(wrapping: _Wrapping) -> tuple[str | None, str | None]:
    """The source and the group."""
    tags = wrapping.tags if wrapping.tags_intact else {}
    named = _SOURCE_BEFORE.search(wrapping.before) or _SOURCE_AFTER.search(wrapping.after)
    groups = (value.rpartition("-")[2] for key, value in tags.items() if _GROUP_TAG.fullmatch(key))
    return tags.get("s", named[1] if named else None), next(groups, None)


def _nearest(time_of_day_s: float, utc_s: float) -> float:
    return utc_s + math.remainder(time_of_day_s - utc_s, SECONDS_PER_DAY)


def _possible(seconds: float) -> float:
    if not 0 < seconds < YEAR_2200:
        raise StampError("the stamp is not between 1970 and 2200")
    return seconds
