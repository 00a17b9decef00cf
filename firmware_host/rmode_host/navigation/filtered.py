"""Filtered fixes from ranges that arrive one at a time, at each range or at steady intervals."""

from collections.abc import Iterable, Iterator, Sequence

from rmode_host.navigation.dynamics import FilterSettings
from rmode_host.navigation.epochs import EpochStream
from rmode_host.navigation.fixes import Fix, FixSettings
from rmode_host.navigation.news import Tell, tell_nobody
from rmode_host.navigation.ranges import NS_PER_S, Pause, Range
from rmode_host.navigation.stations import Station
from rmode_host.navigation.tracker import Tracker


def filtered_fixes(
    stations: Sequence[Station],
    ranges: Iterable[Range | Pause],
    settings: FixSettings | None = None,
    filtering: FilterSettings | None = None,
    interval_s: float | None = None,
) -> Iterator[Fix]:
    """A fix at the time of each range or, with `interval_s`, at each multiple of it in UTC.

    A fix uses no later range. A silence gets fixes until one has said that there are too few.
    """
    return FilteredStream(stations, settings, filtering, interval_s).run(ranges)


class FilteredStream(EpochStream[Fix]):
    def __init__(
        self,
        stations: Sequence[Station],
        settings: FixSettings | None,
        filtering: FilterSettings | None,
        interval_s: float | None,
        tell: Tell = tell_nobody,
    ) -> None:
        super().__init__(0, len(stations))
        self._tracker = Tracker(stations, settings, filtering, tell)
        self._step_ns = round((interval_s or 0) * NS_PER_S)
        self._due_ns: int | None = None

    def predict(self, utc_ns: int) -> Fix:
        return self._tracker.fix(utc_ns)

    def _take(self, epoch: list[Range]) -> Iterator[Fix]:
        tracker, step_ns, utc_ns = self._tracker, self._step_ns, epoch[0].utc_ns
        yield from self._due_before(utc_ns)
        tracker.feed(*epoch)
        if not step_ns:
            yield tracker.fix()
            return
        if self._due_ns is None or self._due_ns > tracker.utc_ns + step_ns + tracker.coast_ns:
            self._due_ns = -(-utc_ns // step_ns) * step_ns
        yield from self._due_before(utc_ns + 1)

    def _paused(self, pause: Pause) -> Iterator[Fix]:
        return self._due_before(pause.utc_ns or 0)

    def _due_before(self, utc_ns: int) -> Iterator[Fix]:
        while self._due_ns is not None and self._due_ns < utc_ns:
            yield (fix := self._tracker.fix(self._due_ns))
            self._due_ns = self._due_ns + self._step_ns if fix.stations else None
