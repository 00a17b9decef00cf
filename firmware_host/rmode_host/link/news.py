"""What an operator should hear about a board: breaks in its sequence, its clock, and its losses."""

from collections import Counter
from collections.abc import Callable, Iterator

from rmode_gateware.frames import Status
from rmode_host.link.clock import clock_state
from rmode_host.link.kinds import BurstStationFrame
from rmode_host.link.labels import restarted
from rmode_host.link.readings import Reading

_COUNT_WRAP = 2**16
_REPEAT_FRAMES = 60


class BoardNews:
    """Takes all that a reader gives. It tells of a board's drops at most once a minute."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._status: Status | None = None
        self._counted: BurstStationFrame | None = None
        self._dropped = Counter[str]()
        self._quiet_frames = 0

    def feed(self, item: object) -> None:
        if isinstance(item, Reading):
            before, self._status = self._status, item.frame.status
            for news in (*_sequence_news(item), *_clock_news(before, self._status)):
                self._tell(news)
        elif isinstance(item, BurstStationFrame):
            self._count_drops(item)

    def flush(self) -> None:
        if self._dropped:
            counts = self._dropped.items()
            dropped = " and ".join(f"{n} {what}{'s' * (n > 1)}" for what, n in counts)
            self._tell(f"the link is full, and the board has dropped {dropped}")
            self._dropped.clear()
            self._quiet_frames = _REPEAT_FRAMES

    def _count_drops(self, frame: BurstStationFrame) -> None:
        previous, self._counted = self._counted, frame
        if previous and not restarted(previous.status, frame.status):
            now, before = vars(frame.counts), vars(previous.counts)
            self._dropped += {
                what: (now[name] - before[name]) % _COUNT_WRAP
                for what in ("burst", "snapshot")
                if (name := f"dropped_{what}s") in now.keys() & before.keys()
            }
        self._quiet_frames -= 1
        if self._quiet_frames <= 0:
            self.flush()


def _sequence_news(reading: Reading) -> Iterator[str]:
    second = reading.frame.status.second
    if reading.events:
        missed = f", {reading.missed} s missed" if reading.missed else ""
        yield f"{' and '.join(reading.events)} before second {second}{missed}"
    if reading.mislabelled_s:
        yield f"the utc printed for the {reading.mislabelled_s} s before second {second} was wrong"


def _clock_news(before: Status | None, status: Status) -> Iterator[str]:
    flags, when = status.clock.flags, f"in second {status.second}"
    if flags.gnss_stepped and not (before and before.clock.flags.gnss_stepped):
        yield f"the GNSS PPS has stepped, and the clock is following it {when}"
    if flags.at_limit and not (before and before.clock.flags.at_limit):
        yield f"the steering word is at its limit {when}; the oscillator may need trimming"
    if before and before.clock.state != status.clock.state:
        yield f"the clock went from {_state_name(before)} to {_state_name(status)} {when}"


def _state_name(status: Status) -> str:
    state = clock_state(status)
    return f"state {status.clock.state}" if state is None else state.label
