"""Lets through only what one sender has signed, and only once."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from rmode_host.broadcast.keys import PublicKey
from rmode_host.broadcast.marks import ReplayMarks
from rmode_host.broadcast.payload import StationCorrection
from rmode_host.broadcast.signature import STAMPS_PER_S, verified_stamp

_WAIT_S = 10
"""A transponder picks each message's slot, so it may part two, or change their order."""
_MAX_WAITING = 64
"""Bounds the work that a flood of forgeries can cause."""
_SLOWEST_RATE = 1 - 500e-6
"""Of the sender's clock against the ship's monotonic one."""


class Signed(NamedTuple):
    stamp: int
    corrections: list[StationCorrection]


@dataclass
class _Half:
    heard_s: float
    corrections: list[StationCorrection]
    """Empty for a signature."""
    paired: bool = False


class Verifier:
    """Adds to `counts` the messages that are `unsigned`, a `bad_signature`, or `replayed`.

    None of its checks rests on the ship's time of day.
    """

    def __init__(
        self, key: PublicKey, identifier: tuple[int, int], marks: ReplayMarks, counts: Counter[str]
    ) -> None:
        self._key, self._identifier, self._marks, self._counts = key, identifier, marks, counts
        self._waiting: dict[bytes, _Half] = {}
        # This takes the key's place in the file, while the disk may still have room.
        marks.advance(key.fingerprint, 0)
        self._closed = marks.latest[key.fingerprint]
        """No stamp up to this one is taken."""
        self._spent: set[int] = set()
        self._lead_s = -math.inf

    def pair(self, data: bytes, corrections: list[StationCorrection], now_s: float) -> list[Signed]:
        """What this message completes. A signature comes with no corrections.

        A half stays after it has been paired, or a replayed partner could use it up.
        """
        earlier = self._waiting.pop(data, None)
        half, found = _Half(now_s, corrections, bool(earlier and earlier.paired)), []
        for other_data, other in self._waiting.items():
            if bool(other.corrections) == bool(corrections):
                continue
            halves = (other_data, data) if corrections else (data, other_data)
            content = corrections or other.corrections
            if stamp := verified_stamp(self._key, self._identifier, *halves, content):
                half.paired = other.paired = True
                found.append(Signed(stamp, content))
        self._waiting[data] = half
        if len(self._waiting) > _MAX_WAITING:
            self._give_up(next(iter(self._waiting)))
        new = {each.stamp: each for each in found if self._is_new(each.stamp)}
        if found and not new:
            self._counts["replayed"] += 1
        return [new[stamp] for stamp in sorted(new)]

    def spend(self, stamp: int) -> None:
        """Take it no more, nor any that is older by more than a transponder can explain."""
        self._marks.advance(self._key.fingerprint, stamp)
        self._closed = max(self._closed, stamp - _WAIT_S * STAMPS_PER_S)
        self._spent = {each for each in (*self._spent, stamp) if each > self._closed}

    def earliest_s(self, stamp: int, monotonic_s: float) -> float:
        """The least that UTC can be: a time that was signed, and all that has passed since."""
        elapsed_s = _SLOWEST_RATE * monotonic_s
        self._lead_s = max(self._lead_s, stamp / STAMPS_PER_S - elapsed_s)
        return self._lead_s + elapsed_s

    def expire(self, now_s: float) -> None:
        for data, half in list(self._waiting.items()):
            if abs(now_s - half.heard_s) > _WAIT_S:
                self._give_up(data)

    def _is_new(self, stamp: int) -> bool:
        return stamp > self._closed and stamp not in self._spent

    def _give_up(self, data: bytes) -> None:
        if not (half := self._waiting.pop(data)).paired:
            self._counts["unsigned" if half.corrections else "bad_signature"] += 1
