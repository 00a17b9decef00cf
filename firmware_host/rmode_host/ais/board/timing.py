"""From a board's frames to its bursts, in order of arrival and in bounded memory."""

import math
from bisect import insort
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum

from rmode_gateware.ais_frames import (
    HALF_SLOT_TICKS,
    TICK_HZ,
    Channels,
    SlotTime,
    SnapshotPrefix,
    SnapshotSample,
)
from rmode_gateware.frames import AisFrame
from rmode_host.ais.arrival import Arrival
from rmode_host.ais.board.snapshots import arrival_from_snapshot
from rmode_host.ais.board.sums import arrival_from_sums
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.link import BurstFrame, Prefixed

_CHANNELS = {0: Channels.A.name, 1: Channels.B.name}
_OVERTAKING_S = 0.25
"""A burst is reported when it ends, so one of five slots comes after shorter and later ones."""
_PATIENCE_S = 4
"""For a snapshot. Two full queues take 3 s to empty at 115,200 baud."""
_RESET_S = 1
_MOST_WAITING = 1024


class Snapshot(StrEnum):
    """What became of a burst's snapshot."""

    USED = "used"
    ABSENT = "absent"
    """The board dropped it, or its snapshots are off."""
    LOST = "lost"
    """The board queued it, but it did not all come, or not in time."""
    UNFIT = "unfit"


@dataclass(frozen=True)
class TimedBurst:
    message: bytes
    channel: str
    second: int
    """The board's count. `arrival.toa_s` is from the PPS that began it."""
    aligned: bool
    """That PPS was aligned to GNSS."""
    arrival: Arrival | None
    method: Method
    """The one that was used."""
    snapshot: Snapshot | None
    """None unless `Method.ML` was asked for."""
    frames_before: int
    """How many frames of seconds came before this burst's own."""


@dataclass(eq=False)
class _Waiting:
    frame: BurstFrame
    time_s: float
    """Only for putting bursts in order."""
    frames_before: int
    missing_bytes: int
    snapshot: bytearray = field(default_factory=bytearray)


class BurstTimer:
    """Joins each burst to its snapshot, and times it.

    With `Method.ML`, a burst that has no usable snapshot is timed by its zero crossings.
    `began_s` says when each of the board's seconds began, to keep the order while its PPS jumps.
    """

    def __init__(
        self,
        method: Method = Method.ML,
        bit_rate: BitRate = BitRate.FIT,
        began_s: Callable[[int], float] = float,
    ) -> None:
        self._method, self._bit_rate, self._began_s = method, bit_rate, began_s
        self._waiting: list[_Waiting] = []
        self._expected: list[_Waiting] = []
        """Those whose snapshots may still come, in the order that the board queued them."""
        self._now_s = -math.inf
        self._frames = 0

    def feed(self, record: object) -> list[TimedBurst]:
        """Take any record, and give the bursts that need wait no longer."""
        timed = []
        match record:
            case AisFrame(status=status):
                self._frames += 1
                timed = self._advance(self._began_s(status.second + 1))
            case BurstFrame(report=report) if report.channel in _CHANNELS:
                time_s = self._began_s(report.arrival.second) + _since_pps_s(report.arrival)
                timed = self._advance(time_s)
                wanted = (self._method == Method.ML) * report.snapshot_samples
                burst = _Waiting(record, time_s, self._frames, wanted * SnapshotSample.size())
                insort(self._waiting, burst, key=lambda each: each.time_s)
                self._expected += [burst] * (wanted > 0)
            case Prefixed(prefix=SnapshotPrefix() as prefix, data=data):
                self._add(prefix, data)
        return timed + self._release(self._now_s - _OVERTAKING_S, self._now_s - _PATIENCE_S)

    def idle(self) -> list[TimedBurst]:
        """For when no burst has come for a quarter of a second, so that none can overtake these."""
        return self._release(math.inf, self._now_s - _PATIENCE_S)

    def flush(self) -> list[TimedBurst]:
        """Give up waiting."""
        return self._release(math.inf, math.inf)

    def _advance(self, time_s: float) -> list[TimedBurst]:
        was_reset = time_s < self._now_s - _RESET_S
        self._now_s = time_s if was_reset else max(self._now_s, time_s)
        return self.flush() if was_reset else []

    def _add(self, prefix: SnapshotPrefix, data: bytes) -> None:
        queue = [each for each in self._expected if each.frame.report.channel == prefix.channel]
        serials = [each.frame.report.serial for each in queue]
        if prefix.serial not in serials:
            return
        *passed_over, burst = queue[: serials.index(prefix.serial) + 1]
        follows = prefix.first * SnapshotSample.size() == len(burst.snapshot)
        if sound := follows and len(data) <= burst.missing_bytes:
            burst.snapshot += data
            burst.missing_bytes -= len(data)
        self._stop_expecting(passed_over + [burst] * (not sound or not burst.missing_bytes))

    def _stop_expecting(self, bursts: list[_Waiting]) -> None:
        if bursts:
            self._expected = [each for each in self._expected if each not in bursts]

    def _release(self, in_order_s: float, overdue_s: float) -> list[TimedBurst]:
        timed = []
        while self._waiting:
            first = self._waiting[0]
            ready = first.time_s < (overdue_s if first in self._expected else in_order_s)
            if not ready and len(self._waiting) <= _MOST_WAITING:
                break
            self._stop_expecting([first])
            timed.append(self._time(self._waiting.pop(0)))
        return timed

    def _time(self, burst: _Waiting) -> TimedBurst:
        frame, method, arrival, snapshot = burst.frame, self._method, None, None
        if method == Method.ML:
            snapshot = Snapshot.LOST if burst.missing_bytes else Snapshot.ABSENT
            if burst.snapshot and not burst.missing_bytes:
                arrival = arrival_from_snapshot(frame, bytes(burst.snapshot), self._bit_rate)
                snapshot = Snapshot.USED if arrival else Snapshot.UNFIT
            method = Method.ML if arrival else Method.ZERO_CROSSING
        arrival = arrival or arrival_from_sums(frame, method, self._bit_rate)
        stamp = frame.report.arrival
        return TimedBurst(
            frame.message,
            _CHANNELS[frame.report.channel],
            stamp.second,
            bool(stamp.aligned),
            arrival and replace(arrival, toa_s=_since_pps_s(stamp) + arrival.toa_s),
            method,
            snapshot,
            burst.frames_before,
        )


def time_bursts(
    records: Iterable[object], method: Method = Method.ML, bit_rate: BitRate = BitRate.FIT
) -> Iterator[TimedBurst]:
    timer = BurstTimer(method, bit_rate)
    for record in records:
        yield from timer.feed(record)
    yield from timer.flush()


def _since_pps_s(time: SlotTime) -> float:
    return (time.half_slot * HALF_SLOT_TICKS + time.ticks) / TICK_HZ
