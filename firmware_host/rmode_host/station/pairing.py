"""Pairs the receivers' delays by UTC second, and gives each path one correction a second."""

from collections.abc import Iterator

from rmode_gateware.frames import Status
from rmode_host.asf import Delay, Site
from rmode_host.asf.site import AnySite
from rmode_host.link import Measurement, clock_sigma_ns
from rmode_host.station.ends import EndSecond, schedules
from rmode_host.station.paths import RemotePath, fixed_remotes
from rmode_host.station.records import REFERENCE, LiveCorrection
from rmode_host.station.two_way_path import TwoWayPath
from rmode_host.weather import Weather

PAIRING_S = 15
"""How long a delay waits for its partner, and how many missed seconds are made up for."""

_Heard = tuple[Delay | None, EndSecond | None]
_Seconds = dict[int, _Heard]


def delay_of(utc: int, measurement: Measurement, status: Status) -> Delay | None:
    """None unless the second is valid and the clock disciplined."""
    loop_ns = clock_sigma_ns(status)
    if measurement.delay_ns is None or loop_ns is None:
        return None
    return Delay(utc, measurement.delay_ns, measurement.sigma_ns, loop_ns)


class Pairing:
    """A path's second is decided as soon as both ends have reported it, or else by `close`.

    A pair that comes after that still improves the seconds that follow.
    """

    def __init__(self, site: AnySite, first_utc: int) -> None:
        turns = schedules(site)
        self._takes_turns = bool(turns)
        self.paths = {
            each.name: TwoWayPath(site, each, turns[each.name])
            if each.name in turns
            else RemotePath(site, each)
            for each in fixed_remotes(site)
            if isinstance(site, Site)
        }
        self.weather: Weather | None = None
        self._heard: dict[str, _Seconds] = {name: {} for name in (REFERENCE, *self.paths)}
        self._next_utc = dict.fromkeys(self.paths, first_utc)

    def add(
        self, receiver: str, utc: int, delay: Delay | None, end: EndSecond | None = None
    ) -> Iterator[LiveCorrection]:
        """None says that the receiver has no delay for this second. A two-way end gives `end`."""
        self._heard[receiver][utc] = delay, end
        if end and end.turn is None:
            for name, path in self.paths.items():
                if isinstance(path, TwoWayPath) and receiver in (REFERENCE, name):
                    path.lose_clocks()
        references = self._heard[REFERENCE]
        if utc not in references:
            return
        for name in self.paths if receiver == REFERENCE else (receiver,):
            if utc in self._heard[name]:
                path, reference, remote = (
                    self.paths[name],
                    references[utc],
                    self._heard[name].pop(utc),
                )
                yield from self._decide(path, utc - 1)
                self._measure(path, utc, reference, remote)
                yield from self._decide(path, utc)

    def close(self, utc: int) -> Iterator[LiveCorrection]:
        """Wait no longer for this second, or any before it."""
        for path in self.paths.values():
            yield from self._decide(path, utc)
        for name, seconds in self._heard.items():
            if len(seconds) > 2 * PAIRING_S:
                self._heard[name] = {s: seconds[s] for s in seconds if s > utc - PAIRING_S}

    def skip_to(self, utc: int) -> None:
        """Give no corrections for the undecided seconds before this one."""
        self._next_utc = {name: max(utc, first) for name, first in self._next_utc.items()}

    def disown(self, receiver: str) -> None:
        """The receiver's recent seconds were not those that it said."""
        self._heard[receiver].clear()
        for name in self.paths if receiver == REFERENCE else (receiver,):
            self.paths[name].forget()

    def clear(self) -> None:
        """The seconds that are waiting were counted on another scale than those to come."""
        for seconds in self._heard.values():
            seconds.clear()

    def go_back(self, seconds: int) -> None:
        """Time has been set back, and its seconds will be decided again."""
        for name, path in self.paths.items():
            self._next_utc[name] -= seconds
            path.go_back(seconds)

    def _measure(self, path: RemotePath, utc: int, reference: _Heard, remote: _Heard) -> None:
        (reference_delay, hub), (remote_delay, far) = reference, remote
        from_hub = not self._takes_turns or (hub and hub.turn == 0 and hub.on_air)
        if isinstance(path, TwoWayPath):
            if hub and far:
                path.exchange(utc, hub, far, self.weather)
        elif reference_delay and remote_delay and from_hub:
            path.measure(reference_delay, remote_delay, self.weather)

    def _decide(self, path: RemotePath, last_utc: int) -> list[LiveCorrection]:
        first_utc = self._next_utc[path.name]
        if first_utc > last_utc:
            return []
        self._next_utc[path.name] = last_utc + 1
        seconds = range(max(first_utc, last_utc - PAIRING_S), last_utc + 1)
        return [path.correction(utc, self.weather) for utc in seconds]
