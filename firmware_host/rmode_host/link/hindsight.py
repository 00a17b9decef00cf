"""Holds frames back, so that a later GNSS time can put their labels right."""

from collections import deque
from dataclasses import dataclass

from rmode_host.link.channel import ChannelFrame
from rmode_host.link.kinds import StationFrame
from rmode_host.link.labels import Label, UtcSource, counts_on, restarted
from rmode_host.utc import next_leap_chance

_DOUBT_FRAMES = 12
"""Long enough for a doubt about a leap second or a late sentence to be settled."""


@dataclass
class Labelled:
    frame: StationFrame
    label: Label | None
    mislabelled_s: int = 0
    reconnected: bool = False
    raw: bytes = b""
    channel: ChannelFrame | None = None

    def is_from(self, source: UtcSource) -> bool:
        return self.label is not None and self.label.source == source


class Hindsight:
    """Delays every frame by `depth` frames, and the first few of a spell of doubt until it ends."""

    def __init__(self, depth: int = 0) -> None:
        self._depth = depth
        self._held: deque[Labelled] = deque()
        self._doubted = 0

    def feed(self, newest: Labelled) -> list[Labelled]:
        if newest.is_from(UtcSource.GNSS):
            self._revise(newest)
        self._held.append(newest)
        in_doubt = newest.is_from(UtcSource.GNSS_UNSURE) and newest.frame.status.health.ready
        self._doubted = self._doubted + 1 if in_doubt else 0
        keep = max(self._depth, self._doubted if self._doubted <= _DOUBT_FRAMES else 0)
        return [self._held.popleft() for _ in range(len(self._held) - keep)]

    def flush(self) -> list[Labelled]:
        return [self._held.popleft() for _ in range(len(self._held))]

    def _revise(self, newest: Labelled) -> None:
        """Count back from a sure label. Where the count cannot reach, a wrong one is doubted."""
        assert newest.label
        second = newest.frame.status.second
        wrong_since = second - newest.mislabelled_s
        later, counted = newest, True
        for earlier in reversed(self._held):
            status = earlier.frame.status
            label = newest.label.later(status.second - second)
            counted &= counts_on(status, later.frame.status)
            # A leap second may have passed unseen, and only the earlier label can rule that out.
            if label.leap.midnight != next_leap_chance(label.utc) <= newest.label.utc:
                counted &= earlier.label is not None and earlier.label.utc == label.utc
            needs_label = counted and not earlier.is_from(UtcSource.GNSS)
            if restarted(status, later.frame.status):
                break
            if status.second < wrong_since and not needs_label:
                later.mislabelled_s = 0
                break
            if counted:
                earlier.label = label
            elif earlier.label:
                earlier.label = earlier.label._replace(source=UtcSource.GNSS_UNSURE)
            # What was given out before the oldest frame here is beyond help, and it must say so.
            earlier.mislabelled_s = max(earlier.mislabelled_s, status.second - wrong_since)
            later.mislabelled_s = 0
            later = earlier
