"""Ranges go in one at a time, are grouped into epochs, and come out as fixes or corrections."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import Generic, TypeVar

from rmode_host.navigation.ranges import NS_PER_S, Pause, Range

_Result = TypeVar("_Result")


class EpochStream(ABC, Generic[_Result]):
    """Groups ranges that are in order of time, and gives what each epoch leads to.

    An epoch ends before a station that it already holds, and before a range that is `window_s` or
    more after its first. It goes out sooner once it holds every station, or at a pause once it is
    as large as the last. A range that joins it after that follows alone if `window_s` is 0, and
    otherwise only raises the size that is expected of the next.
    """

    def __init__(self, window_s: float, station_count: int) -> None:
        self._window_ns, self._station_count = round(window_s * NS_PER_S), station_count
        self._epoch: dict[str, Range] = {}
        self._start_ns, self._sent, self._expected = 0, False, station_count

    def feed(self, item: Range | Pause) -> list[_Result]:
        """What is ready now. A live source feeds a `Pause` whenever it runs dry."""
        results: list[_Result] = []
        repeats = isinstance(item, Range) and item.station in self._epoch
        late = abs((item.utc_ns or self._start_ns) - self._start_ns) >= (self._window_ns or 1)
        if self._epoch and (repeats or late):
            results += self._send()
            self._epoch, self._sent, self._expected = {}, False, len(self._epoch)
        if isinstance(item, Pause):
            if len(self._epoch) >= self._expected:
                results += self._send()
            return [*results, *self._paused(item)]
        if not self._epoch:
            self._start_ns = item.utc_ns
        self._epoch[item.station] = item
        if self._sent and not self._window_ns:
            results += self._take([item])
        if len(self._epoch) >= self._station_count:
            results += self._send()
        return results

    def finish(self) -> list[_Result]:
        """What was still held back when the ranges ended."""
        return [*self._send(), *self._paused(Pause())]

    def run(self, ranges: Iterable[Range | Pause]) -> Iterator[_Result]:
        """Feed all the ranges as they come, and finish."""
        for item in ranges:
            yield from self.feed(item)
        yield from self.finish()

    def _send(self) -> Iterable[_Result]:
        if self._sent or not self._epoch:
            return ()
        self._sent = True
        return self._take(list(self._epoch.values()))

    @abstractmethod
    def _take(self, epoch: list[Range]) -> Iterable[_Result]: ...

    def _paused(self, pause: Pause) -> Iterable[_Result]:
        return ()
