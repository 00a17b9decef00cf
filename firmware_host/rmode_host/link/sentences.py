"""The times in a GNSS receiver's output, each placed in the board's second in which it came."""

import math
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

from rmode_gateware.frames import GnssPrefix, Status
from rmode_host.link.labels import counts_on, restarted
from rmode_host.link.port import Arrival
from rmode_host.link.ubx import UtcWatch
from rmode_host.nmea.framing import split_before_starts
from rmode_host.nmea.gnss import GnssFix, GnssTime, NmeaParser
from rmode_host.nmea.rollover import Rollover
from rmode_host.utc import SECONDS_PER_DAY

_MAX_WAITING = 4096
_SAME_RUN_S = 60
_STALE_S = 10
_FRAME_LAG_S = 0.15
"""The most by which the promptest recent frame is taken to have trailed its pulse."""
_RECENT_FRAMES = 60


class Sentence(NamedTuple):
    second: int
    """The board's, in which it began."""
    time: GnssTime
    provisional: bool
    """The receiver has said that it does not know UTC yet."""


class _Stamped(NamedTuple):
    stamp: float
    time: GnssTime
    provisional: bool


class _TimeReader:
    """Queues each time in `waiting`, with the stamp of the bytes in which its sentence began."""

    def __init__(self, rollover: Rollover) -> None:
        self._rollover, self._nmea, self._watch = rollover, NmeaParser(), UtcWatch()
        self._began = 0.0
        self._dated: int | None = None
        self.waiting: deque[_Stamped] = deque(maxlen=_MAX_WAITING)

    def feed(self, data: bytes, stamp: float) -> None:
        for piece in split_before_starts(data):
            if piece.startswith(b"$"):
                self._began = stamp
            self._watch.feed(piece)
            for report in self._nmea.feed(piece.decode("latin-1")):
                if time := self._time_of(report):
                    self.waiting.append(_Stamped(self._began, time, self._watch.unknown))

    def cut(self) -> None:
        """Bytes were lost, so the sentence in progress must not be joined to what follows."""
        self._nmea.feed("\n")

    def _time_of(self, report: GnssTime | GnssFix) -> GnssTime | None:
        if isinstance(report, GnssTime):
            self._dated = self._rollover.put_right(report.utc)
            return GnssTime(self._dated, report.millisecond, report.inserted, report.sentence)
        # GGA has no date, but on a slow link it may be the only sentence that is on time.
        if self._dated is None:
            return None
        days = round((self._dated - report.millisecond_of_day / 1000) / SECONDS_PER_DAY)
        time = GnssTime.on_day(days, report.millisecond_of_day, "GGA")
        return time if abs(time.utc - self._dated) <= _SAME_RUN_S else None


class ForwardedSentences:
    """Those that came through the board, which stamped them with its own count."""

    def __init__(self, rollover: Rollover) -> None:
        self._reader = _TimeReader(rollover)
        self._previous: Status | None = None
        self._aligned_since = 0

    def feed(self, prefix: GnssPrefix, data: bytes) -> None:
        if prefix.dropped:
            self._reader.cut()
        self._reader.feed(data, prefix.second)

    def take(self, status: Status) -> list[Sentence]:
        """Those that began before the end of this frame's second, and since our PPS was aligned."""
        if not (self._previous and counts_on(self._previous, status)):
            self._aligned_since = status.second
        self._previous = status
        waiting, taken = self._reader.waiting, []
        while waiting and (age_s := (status.second - int(waiting[0].stamp)) % 256) != 255:
            _, time, provisional = waiting.popleft()
            if age_s <= min(_STALE_S, status.second - self._aligned_since):
                taken.append(Sentence(status.second - age_s, time, provisional))
        return taken


class SeparateSentences:
    """Those from a port of their own. The computer's monotonic clock ties them to the frames.

    One thread may call `feed` while another calls the rest.
    """

    def __init__(self, rollover: Rollover, on_time: Callable[[], None] = lambda: None) -> None:
        self._reader, self._on_time = _TimeReader(rollover), on_time
        self._zeros_s: deque[float] = deque(maxlen=_RECENT_FRAMES)
        """When second 0 began, by each recent frame. None of them can have come early."""
        self._newest: Status | None = None

    def feed(self, arrival: Arrival) -> None:
        self._reader.feed(arrival.data, arrival.monotonic_s)
        if self._reader.waiting:
            self._on_time()

    def note_frame(self, status: Status, arrival: Arrival) -> None:
        """Give every frame of an arrival here before any to `take`."""
        began_again = self._newest is not None and restarted(self._newest, status)
        if began_again or arrival.reconnected or not status.health.ready:
            self._zeros_s.clear()
        self._zeros_s.append(arrival.monotonic_s - status.second - 1 - _FRAME_LAG_S)
        self._newest = status

    def take(self, status: Status) -> list[Sentence]:
        """Those that came by the second after this frame's, which had begun when it left."""
        waiting, taken, zero_s = self._reader.waiting, [], min(self._zeros_s)
        while waiting and waiting[0].stamp - zero_s < status.second + 2:
            stamp, time, provisional = waiting.popleft()
            if (second := math.floor(stamp - zero_s)) >= status.second - _STALE_S:
                taken.append(Sentence(second, time, provisional))
        return taken
