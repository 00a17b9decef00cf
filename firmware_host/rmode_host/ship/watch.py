"""The watch on GNSS: does its position part from ours by more than both bounds?

It only looks. Nothing here reaches a fix.
"""

import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rmode_host import geodesy
from rmode_host.navigation import NS_PER_S, Fix
from rmode_host.nmea.tracks import nearest_ms
from rmode_host.ship.events import GnssPlace

_STAMP_S = 3
"""A spoofer sets the time too, so a stamp that is further from ours is not believed."""
_UNSTAMPED_S = 1.5
"""How far from the newest fix such a position may then have been measured."""
_FASTEST_M_S = 15.0
_SPEED_DOUBT_M_S = 3.0
_RELIEF_NS = 30 * NS_PER_S
_FIXES_KEPT = 64


class Comparison(NamedTuple):
    utc_ns: int
    lat: float
    lon: float
    apart_m: float
    limit_m: float


class GnssWatch:
    """`parted` is raised by one position beyond the limit, and lasts until 30 s after the last.

    It lasts too while GNSS gives positions that there is no fix to compare with.
    """

    def __init__(self, gnss_bound_m: float) -> None:
        self._bound_m = gnss_bound_m
        self._fixes: deque[Fix] = deque(maxlen=_FIXES_KEPT)
        self._ranged_ns = self._doubted_ns = 0
        self.latest: Comparison | None = None
        self.parted: Comparison | None = None

    def note(self, fix: Fix, *, ranged: bool) -> None:
        self._fixes.append(fix)
        self._ranged_ns = fix.utc_ns if ranged else self._ranged_ns
        if abs(fix.utc_ns - self._doubted_ns) > _RELIEF_NS:
            self.parted = None

    def compare(self, gnss: GnssPlace) -> None:
        if not self._fixes:
            return
        newest, self.latest = self._fixes[-1], None
        if newest.status.usable:
            limit_m, fix, after_s = min(self._candidates(gnss), key=lambda each: each[0])
            apart_m = _apart_m(fix, after_s, gnss)
            self.latest = Comparison(fix.utc_ns, gnss.lat, gnss.lon, apart_m, limit_m)
        if self.latest and self.latest.apart_m > self.latest.limit_m:
            self.parted = self.latest
        if self.parted is self.latest or not self.latest:
            self._doubted_ns = newest.utc_ns

    def _candidates(self, gnss: GnssPlace) -> Iterator[tuple[float, Fix, float]]:
        """Each fix that may serve: the limit that it gives, and how long after it GNSS measured."""
        newest = self._fixes[-1]
        stamp_ns = nearest_ms(gnss.millisecond_of_day, newest.utc_ns // 10**6) * 10**6
        reach_ns, doubt_s = _STAMP_S * NS_PER_S, 0.0
        if not self._ranged_ns - reach_ns <= stamp_ns <= newest.utc_ns + reach_ns:
            stamp_ns, doubt_s = newest.utc_ns, _UNSTAMPED_S
        for fix in self._fixes:
            near = fix is newest or abs(stamp_ns - fix.utc_ns) <= NS_PER_S
            if near and fix.status.usable:
                after_s, speed_m_s = (stamp_ns - fix.utc_ns) / NS_PER_S, fix.speed_m_s
                most_m_s = _FASTEST_M_S if speed_m_s is None else speed_m_s + _SPEED_DOUBT_M_S
                unknown_m_s = most_m_s if fix.course_deg is None else _SPEED_DOUBT_M_S
                run_m = unknown_m_s * abs(after_s) + most_m_s * doubt_s
                yield (fix.bound_m or 0.0) + self._bound_m + run_m, fix, after_s


def _apart_m(fix: Fix, after_s: float, gnss: GnssPlace) -> float:
    run_m = 0.0 if fix.course_deg is None else (fix.speed_m_s or 0.0) * after_s
    heading = math.radians(fix.course_deg or 0.0)
    ours = geodesy.vertical(fix.lat or 0.0, fix.lon or 0.0)
    ours = geodesy.moved(ours, run_m * math.sin(heading), run_m * math.cos(heading))
    ends = geodesy.surface_point(np.array([ours, geodesy.vertical(gnss.lat, gnss.lon)]), 0.0)
    return float(geodesy.distance_m(ends[0], ends[1]))
