"""A station without its ports, clocks and store: bytes and times in, batches out."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from rmode_host.asf.site import AnySite
from rmode_host.link import Arrival, LiveReader, Reading, UtcSource
from rmode_host.service.alarms import Alarm
from rmode_host.station.clock import STEP_S, PulsePhase, StationClock
from rmode_host.station.ends import EndKeeper, others_turns_s, schedules
from rmode_host.station.monitor import MonitorWatch
from rmode_host.station.pairing import Pairing
from rmode_host.station.paths import MEASURED_FOR_S
from rmode_host.station.receivers import ReceiverWatch
from rmode_host.station.records import REFERENCE, Batch
from rmode_host.station.responses import site_receivers
from rmode_host.station.status import ChannelStatus
from rmode_host.station.two_way_path import TwoWayPath

WAIT_S = 2
"""How long after the end of a second its frames are waited for."""
_WAITED_OUT_S = 2
"""After a step back that is no longer, such as a leap second, no second is given twice."""
_STEP_ALARM_S = 60
_WRONG_COMPUTER_S = 2


class Station:
    """In a loop: `tick`, `feed` what has come, `settle`, and commit what `take` gives.

    Receivers go by their keys: `REFERENCE`, and the remotes' names.
    """

    def __init__(
        self, site: AnySite, monotonic_s: float, wall_s: float, warn: Callable[[str], None]
    ) -> None:
        self.clock = StationClock(monotonic_s, wall_s)
        self.pairing = Pairing(site, math.floor(wall_s))
        ends = {
            key: EndKeeper(each, site.two_way.time_transfer)
            for key, each in schedules(site).items()
        }
        watches = [
            ReceiverWatch(receiver, rank, monotonic_s, ends.get(key), others_turns_s(site))
            for rank, (key, receiver) in enumerate(site_receivers(site).items())
        ]
        self.receivers = {watch.key: watch for watch in watches}
        self._readers = {
            w.key: LiveReader(partial(_tell, warn, w.name), channels=bool(w.finder))
            for w in watches
        }
        self._framed_s = {key: deque[float](maxlen=2) for key in self.receivers}
        """When each receiver's last two frames came."""
        self.monitor = MonitorWatch(site.monitor, monotonic_s, warn) if site.monitor else None
        self._pulse = PulsePhase()
        self._batches = [Batch(new_run=True)]
        self._closed_utc = 0
        self._stepped: tuple[float, float] | None = None
        """When the time last stepped, and by how much."""

    def tick(self, monotonic_s: float, wall_s: float) -> None:
        """Follow the time."""
        self._time_moved(self.clock.follow_computer(monotonic_s, wall_s), monotonic_s)

    def feed(self, receiver: str, arrival: Arrival) -> None:
        """Take a receiver's bytes. Only their monotonic time counts."""
        self.receivers[receiver].bytes_heard_s = monotonic_s = arrival.monotonic_s
        arrival = arrival._replace(wall_s=self._time_at(receiver, monotonic_s))
        reader, framed_s = self._readers[receiver], self._framed_s[receiver]
        before, readings = reader.frames, reader.feed(arrival)
        self.receivers[receiver].held_by = reader.held_by
        framed_s.extend([monotonic_s] * (reader.frames - before))
        if readings:
            # One that has waited for its channel frame is dated by its own.
            self.hear(receiver, readings, framed_s[-1 - reader.awaits_channel])

    def feed_monitor(self, arrival: Arrival) -> None:
        """Its board's GNSS time counts last of all."""
        assert self.monitor
        now_s = arrival.monotonic_s
        reading = self.monitor.feed(arrival._replace(wall_s=self.clock.utc_s(now_s)))
        if reading and reading.label and reading.label.source == UtcSource.GNSS:
            moved_s = self.clock.follow_gnss(len(self.receivers), reading.label.utc + 1, now_s)
            self._time_moved(moved_s, now_s)

    def hear(self, receiver: str, readings: Sequence[Reading], monotonic_s: float) -> None:
        """As `feed`, for frames that are decoded already."""
        watch = self.receivers[receiver]
        newest = readings[-1].label if readings else None
        if newest and newest.source == UtcSource.GNSS:
            moved_s = self.clock.follow_gnss(watch.rank, newest.utc + 1, monotonic_s)
            self._time_moved(moved_s, monotonic_s)
        batch, utc_s = self._batches[-1], self._time_at(receiver, monotonic_s)
        if newest and receiver == REFERENCE and not self.clock.by_gnss:
            if readings[-1].events:
                self._pulse.restart()
            if self._pulse.follow(utc_s - newest.utc - 1):
                self._relabel(self.pairing.paths)
        for reading in readings:
            frame, pairs, delay, disowned, end = watch.judge(reading, monotonic_s, utc_s)
            batch.frames.append(frame)
            if disowned:
                batch.disowned.append(disowned)
                self.pairing.disown(receiver)
            if pairs:
                batch.corrections += self.pairing.add(receiver, frame.utc, delay, end)
            if end and reading is readings[-1] and utc_s - frame.utc - 1 <= MEASURED_FOR_S:
                path = self.pairing.paths.get(receiver)
                offsets = path.offset if isinstance(path, TwoWayPath) else lambda utc: None
                watch.keep_turns(frame.utc, offsets)

    def settle(self, monotonic_s: float) -> None:
        """Decide the seconds whose frames are overdue. Feed whatever has come first."""
        if self.monitor:
            self.monitor.settle(monotonic_s, self.clock.utc_s(monotonic_s))
        utc = math.floor(self.clock.utc_s(monotonic_s)) - 1 - WAIT_S
        if utc != self._closed_utc:
            self._closed_utc = utc
            self._batches[-1].corrections += self.pairing.close(utc)

    def take(self) -> list[Batch]:
        batches, self._batches = self._batches, [Batch()]
        batches += self.monitor.take() if self.monitor else []
        return [batch for batch in batches if batch]

    def channels(self, monotonic_s: float) -> list[ChannelStatus | None]:
        return [
            watch.channel_status(self._readers[key].channel, monotonic_s)
            for key, watch in self.receivers.items()
        ]

    def alarms(self, monotonic_s: float) -> Iterator[Alarm]:
        if self._stepped and monotonic_s - self._stepped[0] < _STEP_ALARM_S:
            yield Alarm("time_step", "", f"the station's time stepped by {self._stepped[1]:+.1f} s")
        if abs(error_s := self.clock.computer_error_s) > _WRONG_COMPUTER_S:
            message = f"the computer's clock is {error_s:+.0f} s from GNSS time, and is ignored"
            yield Alarm("computer_clock", "", message)
        for watch in self.receivers.values():
            if alarm := watch.alarm(monotonic_s):
                yield alarm
        for path in self.pairing.paths.values():
            yield from path.alarms()
        if self.monitor:
            yield from self.monitor.alarms(monotonic_s)

    def _time_at(self, receiver: str, monotonic_s: float) -> float:
        """The time by which a receiver with no GNSS time is labelled."""
        from_pulse = receiver != REFERENCE and not self.clock.by_gnss
        return self.clock.utc_s(monotonic_s) - from_pulse * self._pulse.phase_s

    def _relabel(self, receivers: Iterable[str], *, keep_waiting: bool = False) -> None:
        for receiver in receivers:
            self._readers[receiver].reread_clock()
        if not keep_waiting:
            self.pairing.clear()

    def _time_moved(self, moved_s: float, monotonic_s: float) -> None:
        if abs(moved_s) <= STEP_S:
            return
        self._stepped = monotonic_s, moved_s
        self._pulse.restart()
        # GNSS times that are waiting stay right, unless they are about to come again.
        self._relabel(self._readers, keep_waiting=self.clock.by_gnss and moved_s > 0)
        if -round(moved_s) > _WAITED_OUT_S:
            self.pairing.go_back(-round(moved_s))
            self._batches.append(Batch(new_run=True))
        elif moved_s > 0:
            # The seconds in between never passed, and need no corrections.
            self.pairing.skip_to(math.floor(self.clock.utc_s(monotonic_s)) - 1 - WAIT_S)


def _tell(warn: Callable[[str], None], name: str, message: str) -> None:
    warn(f"{name}: {message}")
