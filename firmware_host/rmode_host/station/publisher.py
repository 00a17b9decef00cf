"""Publishes a station's corrections, and only those that are on the disk."""

from collections.abc import Callable, Iterable, Sequence

from rmode_host.navigation import NS_PER_S, RangeCorrection
from rmode_host.station.core import WAIT_S
from rmode_host.station.recorder import Recorder
from rmode_host.station.records import Batch, LiveCorrection
from rmode_host.station.store import StoreError

Publish = Callable[[Sequence[LiveCorrection]], None]
PublishMonitored = Callable[[Sequence[RangeCorrection]], None]

MONITORED_FOR_S = 30
"""A base station reports every 10 s, and one or two of its bursts may be lost."""


class Publisher:
    """While the store fails, nothing is published and what was is withdrawn. It keeps trying."""

    def __init__(
        self,
        recorder: Recorder,
        publish: Publish,
        publish_monitored: PublishMonitored | None = None,
    ) -> None:
        self._recorder, self._publish = recorder, publish
        self._publish_monitored = publish_monitored
        self._monitored: dict[str, RangeCorrection] = {}
        self._latest: dict[str, LiveCorrection] = {}
        self.fault: str | None = None

    def commit(self, batches: Iterable[Batch], utc: int) -> None:
        for batch in batches:
            if batch.new_run:
                self._latest = {}
            if batch.new_monitor:
                self._monitored = {}
            try:
                self._recorder.commit(batch, utc)
            except StoreError as error:
                self._latest, self._monitored, self.fault = {}, {}, str(error)
                continue
            if batch.corrections:
                self.fault = None
                self._latest.update((each.remote, each) for each in batch.corrections)
                self._publish(batch.corrections)
            if batch.monitored:
                self.fault = None
                self._monitored.update((each.station, each) for each in batch.monitored)
                if self._publish_monitored:
                    self._publish_monitored(batch.monitored)

    def monitored(self, utc: int) -> dict[str, RangeCorrection]:
        """The monitor's newest for each station, unless it is old or time has gone back."""
        return {
            name: each
            for name, each in self._monitored.items()
            if -WAIT_S <= utc - each.utc_ns // NS_PER_S <= MONITORED_FOR_S
        }

    def current(self, utc: int) -> dict[str, LiveCorrection]:
        """The newest of each remote, unless a later one is overdue."""
        return {name: each for name, each in self._latest.items() if utc - each.utc <= WAIT_S + 2}
