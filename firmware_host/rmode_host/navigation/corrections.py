"""Differential corrections at the ship: they age, scale with the path's length, and expire."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from rmode_host.navigation.ranges import NS_PER_S, Basis, PathDelay, Range

SHORTEST_PATH_M = 100.0
"""A shorter path says nothing of how the delay grows."""
DO_NOT_USE_SIGMA_M = 1e5
"""A correction with this sigma, or more, says that its station must not be used."""

_SAME_BURST_NS = 900_000
"""Two receivers' times for one burst differ by no more than the way between them."""
_BURSTS_LAST_NS = 30 * NS_PER_S
_Kind = tuple[str, bool, str]
"""A station, whether its correction scales, and the source."""


class RangeCorrection(NamedTuple):
    """How much longer than in vacuum a station's range measured, at a known place."""

    utc_ns: int
    station: str
    delay_m: float | None
    """None withdraws the last correction of the same kind and source."""
    sigma_m: float | None = None
    distance_m: float | None = None
    """From the station to that place."""
    scales: bool = False
    """The delay arose along the path alone (an ASF), and so grows in proportion to it. If not, it
    may hold a monitor's clock or the station's emission error, which are the same everywhere."""
    source: str = ""
    """Tells apart several measured paths from one station."""
    heard_ns: int | None = None
    """When it reached the ship, if that was after `utc_ns`."""
    burst_m: float | None = None
    """While stations jitter: the excess of the burst at `utc_ns` alone, with the monitor's clock.
    It takes the place of `delay_m` for a ship that has it in time for the same burst."""
    burst_sigma_m: float | None = None


