"""Each station's latest ranges: their real noise, and the range at an earlier moment."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import pairwise

from rmode_host.navigation.dynamics import UNKNOWN_DRIFT_M_S, Dynamics
from rmode_host.navigation.fixes import FixSettings
from rmode_host.navigation.ranges import NS_PER_S, Basis, Range
from rmode_host.navigation.series import LONGEST_SPAN_S, Finding, Series

_RECORRECTED_SIGMAS = 4
_STEP_SIGMAS = 2.5
"""A bend of the ranges is covered as this many sigmas, in all the stations at once."""


class RecentRanges:
    def __init__(self, settings: FixSettings, dynamics: Dynamics) -> None:
        self._default_sigma_m = settings.default_sigma_m
        self.by_station: dict[str, deque[Range]] = defaultdict(lambda: deque(maxlen=3))
        """With their real noise as `sigma_m`."""
        self._series: dict[str, Series] = defaultdict(
            lambda: Series(dynamics, settings.false_alarm)
        )
        self._basis: dict[str, Basis] = {}

    def add(self, ranges: Iterable[Range]) -> dict[str, Finding]:
        findings = {}
        for item in ranges:
            station, stated_m = item.station, item.sigma_m or self._default_sigma_m
            if self._basis.setdefault(station, item.basis) != item.basis:
                self._basis[station] = item.basis
                self.by_station.pop(station, None)
                self._series.pop(station, None)
            # The monitor's noise comes with each burst's own correction, and is counted there.
            lent_m = item.delay.sigma_m if item.delay and item.basis == Basis.BURST else 0.0
            series, both_m = self._series[station], math.hypot(stated_m, lent_m)
            findings[station] = series.add(item.utc_ns, _corrected_m(item), both_m)
            sigma_m = math.sqrt(max(findings[station].sigma_m ** 2 - lent_m**2, stated_m**2))
            if _correction_step_m(self.by_station[station], item) > _RECORRECTED_SIGMAS * sigma_m:
                findings[station] = findings[station]._replace(recorrected=True)
            self.by_station[station].append(item._replace(sigma_m=sigma_m))
        return findings

    def aligned(self, stations: Sequence[str], utc_ns: int) -> list[Range]:
        """The latest ranges as at one moment, with sigmas that cover what that leaves in doubt."""
        moved = [self.interpolated(station, utc_ns) for station in stations]
        young = [name for name in stations if len(self.by_station[name]) == 2]
        # With no third range, a step shows only in how the stations' changes differ.
        doubt_m = self._disagreement_m(stations) / _STEP_SIGMAS if young else 0.0
        return [
            self._guessed(name, utc_ns) if not item else _doubted(item, doubt_m * (name in young))
            for name, item in zip(stations, moved, strict=True)
        ]

    def interpolated(self, station: str, utc_ns: int) -> Range | None:
        """On the line through the station's last two ranges, if they span about that time."""
        *earlier, last = self.by_station[station]
        if last.utc_ns == utc_ns:
            return last
        span_ns = last.utc_ns - earlier[-1].utc_ns if earlier else 0
        if not abs(last.utc_ns - utc_ns) <= 1.1 * span_ns <= LONGEST_SPAN_S * NS_PER_S:
            return None
        share = (last.utc_ns - utc_ns) / span_ns
        change_m = _corrected_m(last) - _corrected_m(earlier[-1])
        sigma_m = max(last.sigma_m or 0.0, earlier[-1].sigma_m or 0.0)
        if len(earlier) == 2 and (before_ns := earlier[1].utc_ns - earlier[0].utc_ns) > 0:
            # A bend may be a step of the clock, which no line follows, and noise may hide one.
            stretch = span_ns / before_ns
            bend_m = change_m - (_corrected_m(earlier[1]) - _corrected_m(earlier[0])) * stretch
            hidden_m2 = sigma_m**2 * (2 * (1 + stretch + stretch**2) - 12)
            sigma_m = math.sqrt(sigma_m**2 + max(bend_m**2 + hidden_m2, 0.0) / _STEP_SIGMAS**2)
        pseudorange_m = last.pseudorange_m - share * change_m
        return last._replace(utc_ns=utc_ns, pseudorange_m=pseudorange_m, sigma_m=sigma_m)

    def _disagreement_m(self, stations: Iterable[str]) -> float:
        pairs = [pair for name in stations for pair in list(pairwise(self.by_station[name]))[-1:]]
        changes = [
            (_corrected_m(last) - _corrected_m(first), span_ns)
            for first, last in pairs
            if 0 < (span_ns := last.utc_ns - first.utc_ns) <= LONGEST_SPAN_S * NS_PER_S
        ]
        rates = [change_m / span_ns for change_m, span_ns in changes]
        return (max(rates) - min(rates)) * min(span for _, span in changes) if rates else 0.0

    def _guessed(self, station: str, utc_ns: int) -> Range:
        item = self.by_station[station][-1]
        doubt_m = UNKNOWN_DRIFT_M_S * (item.utc_ns - utc_ns) / NS_PER_S
        return _doubted(item._replace(utc_ns=utc_ns), doubt_m)


def _corrected_m(item: Range) -> float:
    """Without the part of its delay that can change from one burst to the next."""
    return item.pseudorange_m - item.delay.delay_m if item.delay else item.pseudorange_m


def _correction_step_m(earlier: Sequence[Range], item: Range) -> float:
    before = earlier[-1].delay if earlier else None
    return abs(item.delay.delay_m - before.delay_m) if before and item.delay else 0.0


def _doubted(item: Range, doubt_m: float) -> Range:
    return item._replace(sigma_m=math.hypot(item.sigma_m or 0.0, doubt_m)) if doubt_m else item
