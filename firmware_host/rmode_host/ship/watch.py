"""The watch on GNSS: does its position part from ours by more than both bounds?

It only looks. Nothing here reaches a fix.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from rmode_host import geodesy
from rmode_host.navigation import NS_PER_S, Fix
from rmode_host.ship.events import GnssPlace
from rmode_host.utc import SECONDS_PER_DAY

__all__ = ["Comparison", "GnssWatch"]

_DAY_NS = SECONDS_PER_DAY * NS_PER_S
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
        fix, after_s, doubt_s = self._fix_beside(gnss)
        self.latest = None
        if fix.status.usable and fix.bound_m and fix.lat is not None and fix.lon is not None:
            speed_m_s, course = fix.speed_m_s, fix.course_deg
            run_m = 0.0 if course is None else (speed_m_s or 0.0) * after_s
            heading = math.radians(course or 0.0)
            steps_m = run_m * math.sin(heading), run_m * math.cos(heading)
            ours = geodesy.moved(geodesy.vertical(fix.lat, fix.lon), *steps_m)
            ends = geodesy.surface_point(np.array([ours, geodesy.vertical(*gnss[1:])]), 0.0)
            most_m_s = _FASTEST_M_S if speed_m_s is None else speed_m_s + _SPEED_DOUBT_M_S
            unknown_m_s = most_m_s if course is None else _SPEED_DOUBT_M_S
            limit_m = fix.bound_m + self._bound_m + unknown_m_s * abs(after_s) + most_m_s * doubt_s
            apart_m = float(geodesy.distance_m(ends[0], ends[1]))
            self.latest = Comparison(fix.utc_ns, gnss.lat, gnss.lon, apart_m, limit_m)
        if self.latest and self.latest.apart_m > self.latest.limit_m:
            self.parted, self._doubted_ns = self.latest, fix.utc_ns
        elif not self.latest:
            self._doubted_ns = fix.utc_ns

    def _fix_beside(self, gnss: GnssPlace) -> tuple[Fix, float, float]:
        """The nearest in time, how long after it the GNSS measured, and the doubt in that."""
        newest = self._fixes[-1]
        ahead_ns = gnss.millisecond_of_day * 1_000_000 - newest.utc_ns
        stamp_ns = newest.utc_ns + (ahead_ns + _DAY_NS // 2) % _DAY_NS - _DAY_NS // 2
        reach_ns = _STAMP_S * NS_PER_S
        if not self._ranged_ns - reach_ns <= stamp_ns <= newest.utc_ns + reach_ns:
            return newest, 0.0, _UNSTAMPED_S
        fix = min(self._fixes, key=lambda each: abs(each.utc_ns - stamp_ns))
        return fix, (stamp_ns - fix.utc_ns) / NS_PER_S, 0.0
