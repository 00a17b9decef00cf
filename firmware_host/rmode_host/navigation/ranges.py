"""Pseudoranges as they arrive."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

NS_PER_S = 1_000_000_000

_LONGEST_INTERPOLATION_NS = 60 * NS_PER_S
_UNKNOWN_RATE_M_S = 300.0
"""A clock that is 1 ppm off."""


class PathDelay(NamedTuple):
    """What corrections say of a path d metres long: `delay_m + per_m * (d - at_m)` too long."""

    delay_m: float = 0.0
    at_m: float = 0.0
    per_m: float = math.nan
    """NaN leaves the growth with distance to the refractive index."""
    sigma_m: float = 0.0
    sigma_per_m: float = 0.0
    age_s: float = math.nan
    """NaN if the station has no correction."""


class Range(NamedTuple):
    utc_ns: int
    """Unix time in whole nanoseconds."""
    station: str
    pseudorange_m: float
    sigma_m: float | None = None
    doppler_hz: float | None = None
    """Positive while the pseudorange shrinks."""
    delay: PathDelay | None = None
    """Set by `Corrections.apply`."""


class Pause(NamedTuple):
    """A live source has nothing more for now, so no finished work should be held back."""

    utc_ns: int | None = None
    """If known, a time before which no more ranges will come."""


class RecentRanges:
    """Each station's last three ranges, from which its range at an earlier moment follows."""

    def __init__(self, default_sigma_m: float) -> None:
        self._default_sigma_m = default_sigma_m
        self.by_station: dict[str, deque[Range]] = defaultdict(lambda: deque(maxlen=3))

    def add(self, ranges: Iterable[Range]) -> None:
        for item in ranges:
            self.by_station[item.station].append(item)

    def aligned(self, epoch: Sequence[Range]) -> Sequence[Range]:
        """Take in an epoch, and return it as at its first moment."""
        self.add(epoch)
        start_ns = epoch[0].utc_ns
        if start_ns == epoch[-1].utc_ns:
            return epoch
        return [
            self.interpolated(item.station, start_ns) or self._guessed(item, start_ns)
            for item in epoch
        ]

    def interpolated(self, station: str, utc_ns: int) -> Range | None:
        """On the line through the station's last two ranges, if they span about that time."""
        *earlier, last = self.by_station[station]
        if last.utc_ns == utc_ns:
            return last
        span_ns = last.utc_ns - earlier[-1].utc_ns if earlier else 0
        if not abs(last.utc_ns - utc_ns) <= 1.1 * span_ns <= _LONGEST_INTERPOLATION_NS:
            return None
        share = (last.utc_ns - utc_ns) / span_ns
        change_m = last.pseudorange_m - earlier[-1].pseudorange_m
        sigma_m = max(self._sigma_m(last), self._sigma_m(earlier[-1]))
        if len(earlier) == 2 and (before_ns := earlier[1].utc_ns - earlier[0].utc_ns) > 0:
            # A bend beyond what noise explains may be a step of the clock, which no line follows.
            stretch = span_ns / before_ns
            expected_m = (earlier[1].pseudorange_m - earlier[0].pseudorange_m) * stretch
            if abs(change_m - expected_m) > 5 * sigma_m * math.hypot(1, 1 + stretch, stretch):
                sigma_m = math.hypot(sigma_m, change_m - expected_m)
        pseudorange_m = last.pseudorange_m - share * change_m
        return last._replace(utc_ns=utc_ns, pseudorange_m=pseudorange_m, sigma_m=sigma_m)

    def _guessed(self, item: Range, utc_ns: int) -> Range:
        doubt_m = _UNKNOWN_RATE_M_S * (item.utc_ns - utc_ns) / NS_PER_S
        return item._replace(utc_ns=utc_ns, sigma_m=math.hypot(self._sigma_m(item), doubt_m))

    def _sigma_m(self, item: Range) -> float:
        return item.sigma_m or self._default_sigma_m
