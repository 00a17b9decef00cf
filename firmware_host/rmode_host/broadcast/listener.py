"""Picks from a ship's AIS messages the corrections that are trusted, fresh and new."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from rmode_host.broadcast.broadcaster import MAX_AHEAD_S, SHIP_MEMORY_S
from rmode_host.broadcast.keys import PublicKey
from rmode_host.broadcast.marks import ReplayMarks
from rmode_host.broadcast.message import DEFAULT_DAC, DEFAULT_FI, BinaryBroadcast
from rmode_host.broadcast.payload import (
    Kind,
    Source,
    StationCorrection,
    UnknownVersionError,
    decode,
)
from rmode_host.broadcast.signature import STAMPS_PER_S, is_signature
from rmode_host.broadcast.verifier import Signed, Verifier
from rmode_host.errors import InputError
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
    """Takes from a sender in `keys` only what it has signed, and only once.

    Any other in `trusted` is believed on its MMSI, which anyone can claim. Give `marks` a file, or
    what has been heard is forgotten at a restart.

    `counts` has `accepted` corrections; those dropped as `stale`, `future`, `repeated` or from a
    `second_monitor`; and messages dropped as `untrusted`, `untimed`, `other_version`,
    `malformed`, `unsigned`, `replayed`, or as a `bad_signature` that fitted no message.
    """

    def __init__(
        self,
        trusted: Iterable[int],
        *,
        dac: int = DEFAULT_DAC,
        fi: int = DEFAULT_FI,
        max_age_s: float = DEFAULT_MAX_AGE_S,
        keys: Mapping[int, PublicKey] | None = None,
        marks: ReplayMarks | None = None,
    ) -> None:
        keys, marks = keys or {}, marks or ReplayMarks()
        if len({key.fingerprint for key in keys.values()}) < len(keys):
            raise InputError("two senders have the same key, so one could pass for the other")
        self.counts: Counter[str] = Counter()
        self.last_untrusted: int | None = None
        """An MMSI that used our DAC and FI."""
        self._trusted, self._identifier, self._max_age_s = {*trusted, *keys}, (dac, fi), max_age_s
        self._verifiers = {
            mmsi: Verifier(key, (dac, fi), marks, self.counts) for mmsi, key in keys.items()
        }
        self._latest: dict[tuple[int, int, Kind], StationCorrection] = {}
        self._monitor: Received | None = None

    def hear(
        self,
        message: bytes,
        utc_s: float | None,
        *,
        monotonic_s: float | None = None,
        not_before_s: float | None = None,
    ) -> list[Received]:
        """What is to be used of any AIS message, which came at `utc_s`.

        If `utc_s` can be forged, as Message 4 can, give `monotonic_s` too: a signed correction is
        then aged by the newest time that its sender has signed, and by the time since. It is also
        aged by `not_before_s`, a UTC that is known to have passed.
        """
        now_s = utc_s if monotonic_s is None else monotonic_s
        if now_s is not None:
            self._expire(now_s)
        broadcast = BinaryBroadcast.from_message(message)
        if not broadcast or (broadcast.dac, broadcast.fi) != self._identifier:
            return []
        if broadcast.mmsi not in self._trusted:
            self.last_untrusted = broadcast.mmsi
            return self._drop("untrusted")
        if utc_s is None or now_s is None:
            return self._drop("untimed")
        try:
            corrections = [] if is_signature(broadcast.data) else decode(broadcast.data, utc_s)
        except UnknownVersionError:
            return self._drop("other_version")
        except ValueError:
            return self._drop("malformed")
        if verifier := self._verifiers.get(broadcast.mmsi):
            pairs, corrections = verifier.pair(broadcast.data, corrections, now_s), []
            for signed in pairs:
                earliest_s = -math.inf if not_before_s is None else not_before_s
                if monotonic_s is not None:
                    earliest_s = max(earliest_s, verifier.earliest_s(signed.stamp, monotonic_s))
                corrections += self._timely(verifier, signed, utc_s, earliest_s)
        heard = (Received(broadcast.mmsi, utc_s, correction) for correction in corrections)
        return [taken for each in heard for taken in self._take(each)]

    def finish(self) -> None:
        """Count the messages and signatures that still wait for each other."""
        self._expire(math.inf)

    def _expire(self, now_s: float) -> None:
        for verifier in self._verifiers.values():
            verifier.expire(now_s)

    def _timely(
        self, verifier: Verifier, signed: Signed, utc_s: float, earliest_s: float
    ) -> list[StationCorrection]:
        # One slip of the sender's clock must not shut it out until that time has come.
        if signed.stamp / STAMPS_PER_S > utc_s + MAX_AHEAD_S:
            self.counts["future"] += len(signed.corrections)
            return []
        verifier.spend(signed.stamp)
        fresh = [each for each in signed.corrections if earliest_s - each.utc <= self._max_age_s]
        self.counts.update("stale" for _ in signed.corrections[len(fresh) :])
        return fresh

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
