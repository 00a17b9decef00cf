"""A byte log is what the board sent, with a time mark before each frame that had a label.

A mark is itself a frame, of a kind that no board sends, so any reader of frames can skip it.
"""

from contextlib import suppress
from dataclasses import dataclass

from rmode_gateware.frames import VERSION, envelope
from rmode_gateware.record import I16, U8, U32, U48, Flag, Record
from rmode_host.link.deframe import Envelope
from rmode_host.link.labels import Label, UtcSource, Verdict
from rmode_host.utc import Leap

TIME_MARK_KIND = 0xFF
_YEAR_9000 = 221_845_392_000


@dataclass(frozen=True)
class TimeMark(Record):
    frame_crc: U32
    """Of the frame that it labels, so that damage cannot move a label to another frame."""
    utc: U48
    source: U8
    """A `UtcSource`."""
    mislabelled_s: U32
    leap_midnight: U48
    leap_seconds: I16
    inserted: Flag
    reconnected: Flag

    def verdict_on(self, frame: Envelope) -> Verdict | None:
        if frame.crc == self.frame_crc and self.utc < _YEAR_9000 and abs(self.leap_seconds) <= 1:
            with suppress(ValueError):
                leap = Leap(self.leap_midnight, self.leap_seconds)
                label = Label(self.utc, UtcSource(self.source), bool(self.inserted), leap)
                return Verdict(label, self.mislabelled_s)
        return None


def mark_for(frame: Envelope, verdict: Verdict, reconnected: bool) -> bytes:
    """The bytes to write before `frame`."""
    (utc, source, inserted, leap), mislabelled_s = verdict
    mark = TimeMark(frame.crc, utc, source.value, mislabelled_s, *leap, inserted, reconnected)
    return envelope(TIME_MARK_KIND, mark.pack())


def read_mark(frame: Envelope) -> TimeMark | None:
    header = frame.header
    is_mark = (header.version, header.kind) == (VERSION, TIME_MARK_KIND)
    return TimeMark.unpack(frame.payload) if is_mark and header.length >= TimeMark.size() else None
