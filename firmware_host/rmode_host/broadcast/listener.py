"""Picks from a ship's AIS messages the corrections that are trusted, fresh and new."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from rmode_host.broadcast.broadcaster import MAX_AHEAD_S, SHIP_MEMORY_S
from rmode_host.broadcast.message import DEFAULT_DAC, DEFAULT_FI, BinaryBroadcast
from rmode_host.broadcast.payload import (
    Kind,
    Source,
    StationCorrection,
    UnknownVersionError,
    decode,
)
from rmode_host.navigation import NS_PER_S, RangeCorrection
from rmode_host.navigation.corrections import DO_NOT_USE_SIGMA_M

DEFAULT_MAX_AGE_S = 40.0
"""The 30 s that a sender allows, its transponder's 4 s, and the error of two clocks."""


class Received(NamedTuple):
    """A correction as a fix should take it.

    A withdrawal has no delay. "Do not use" has the best known, and `DO_NOT_USE_SIGMA_M`.
    """

    mmsi: int
    utc_s: float
    """When it was heard."""
    correction: StationCorrection

    def range_correction(self, station_name: str) -> RangeCorrection:
        """For `rmode_host.navigation.Corrections.add`."""
        _, kind, _, utc, delay_m, sigma_m, distance_m = self.correction
        values = delay_m, sigma_m, distance_m, kind == Kind.ASF, f"{self.mmsi:09}"
        heard_ns = utc * NS_PER_S + round((self.utc_s - utc) * NS_PER_S)
        return RangeCorrection(utc * NS_PER_S, station_name, *values, heard_ns)


class Listener:
    """Trusts the MMSI that a message claims, which is not authentication: anyone can claim one.

    `counts` has `accepted` corrections; those dropped as `stale`, `future`, `repeated` or from a
    `second_monitor`; and messages dropped as `untrusted`, `untimed`, `other_version` or
    `malformed`.
    """

    def __init__(
        self,
        trusted: Iterable[int],
        *,
        dac: int = DEFAULT_DAC,
        fi: int = DEFAULT_FI,
        max_age_s: float = DEFAULT_MAX_AGE_S,
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.last_untrusted: int | None = None
        """An MMSI that used our DAC and FI."""
        self._trusted, self._identifier, self._max_age_s = frozenset(trusted), (dac, fi), max_age_s
        self._latest: dict[tuple[int, int, Kind], StationCorrection] = {}
        self._monitor: Received | None = None

    def hear(self, message: bytes, utc_s: float | None) -> list[Received]:
        """What is to be used of any AIS message, which came at `utc_s`."""
        broadcast = BinaryBroadcast.from_message(message)
        if not broadcast or (broadcast.dac, broadcast.fi) != self._identifier:
            return []
        if broadcast.mmsi not in self._trusted:
            self.last_untrusted = broadcast.mmsi
            return self._drop("untrusted")
        if utc_s is None:
            return self._drop("untimed")
        try:
            corrections = decode(broadcast.data, utc_s)
        except UnknownVersionError:
            return self._drop("other_version")
        except ValueError:
            return self._drop("malformed")
        heard = (Received(broadcast.mmsi, utc_s, correction) for correction in corrections)
        return [taken for each in heard for taken in self._take(each)]

    def _drop(self, cause: str) -> list[Received]:
        self.counts[cause] += 1
        return []

    def _take(self, heard: Received) -> list[Received]:
        correction = heard.correction
        if not -MAX_AHEAD_S <= heard.utc_s - correction.utc <= self._max_age_s:
            return self._drop("stale" if correction.utc < heard.utc_s else "future")
        key = heard.mmsi, correction.station, correction.kind
        last = self._latest.get(key)
        # Otherwise the clock was wrong when it was taken, or the log has gone back in time.
        last = last if last and abs(heard.utc_s - last.utc) <= self._memory_s else None
        if last and _rank(correction) <= _rank(last):
            return self._drop("repeated")
        if correction.kind == Kind.MONITOR and not self._follows_monitor(heard):
            return self._drop("second_monitor")
        if correction.source == Source.NONE and (not last or last.source == Source.NONE):
            self._latest[key] = correction
            return self._drop("repeated")
        if correction.source == Source.NONE:
            correction = StationCorrection(*correction[:4])
        elif correction.source == Source.DO_NOT_USE:
            correction = _unusable(correction, last)
        self._latest[key] = correction
        self.counts["accepted"] += 1
        return [heard._replace(correction=correction)]

    @property
    def _memory_s(self) -> float:
        return max(self._max_age_s, SHIP_MEMORY_S)

    def _follows_monitor(self, heard: Received) -> bool:
        """Two monitors' clocks differ, so one is followed until its corrections have expired."""
        followed = self._monitor
        rival = followed and followed.mmsi != heard.mmsi
        if followed and rival and abs(heard.utc_s - followed.utc_s) <= SHIP_MEMORY_S:
            return False
        if heard.correction.source.usable:
            self._monitor = heard
        return True


def _unusable(warning: StationCorrection, last: StationCorrection | None) -> StationCorrection:
    if warning.delay_m is None and last and last.delay_m is not None:
        warning = last._replace(source=warning.source, utc=warning.utc)
    return warning._replace(delay_m=warning.delay_m or 0.0, sigma_m=DO_NOT_USE_SIGMA_M)


def _rank(correction: StationCorrection) -> tuple[int, int]:
    """Within one second, the worse news stands."""
    return correction.utc, list(Source).index(correction.source)
