"""Judges a KiwiSDR's stamps, and dates a recording's samples by them or by its start.

Time here is GPS time, in nanoseconds since 1980-01-06, which has no leap seconds.
"""

import time
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_host.recordings.recording import Recording
from rmode_host.recordings.samples import GpsStamp
from rmode_host.utc import SECONDS_PER_DAY

_NS_PER_S = 10**9
_WEEK_S = 7 * SECONDS_PER_DAY
_WEEK_NS = _WEEK_S * _NS_PER_S
_GPS_EPOCH = 315_964_800
_LEAP_MIDNIGHTS = (1_136_073_600, 1_230_768_000, 1_341_100_800, 1_435_708_800, 1_483_228_800)
_LEAPS_IN_1999 = 13
_MAX_AGE_S = 10
"""A KiwiSDR solves every 2 s. Its crystal can gather a microsecond in this long."""
_RATE_TOLERANCE = 5e-4
"""A header's rate is rounded, or only nominal."""
_MAX_NAME_ERROR_S = 600
_MAX_LIVE_LAG_S = 60
_MAX_CHUNK_SAMPLES = 1 << 16

_Rows = NDArray[np.float32]


class Piece(NamedTuple):
    """Samples with no gap among them."""

    rows: _Rows
    gps_ns: int | None = None
    """Of the first. None if it has to be counted from other pieces."""
    trusted: bool = False
    """Otherwise a time only tells how far apart pieces are."""


def gps_second(utc: int) -> int:
    """From 1999 on."""
    return utc - _GPS_EPOCH + _LEAPS_IN_1999 + bisect_right(_LEAP_MIDNIGHTS, utc)


def utc_second(gps: int) -> int:
    leaps = sum(gps >= gps_second(midnight) - 1 for midnight in _LEAP_MIDNIGHTS)
    return gps + _GPS_EPOCH - _LEAPS_IN_1999 - leaps


def dated_pieces(recording: Recording, day_utc: int | None = None) -> Iterator[Piece]:
    """`day_utc` is a time within three days of the stamps, for their week; a name also gives it."""
    if recording.layout.stamped and not recording.layout.start:
        return _by_stamps(recording, day_utc)
    return _by_start(recording)


def _by_start(recording: Recording) -> Iterator[Piece]:
    sample, start = 0, recording.layout.start
    if not start:
        recording.warn("has no GPS stamps and no start time, so it gives no pseudorange")
    for block in recording.blocks:
        if start:
            since_ns = round((start[1] + sample / recording.rate_hz) * _NS_PER_S)
            trusted = recording.is_timed(sample, sample + len(block) - 1)
            yield Piece(block, gps_second(start[0]) * _NS_PER_S + since_ns, trusted)
        else:
            yield Piece(block)
        sample += len(block)


def _by_stamps(recording: Recording, day_utc: int | None) -> Iterator[Piece]:
    """A stamp counts if it runs on from the one before it or to the one after."""
    weeks, faults = _Weeks(recording, day_utc), Counter[str]()
    follows = False
    end: tuple[None, _Rows] = None, np.empty(0, np.float32)
    for (stamp, rows), (after, _) in pairwise(chain(_chunks(recording), [end])):
        leads = bool(stamp and after and _runs_on(stamp, after, recording.rate_hz))
        if stamp and (follows or leads):
            gps_ns, fault = weeks.date(stamp)
            yield Piece(rows, gps_ns, not fault)
        else:
            # The first two are often left from before the recording, and cost it nothing.
            fault = "the stamps are stale" if not stamp or stamp.sample > 2 * len(rows) else ""
            yield Piece(rows, trusted=not fault)
        if fault and not faults[fault]:
            recording.warn(f"no pseudorange where {fault}")
        faults[fault] += 1
        follows = leads


def _chunks(recording: Recording) -> Iterator[tuple[GpsStamp | None, _Rows]]:
    """The samples, cut at each stamp."""
    stamp, first, held = None, 0, np.empty((0, recording.layout.columns), np.float32)
    for block in recording.blocks:
        held = np.concatenate([held, block])
        while recording.stamps and recording.stamps[0].sample < first + len(held):
            following = recording.stamps.popleft()
            if count := max(following.sample - first, 0):
                yield stamp, held[:count]
            stamp, first, held = following, first + count, held[count:]
        if len(held) > _MAX_CHUNK_SAMPLES:
            yield stamp, held
            stamp, first, held = None, first + len(held), held[:0]
    if len(held):
        yield stamp, held


def _in_week_ns(stamp: GpsStamp) -> int:
    return stamp.week_second * _NS_PER_S + stamp.nanosecond


def _runs_on(stamp: GpsStamp, after: GpsStamp, rate_hz: float) -> bool:
    due_ns = (after.sample - stamp.sample) / rate_hz * _NS_PER_S
    step_ns = (_in_week_ns(after) - _in_week_ns(stamp)) % _WEEK_NS
    return abs(step_ns - due_ns) < _RATE_TOLERANCE * due_ns


class _Weeks:
    """Gives each stamp its week, which it does not hold, and follows it over the week's end."""

    def __init__(self, recording: Recording, day_utc: int | None) -> None:
        self._rate_hz = recording.rate_hz
        self._utc, self._within_s = recording.layout.rough_utc, _MAX_NAME_ERROR_S
        self._disagreement = "the stamps are far from the time in the name; --date overrules it"
        if day_utc is not None:
            self._utc, self._within_s = day_utc, SECONDS_PER_DAY
            self._disagreement = "the stamps are of another day of the week than --date"
        elif self._utc is None:
            # Stamps that agree with this computer's clock are live.
            self._utc, self._within_s = round(time.time()), _MAX_LIVE_LAG_S
            self._disagreement = "the stamps' week is unknown; give --date"
        self._lost_ns = 0.0

    def date(self, stamp: GpsStamp) -> tuple[int, str]:
        """Its GPS time, and why that is not to be trusted, if it is not."""
        assert self._utc is not None
        due_ns = gps_second(self._utc) * _NS_PER_S + round(
            stamp.sample / self._rate_hz * _NS_PER_S + self._lost_ns
        )
        late_ns = (_in_week_ns(stamp) - due_ns + _WEEK_NS // 2) % _WEEK_NS - _WEEK_NS // 2
        if stamp.age_s > _MAX_AGE_S:
            return due_ns + late_ns, "the receiver had no GPS fix"
        if abs(late_ns) > self._within_s * _NS_PER_S:
            return due_ns + late_ns, self._disagreement
        self._lost_ns += late_ns
        return due_ns + late_ns, ""
