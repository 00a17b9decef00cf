"""A ship's whole navigation: ranges and corrections in, fixes and news out."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from rmode_host.navigation.corrections import Corrections
from rmode_host.navigation.dynamics import FilterSettings
from rmode_host.navigation.epochs import EpochStream
from rmode_host.navigation.filtered import FilteredStream
from rmode_host.navigation.fixes import Fix, FixSettings, Status
from rmode_host.navigation.news import Newsdesk, Tell, dated, tell_nobody
from rmode_host.navigation.ranges import Basis, Pause, Range
from rmode_host.navigation.snapshot import SnapshotStream
from rmode_host.navigation.stations import Station


@dataclass(frozen=True, kw_only=True)
class NavigatorSettings:
    fixing: FixSettings = FixSettings()  # noqa: RUF009 - It is frozen.
    filtering: FilterSettings | None = None
    """None solves each epoch by itself."""
    interval_s: float | None = None
    """Between filtered fixes; None gives one at the time of each range."""
    epoch_s: float = 1.0
    """The longest span of the ranges of a fix that is not filtered."""


class Navigator:
    """What `rmode fix` does, for ranges from anywhere. `tell` gets each piece of news at once.

    The caller may add to `corrections` at any time.
    """

    def __init__(
        self,
        stations: Sequence[Station],
        settings: NavigatorSettings | None = None,
        corrections: Corrections | None = None,
        tell: Tell = tell_nobody,
    ) -> None:
        self._settings = settings = settings or NavigatorSettings()
        self._corrections, self._tell, self._news = corrections, tell, Newsdesk(tell)
        self._stream: EpochStream[Fix] = (
            FilteredStream(stations, settings.fixing, settings.filtering, settings.interval_s, tell)
            if settings.filtering
            else SnapshotStream(stations, settings.fixing, settings.epoch_s, tell)
        )
        self._statuses = Counter[Status]()
        self._barred: frozenset[str] = frozenset()
        self._alerts = self._ranges = self._uncorrected = 0

    def feed(self, item: Range | Pause) -> list[Fix]:
        """The fixes that are ready. A live source feeds a `Pause` whenever it runs dry."""
        if self._corrections is not None and isinstance(item, Range):
            item = self._corrections.apply(item)
            self._ranges += 1
            self._uncorrected += not item.delay or math.isnan(item.delay.age_s)
            self._watch_correction(item)
        return self._watched(self._stream.feed(item))

    def predict(self, utc_ns: int) -> Fix:
        """The filter's fix for a time after the last range that it has taken."""
        if not isinstance(self._stream, FilteredStream):
            raise ValueError("only a filter can predict")
        return self._watched([self._stream.predict(utc_ns)])[0]

    def finish(self) -> list[Fix]:
        """The fixes that were still held back when the ranges ended."""
        return self._watched(self._stream.finish())

    def run(self, ranges: Iterable[Range | Pause]) -> Iterator[Fix]:
        """Feed all the ranges as they come, and finish."""
        for item in ranges:
            yield from self.feed(item)
        yield from self.finish()

    def summary(self) -> Iterator[str]:
        """Lines on what has gone wrong so far, if anything."""
        if self._uncorrected:
            yield f"{self._uncorrected} of {self._ranges} ranges had no correction in force"
        statuses = self._statuses
        unusable = ", ".join(f"{n} {status}" for status, n in statuses.items() if not status.usable)
        if unusable:
            yield f"of {statuses.total()} fixes, these are not usable: {unusable}"
        if self._alerts:
            yield f"{self._alerts} of {statuses.total()} fixes are beyond {self._limit}"
        if 2 * statuses[Status.TOO_FEW] > statuses.total():
            remedy = "--coast-s" if self._settings.filtering else "--epoch-s, or use --filter"
            yield f"if the stations take turns over a longer time, raise {remedy}"

    @property
    def _limit(self) -> str:
        return f"the alert limit of {self._settings.fixing.limit_m:g} m"

    def _watch_correction(self, item: Range) -> None:
        for station in sorted(item.barred - self._barred):
            self._news.update(item.utc_ns, station, 'is marked "do not use", and is left out')
        self._barred = item.barred
        if item.station in item.barred:
            return
        trouble = None
        if item.basis == Basis.UNCORRECTED:
            trouble = "has no correction in force, so no usable fix can rest on it"
        elif not item.delay or math.isnan(item.delay.age_s):
            trouble = (
                "has no correction in force, so it is doubted as much as the others were wrong"
            )
        self._news.update(item.utc_ns, item.station, trouble, "has a correction in force")

    def _watched(self, fixes: list[Fix]) -> list[Fix]:
        for fix in fixes:
            self._statuses[fix.status] += 1
            if fix.status == Status.AMBIGUOUS and self._statuses[fix.status] == 1:
                places = " and ".join(f"{lat:.5f},{lon:.5f}" for lat, lon in fix.candidates)
                self._tell(dated(fix.utc_ns, f"both {places} fit; choose with --near"))
            self._alerts += fix.alert
            if fix.status.usable and (fix.alert or fix.excluded or self._news.troubled):
                beyond = f"is beyond {self._limit}" if fix.alert else None
                self._news.update(fix.utc_ns, "the bound", beyond, f"is within {self._limit}")
                left_out = f"leaves out {', '.join(fix.excluded)}" if fix.excluded else None
                self._news.update(fix.utc_ns, "the fix", left_out, "uses every station again")
        return fixes
