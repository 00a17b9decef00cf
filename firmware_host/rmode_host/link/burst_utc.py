"""Finds the UTC of the second in which a board heard each burst."""

from collections import deque
from collections.abc import Iterable
from typing import Generic, NamedTuple, Protocol, TypeVar

from rmode_host.link.labels import Label, UtcSource
from rmode_host.link.readings import Reading
from rmode_host.utc import SECONDS_PER_DAY

_READINGS_KEPT = 16
"""More than can pass while a burst waits for its snapshot."""
_MOST_WAITING = 300_000
"""Both AIS channels, full, for the hour that a saved log holds its readings back."""


class _Stamped(Protocol):
    @property
    def second(self) -> int: ...

    @property
    def aligned(self) -> bool: ...

    @property
    def frames_before(self) -> int: ...


_Burst = TypeVar("_Burst", bound=_Stamped)


class Voucher(NamedTuple):
    reading: Reading
    label: Label
    """Of the burst's second, which may be a neighbour of the reading's."""


class UtcQueue(Generic[_Burst]):
    """A burst counts on from the second before it if that can be trusted, or waits for the next."""

    def __init__(self) -> None:
        self._waiting: deque[_Burst] = deque()
        self._readings: dict[int, Reading] = {}
        """By their number, from 1."""
        self._count = 0

    def note(self, item: object) -> None:
        if isinstance(item, Reading):
            self._count += 1
            self._readings[self._count] = item
            self._readings.pop(self._count - _READINGS_KEPT, None)

    def release(
        self, bursts: Iterable[_Burst], *, patient: bool = True
    ) -> list[tuple[_Burst, Voucher | None]]:
        """Add these, and give in order all that need wait no longer."""
        self._waiting += bursts
        released = []
        while self._waiting:
            burst = self._waiting[0]
            around = map(self._readings.get, (burst.frames_before, burst.frames_before + 1))
            voucher = next(filter(None, (_vouch(burst, each) for each in around if each)), None)
            may_come = burst.aligned and self._count <= burst.frames_before
            if not voucher and may_come and patient and len(self._waiting) <= _MOST_WAITING:
                break
            released.append((self._waiting.popleft(), voucher))
        return released


def _vouch(burst: _Stamped, reading: Reading) -> Voucher | None:
    status, label = reading.frame.status, reading.label
    seconds, health = burst.second - status.second, status.health
    steady = health.ready and health.pll_locked and not health.stepped
    if not label or label.source == UtcSource.GNSS_UNSURE or not steady or abs(seconds) > 1:
        return None
    counted = label.later(seconds)
    # Only its own frame can say that the second after 23:59:59 was not a leap second.
    return None if seconds > 0 and counted.utc % SECONDS_PER_DAY == 0 else Voucher(reading, counted)
