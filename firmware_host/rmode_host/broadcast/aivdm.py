"""Whole AIS messages, and when they came, from the lines of a receiver or of its log."""

import re
from collections import Counter
from typing import NamedTuple

from rmode_gateware.ais_plan import HEADER_BITS
from rmode_host.ais.sentences import unarmour
from rmode_host.files.times import DateOrder
from rmode_host.nmea.framing import Frame, frames_in
from rmode_host.nmea.gnss import GnssTime, NmeaParser
from rmode_host.nmea.logs import MAX_LINE_CHARACTERS, stamp_of, tags_in

_FRAGMENT = re.compile(
    r"(?P<talker>[A-Z]{2}VD[MO]),(?P<count>[1-9]),(?P<index>[1-9]),(?P<sequence>\d{0,2}),"
    r"(?P<channel>\w?),(?P<text>[0-W`-w]*),(?P<fill>[0-5])",
    re.ASCII,
)
# AIS has no check over a whole message, and sequence IDs come round after twenty lines. So a
# fragment that waited longer could be joined to another message's.
_FRAGMENT_LINES = 16
_FRAGMENT_S = 2


class Heard(NamedTuple):
    message: bytes
    utc_s: float | None


class _Partial(NamedTuple):
    texts: tuple[str, ...]
    line: int
    utc_s: float | None


class AivdmReader:
    """Takes a line at a time, and holds no more than a few fragments.

    `counts` has `messages`, and what was dropped: `damaged` lines, `long` ones, and `lone`
    fragments. Lines that are not AIS are passed over.
    """

    def __init__(self, date_order: DateOrder | None = None) -> None:
        self.counts: Counter[str] = Counter()
        self.time_fault: str | None = None
        """Why the first prefix that looked like a time could not be read."""
        self._date_order = date_order
        self._gnss = NmeaParser()
        self._partial: dict[tuple[str, ...], _Partial] = {}
        self._line = self._sentences = 0
        self._log_utc_s: float | None = None

    def feed(self, line: str, utc_s: float | None = None) -> Heard | None:
        """The message that this line ends, at `utc_s` if given, or else at the log's own time."""
        self._line += 1
        if len(line) > MAX_LINE_CHARACTERS:
            self.counts["long"] += 1
            return None
        if not line or line.lstrip("\ufeff ").startswith("#"):
            return None
        frame = next((f for f in frames_in(line) if f.sentence.kind in ("VDM", "VDO")), None)
        sentence = _FRAGMENT.fullmatch(frame.sentence.body) if frame and frame.intact else None
        tags = tags_in(line[: frame.begin] if frame else line)
        if tags is None or (frame and not sentence):
            self.counts["damaged"] += 1
            return None
        if utc_s is None:
            utc_s = self._log_utc_s = self._time_of(line, frame, tags) or self._log_utc_s
        return self._join(sentence, utc_s) if sentence else None

    def finish(self) -> None:
        """Count the fragments that still wait."""
        for key in list(self._partial):
            self._drop(key)

    def _time_of(self, line: str, frame: Frame | None, tags: dict[str, str]) -> float | None:
        stamp = stamp_of(line, frame, tags, self._date_order)
        if stamp.fault and not self.time_fault:
            self.time_fault = f"line {self._line}: {stamp.fault}"
        if stamp.utc_s or frame:
            return stamp.utc_s
        times = [each for each in self._gnss.feed(line + "\n") if isinstance(each, GnssTime)]
        return times[-1].utc + times[-1].millisecond / 1000 if times else None

    def _join(self, sentence: re.Match[str], utc_s: float | None) -> Heard | None:
        self._sentences += 1
        for key, waiting in list(self._partial.items()):
            if self._sentences - waiting.line > _FRAGMENT_LINES:
                self._drop(key)
        count, index = int(sentence["count"]), int(sentence["index"])
        key = sentence.group("talker", "count", "sequence", "channel")
        earlier = self._partial.get(key)
        if earlier and (len(earlier.texts) != index - 1 or _far_apart(earlier.utc_s, utc_s)):
            self._drop(key)
        texts = self._partial.pop(key).texts if key in self._partial else ()
        if len(texts) != index - 1:
            self.counts["lone"] += 1
            return None
        texts += (sentence["text"],)
        if index < count:
            self._partial[key] = _Partial(texts, self._sentences, utc_s)
            return None
        text, fill_bits = "".join(texts), int(sentence["fill"])
        if 6 * len(text) - fill_bits < HEADER_BITS:
            self.counts["damaged"] += 1
            return None
        self.counts["messages"] += 1
        return Heard(unarmour(text, fill_bits), utc_s)

    def _drop(self, key: tuple[str, ...]) -> None:
        self.counts["lone"] += len(self._partial.pop(key).texts)


def _far_apart(first_s: float | None, second_s: float | None) -> bool:
    return first_s is not None and second_s is not None and abs(second_s - first_s) > _FRAGMENT_S
