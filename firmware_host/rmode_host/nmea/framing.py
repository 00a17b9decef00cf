"""The one reader and the one writer of NMEA 0183's frame: start, body, `*` and checksum."""

import re
from collections.abc import Collection, Iterator
from functools import reduce
from operator import xor
from typing import NamedTuple

_MAX_BODY = 1000
"""The standard allows 79 characters, but weather instruments and AIS software send far more."""
_START = r"(?P<start>[$!])(?P<body>[A-Z-][A-Z0-9-]{3,7},"
_FRAME = re.compile(rf"{_START}[ \"#%-)+-~]{{0,{_MAX_BODY}}})(?:\*(?P<checksum>[0-9A-Fa-f]{{2}}))?")
_LONGEST_FRAME = _MAX_BODY + 16


class Sentence(NamedTuple):
    start: str
    body: str
    """What lies between the start character and `*`."""

    @property
    def address(self) -> str:
        return self.body.partition(",")[0]

    @property
    def kind(self) -> str:
        """The address without its talker, as `RMC`. A maker's own keeps all of it, as `PGHP`."""
        is_proprietary = self.start == "$" and self.body.startswith("P")
        return self.address if is_proprietary else self.address[2:]

    @property
    def fields(self) -> list[str]:
        """Those after the address."""
        return self.body.split(",")[1:]

    def __str__(self) -> str:
        return nmea_sentence(self.body, self.start)


class Frame(NamedTuple):
    """Something that begins like a sentence, and where it lies in a text."""

    sentence: Sentence
    ended: bool
    """It runs to a checksum."""
    intact: bool
    """And that checksum is right."""
    begin: int
    end: int


def checksum(body: str) -> int:
    return reduce(xor, body.encode("ascii"), 0)


def nmea_sentence(body: str, start: str = "!") -> str:
    """`body` between its start character and its checksum, with no line ending."""
    return f"{start}{body}*{checksum(body):02X}"


def nmea_line(body: str) -> str:
    """A `$` sentence as it goes on the wire."""
    return nmea_sentence(body, "$") + "\r\n"


def frames_in(text: str) -> Iterator[Frame]:
    for match in _FRAME.finditer(text):
        start, body, stated = match.groups()
        intact = stated is not None and int(stated, 16) == checksum(body)
        yield Frame(Sentence(start, body), stated is not None, intact, *match.span())


def split_before_starts(data: bytes) -> list[bytes]:
    """Pieces of which only the first byte can be a `$`, to tell when each sentence began."""
    return re.split(rb"(?=\$)", data)


class Framer:
    """Finds whole, checked sentences of some kinds, in pieces of any size and among anything else.

    `damaged` counts those of these kinds whose checksum was wrong, and `unchecked` those whose line
    ended without one.
    """

    def __init__(self, kinds: Collection[str]) -> None:
        self._kinds = kinds
        self._held = ""
        self.damaged = self.unchecked = 0

    def feed(self, text: str) -> list[Sentence]:
        text, done = self._held + text, 0
        sentences = []
        for frame in frames_in(text):
            unchecked = not frame.ended and text.startswith(("\r", "\n"), frame.end)
            done = frame.end if frame.ended or unchecked else frame.begin
            if frame.sentence.kind in self._kinds:
                self.unchecked += unchecked
                self.damaged += frame.ended and not frame.intact
                sentences += [frame.sentence] * frame.intact
        self._held = text[max(done, len(text) - _LONGEST_FRAME) :]
        return sentences
