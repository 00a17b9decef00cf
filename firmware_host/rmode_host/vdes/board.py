"""What a VDES board sends, as bursts with arrival times and pseudoranges.

    for ranged in range_bursts(read_whole_log(chunks), station_sequences(["A=a.txt"])):
        print(ranged.burst.station, ranged.burst.arrival, ranged.slot)

`SnapshotTimer` stops short of UTC, and needs only a `Deframer`'s records. It works from reset,
with no GNSS: times then count from the board's own, free-running PPS.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_frames import SnapshotSample
from rmode_gateware.frames import VdesFrame
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.vdes_frames import (
    CIC_ORDER,
    CIC_RATIO,
    FIR_TAPS,
    PART_SAMPLES,
    SAMPLE_BIAS,
    SAMPLE_HZ,
    SNAPSHOT_PARTS,
    VdesPrefix,
)
from rmode_host.ais.board.ranging import Doubt, ranged_slot
from rmode_host.ais.board.snapshots import unpack_snapshot
from rmode_host.ais.slots import SlotRange
from rmode_host.arrival_methods import BitRate
from rmode_host.link import Prefixed, Reading
from rmode_host.link.burst_utc import UtcQueue, Voucher
from rmode_host.vdes.arrival import Arrival
from rmode_host.vdes.search import find_bursts
from rmode_host.vdes.sequences import Bits
from rmode_host.vdes.slots import SYNC_BIT
from rmode_host.vdes.timer import BurstTimer

__all__ = ["BurstRanger", "Doubt", "RangedBurst", "SnapshotTimer", "TimedBurst", "range_bursts"]

_PART_BYTES = PART_SAMPLES * SnapshotSample.size()


@dataclass(frozen=True)
class TimedBurst:
    station: str
    second: int
    """The board's count. `arrival.toa_s` is from the PPS that began it, and may be just below 0."""
    aligned: bool
    """That PPS was aligned to GNSS."""
    arrival: Arrival
    frames_before: int
    """How many frames of seconds came before this burst's last."""


@dataclass(frozen=True)
class RangedBurst:
    burst: TimedBurst
    slot: SlotRange | None = None
    doubt: Doubt | None = None
    """None if there is a `slot`."""
    reading: Reading | None = None
    """The one that gave it UTC, which also says how good the clock was."""


class SnapshotTimer:
    """Joins each snapshot's parts, and names and times its burst as soon as the last has come.

    The symbol rate is taken as exact unless told otherwise: a crystal's error then moves every
    station's time alike, which a fix takes for the clock.
    """

    def __init__(
        self, sequences: Mapping[str, Bits], symbol_rate: BitRate | None = BitRate.EXACT
    ) -> None:
        self._timer = BurstTimer(sequences, symbol_rate)
        self._first: VdesPrefix | None = None
        self._parts: list[bytes] = []
        self._frames = 0
        self.unnamed = 0
        """How many snapshots in a row have held none of the sequences."""

    def feed(self, record: object) -> list[TimedBurst]:
        """Take any record. A snapshot that has lost a part is passed over."""
        self._frames += isinstance(record, VdesFrame)
        if not (isinstance(record, Prefixed) and isinstance(prefix := record.prefix, VdesPrefix)):
            return []
        if prefix.part == 0:
            self._first, self._parts = prefix, []
        expected = self._first and replace(self._first, part=len(self._parts))
        if prefix != expected or len(record.data) != _PART_BYTES:
            return []
        self._parts.append(record.data)
        return self._time(prefix) if len(self._parts) == SNAPSHOT_PARTS else []

    def _time(self, stamp: VdesPrefix) -> list[TimedBurst]:
        samples = unpack_snapshot(b"".join(self._parts)) - SAMPLE_BIAS * (1 + 1j)
        timed = []
        for sighting in find_bursts(samples, SAMPLE_HZ, self._timer.sequences):
            station, arrival = self._timer.time(samples, SAMPLE_HZ, sighting, gain=_filters_gain)
            arrival = replace(arrival, toa_s=stamp.clocks / CLOCK_HZ + arrival.toa_s)
            timed.append(
                TimedBurst(station, stamp.second, bool(stamp.aligned), arrival, self._frames)
            )
        self.unnamed = 0 if timed else self.unnamed + 1
        return timed


class BurstRanger:
    """Takes all that `LiveReader.feed_whole` or `read_whole_log` gives; bursts stay in order."""

    def __init__(
        self, sequences: Mapping[str, Bits], symbol_rate: BitRate | None = BitRate.EXACT
    ) -> None:
        self.timer, self._queue = SnapshotTimer(sequences, symbol_rate), UtcQueue[TimedBurst]()

    def feed(self, item: object) -> list[RangedBurst]:
        self._queue.note(item)
        return [_range(*each) for each in self._queue.release(self.timer.feed(item))]

    def flush(self) -> list[RangedBurst]:
        """Give up waiting for UTC."""
        return [_range(*each) for each in self._queue.release([], patient=False)]


def range_bursts(
    items: Iterable[object],
    sequences: Mapping[str, Bits],
    symbol_rate: BitRate | None = BitRate.EXACT,
) -> Iterator[RangedBurst]:
    ranger = BurstRanger(sequences, symbol_rate)
    for item in items:
        yield from ranger.feed(item)
    yield from ranger.flush()


def _range(burst: TimedBurst, voucher: Voucher | None) -> RangedBurst:
    return RangedBurst(burst, *ranged_slot(burst.aligned, voucher, burst.arrival.toa_s, SYNC_BIT))


def _filters_gain(hertz: NDArray[np.float64]) -> NDArray[np.float64]:
    """Both are symmetric, and the board has taken their delay out of its stamp."""
    cycles = hertz * CIC_RATIO / CLOCK_HZ
    lags = np.arange(0.5, len(FIR_TAPS) / 2)
    fir = np.cos(2 * np.pi * np.outer(cycles, lags)) @ FIR_TAPS[len(lags) :]
    return np.asarray(fir * (np.sinc(cycles) / np.sinc(cycles / CIC_RATIO)) ** CIC_ORDER)