class Corrections:
    """The corrections in force. A range gets only those that were known by its own time.

    A station may have one of each kind. The one that does not scale then gives the delay at its
    own distance, and the ASF gives the growth from there.
    """

    def __init__(
        self,
        corrections: Iterable[RangeCorrection] = (),
        *,
        max_age_s: float = 120.0,
        ageing_m_s: float = 0.02,
    ) -> None:
        """Each second of a correction's age adds `ageing_m_s` to its sigma, in quadrature."""
        self._max_age_ns, self._ageing_m_s = round(max_age_s * NS_PER_S), ageing_m_s
        self._waiting: list[tuple[int, int, RangeCorrection]] = []
        self._arrivals = itertools.count()
        self._latest: dict[str, dict[str | None, RangeCorrection]] = defaultdict(dict)
        self._monitored = False
        """A monitor is at work, so the stations cannot be taken to emit on time."""
        self._slopes: dict[str, float] = {}
        """The size of each station's last ASF for a metre, or else of its first to come."""
        self._bursts: dict[str, RangeCorrection] = {}
        self._burst_used_ns: int | None = None
        self._bans: dict[_Kind, RangeCorrection] = {}
        self._said_ns: dict[_Kind, int] = {}
        for correction in corrections:
            self.add(correction)

    def __len__(self) -> int:
        """How many are waiting for their time."""
        return len(self._waiting)

    def add(self, correction: RangeCorrection) -> None:
        """Corrections may come in any order."""
        known_ns = max(correction.utc_ns, correction.heard_ns or correction.utc_ns)
        if correction.burst_m is not None and not correction.heard_ns:
            known_ns -= _SAME_BURST_NS
        if correction.delay_m is not None and not _is_ban(correction):
            self._monitored |= not correction.scales
            if _scales(correction):
                self._slopes.setdefault(correction.station, _slope(correction))
        heapq.heappush(self._waiting, (known_ns, next(self._arrivals), correction))

    def apply(self, measured: Range) -> Range:
        """The range with its `delay`, `basis` and `barred`. Ranges come in order of time."""
        now_ns = measured.utc_ns
        while self._waiting and self._waiting[0][0] <= now_ns:
            self._bring_into_force(heapq.heappop(self._waiting)[2], now_ns)
        delay, basis = self._delay(measured.station, now_ns), Basis.USUAL
        offset = self._latest.get(measured.station, {}).get(None)
        if self._monitored and not (offset and self._in_force(offset, now_ns)):
            basis = Basis.UNCORRECTED
        if not (delay := delay or self._doubt(now_ns)):
            basis = Basis.UNCORRECTED
        elif self._bursts:
            delay, basis = self._by_burst(measured, delay, basis)
        barred = frozenset(
            ban.station for ban in self._bans.values() if self._in_force(ban, now_ns)
        )
        return measured._replace(delay=delay, basis=basis, barred=barred)

    def _by_burst(self, item: Range, delay: PathDelay, basis: Basis) -> tuple[PathDelay, Basis]:
        """Once some ranges are corrected burst by burst, the rest have no share in their clock."""
        own = self._bursts.get(item.station)
        if own and own.burst_m is not None and abs(item.utc_ns - own.utc_ns) <= _SAME_BURST_NS:
            self._burst_used_ns = item.utc_ns
            at_m, sigma_m = own.distance_m or 0.0, own.burst_sigma_m or 0.0
            # The monitor's own ASF, if it is one, is as doubtful as the jitter.
            growth = {"sigma_per_m": 0.0, "per_m": math.nan} if own.scales else {}
            delay = delay._replace(delay_m=own.burst_m, at_m=at_m, sigma_m=sigma_m, **growth)
            return delay, Basis.BURST
        used_ns = self._burst_used_ns
        lately = used_ns is not None and abs(item.utc_ns - used_ns) < _BURSTS_LAST_NS
        return delay, Basis.UNCORRECTED if lately else basis

    def _in_force(self, correction: RangeCorrection, now_ns: int) -> bool:
        fresh = -_SAME_BURST_NS <= now_ns - correction.utc_ns <= self._max_age_ns
        return fresh and correction.delay_m is not None

    def _bring_into_force(self, correction: RangeCorrection, now_ns: int) -> None:
        self._note_ban(correction, now_ns)
        scales = _scales(correction)
        # Two monitors' clocks differ, so only ASFs are kept for each source.
        latest, key = self._latest[correction.station], correction.source if scales else None
        if correction.scales and correction.delay_m is None:
            # A withdrawal has no distance. It takes back an ASF that was too short to scale, too.
            held = latest.get(None)
            short = held and held.scales and held.source == correction.source
            key = None if short else correction.source
        # A withdrawal is kept, so that an older correction cannot come after it.
        if key in latest and correction.utc_ns < latest[key].utc_ns <= now_ns:
            return
        latest[key] = correction
        if scales and correction.delay_m is not None and not _is_ban(correction):
            self._slopes[correction.station] = _slope(correction)
        if correction.burst_m is not None:
            self._bursts[correction.station] = correction
        elif correction.delay_m is not None and not _is_ban(correction):
            own = self._bursts.get(correction.station)
            if own and own.source == correction.source:
                # The monitor has stopped giving them, for every station.
                self._bursts, self._burst_used_ns = {}, None

    def _note_ban(self, correction: RangeCorrection, now_ns: int) -> None:
        """A ban may have no distance, so it is kept by its kind, whose next word lifts it."""
        kind = correction.station, correction.scales, correction.source
        if correction.utc_ns < self._said_ns.get(kind, 0) <= now_ns:
            return
        self._said_ns[kind] = correction.utc_ns
        latest = self._latest[correction.station]
        if (lifted := self._bans.pop(kind, None)) and latest.get(None) is lifted:
            del latest[None]
        if _is_ban(correction):
            self._bans[kind] = correction

    def _delay(self, station: str, now_ns: int) -> PathDelay | None:
        offset, slopes = None, []
        for key, correction in self._latest.get(station, {}).items():
            if correction.delay_m is None or not self._in_force(correction, now_ns):
                continue
            age_s = max(now_ns - correction.utc_ns, 0) / NS_PER_S
            sigma_m = math.hypot(correction.sigma_m or 0.0, self._ageing_m_s * age_s)
            distance_m = correction.distance_m or 0.0
            if key is None:
                offset = PathDelay(correction.delay_m, distance_m, sigma_m=sigma_m, age_s=age_s)
            else:
                slopes.append((sigma_m / distance_m, correction.delay_m / distance_m, age_s))
        if not slopes and offset and self._slopes:
            # The growth that an ASF told of is still there when the ASF is missing.
            return offset._replace(sigma_per_m=max(self._slopes.values()))
        if not slopes:
            return offset
        sigma_per_m, per_m, age_s = min(slopes)
        offset = offset or PathDelay(age_s=age_s)
        return offset._replace(per_m=per_m, sigma_per_m=sigma_per_m)

    def _doubt(self, now_ns: int) -> PathDelay | None:
        """A station with no correction is taken to be as wrong as the corrected ones were."""
        others = [delay for name in self._latest if (delay := self._delay(name, now_ns))]
        if not others:
            return None
        return PathDelay(
            sigma_m=max(abs(delay.delay_m) for delay in others),
            sigma_per_m=max(self._slopes.values(), default=0.0),
        )


def _scales(correction: RangeCorrection) -> bool:
    return correction.scales and (correction.distance_m or 0) >= SHORTEST_PATH_M


def _slope(correction: RangeCorrection) -> float:
    return abs(correction.delay_m or 0.0) / (correction.distance_m or math.inf)


def _is_ban(correction: RangeCorrection) -> bool:
    return correction.delay_m is not None and (correction.sigma_m or 0) >= DO_NOT_USE_SIGMA_M
