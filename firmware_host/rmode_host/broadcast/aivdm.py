"""Whole AIS messages, and when they came, from the lines of a receiver or of its log."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import NamedTuple

from rmode_gateware.ais_plan import HEADER_BITS
from rmode_host.ais.sentences import unarmour
from rmode_host.files.times import DateOrder
from rmode_host.nmea.logs import LogLine, LogReader, is_too_long
from rmode_host.nmea.rollover import Rollover

# Navico's GoFree adds a field after the fill bits.
_FRAGMENT = re.compile(
    r"(?P<talker>..VD[MO]),(?P<count>[1-9]),(?P<index>[1-9]),(?P<sequence>\d{0,2}),"
    r"(?P<channel>\w?),(?P<text>[0-W`-w]*),(?P<fill>[0-5])(?:,.*)?",
    re.ASCII,
)
# AIS has no check over a whole message, and sequence IDs come round after twenty lines. So a
# fragment that waited longer could be joined to another message's.
_FRAGMENT_LINES = 16
_FRAGMENT_S = 2


class Heard(NamedTuple):
    message: bytes
    utc_s: float | None


@dataclass
class _Partial:
    """Two are equal if one only repeats the other."""

    key: tuple[str, ...]
    source: str | None
    group: str | None
    utc_s: float | None = field(compare=False)
    texts: tuple[str, ...] = ()
    sentence: int = field(default=0, compare=False)
    """The count of sentences when its last fragment came."""

    def goes_on_in(self, key: tuple[str, ...], index: int, line: LogLine) -> bool:
        pairs = (self.source, line.source), (self.group, line.group)
        apart_s = abs(self.utc_s - line.utc_s) if self.utc_s and line.utc_s else 0
        return (
            (self.key, len(self.texts)) == (key, index - 1)
            and all(ours == theirs for ours, theirs in pairs if ours and theirs)
            # A group's time is often on its first line alone.
            and (apart_s <= _FRAGMENT_S or bool(line.group and not line.stamped))
        )


class AivdmReader:
    """Takes a line at a time, and holds no more than a few fragments.

    `counts` has `messages`, and what was dropped: `damaged` sentences, `long` lines, `lone`
    fragments, and each `bad_stamp`. Lines that are not AIS are passed over.
    """

    def __init__(
        self, date_order: DateOrder | None = None, rollover: Rollover | None = None
    ) -> None:
        self.counts: Counter[str] = Counter()
        self._log = LogReader(date_order, rollover=rollover)
        self._waiting: list[_Partial] = []
        self._sentences = 0

    @property
    def time_fault(self) -> str | None:
        """Why the first stamp that could not be read or trusted was not."""
        return self._log.first_fault

    def read(self, line: str, utc_s: float | None = None) -> list[Heard]:
        """The messages that this line ends, at `utc_s` if given, or else at the log's own time."""
        if is_too_long(line):
            self.counts["long"] += 1
            self._log.skip()
            return []
        logged, heard = self._log.read(line), []
        if utc_s is not None:
            logged = logged._replace(utc_s=utc_s, stamped=True)
        elif self._log.bad_stamps:
            self.counts["bad_stamp"] = self._log.bad_stamps
        for frame in logged.frames:
            if frame.sentence.kind not in ("VDM", "VDO"):
                continue
            if not (frame.intact and (fragment := _FRAGMENT.fullmatch(frame.sentence.body))):
                self.counts["damaged"] += 1
            elif message := self._join(fragment, logged):
                heard.append(message)
        return heard

    def feed(self, line: str, utc_s: float | None = None) -> Heard | None:
        """As `read`, for lines that end one message at most. Any others are counted as `extra`."""
        heard = self.read(line, utc_s)
        self.counts.update("extra" for _ in heard[1:])
        return heard[0] if heard else None

    def finish(self) -> None:
        """Count the fragments that still wait."""
        self._drop(self._waiting)

    def _join(self, fragment: re.Match[str], line: LogLine) -> Heard | None:
        self._sentences += 1
        oldest = self._sentences - _FRAGMENT_LINES
        self._drop([each for each in self._waiting if each.sentence < oldest])
        key, index = (
            fragment.group("talker", "count", "sequence", "channel"),
            int(fragment["index"]),
        )
        partial = _Partial(key, line.source, line.group, line.utc_s)
        if index > 1:
            fits = [each for each in self._waiting if each.goes_on_in(key, index, line)]
            # If it could be either of two senders', a guess would pass for a message.
            if len({each.texts for each in fits}) != 1:
                self._drop(fits)
                self.counts["lone"] += 1
                return None
            self._waiting.remove(partial := fits[0])
            if line.stamped or not line.group:
                partial.utc_s = line.utc_s
        partial.texts, partial.sentence = (*partial.texts, fragment["text"]), self._sentences
        if index < int(fragment["count"]):
            self._drop([each for each in self._waiting if each == partial])
            self._waiting.append(partial)
            return None
        text, fill_bits = "".join(partial.texts), int(fragment["fill"])
        if 6 * len(text) - fill_bits < HEADER_BITS:
            self.counts["damaged"] += 1
            return None
        self.counts["messages"] += 1
        return Heard(unarmour(text, fill_bits), partial.utc_s)

    def _drop(self, partials: list[_Partial]) -> None:
        self.counts.update("lone" for each in partials for _ in each.texts)
        self._waiting = [each for each in self._waiting if each not in partials]
