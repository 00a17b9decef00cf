"""Decides what a transponder is asked to send, and when. It touches no port and no clock."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rmode_host.broadcast.keys import PrivateKey, read_private_key
from rmode_host.broadcast.message import SEQUENCE_IDS, AbkParser, bbm
from rmode_host.broadcast.payload import (
    MAX_SPAN_S,
    RECORDS_IN_SLOTS,
    Kind,
    Source,
    StationCorrection,
    encode,
    fits,
    slots_for,
)
from rmode_host.broadcast.settings import LEAST_SLOTS, BroadcastSettings, check_slots
from rmode_host.broadcast.signature import SIGNATURE_SLOTS, Signer

MAX_AHEAD_S = 5
"""How far in the future a correction may seem, since no two clocks agree."""
SHIP_MEMORY_S = 120
"""How long `rmode fix` keeps a correction, unless told otherwise."""

_WINDOW_S = 64
"""A minute, and the 4 s for which a transponder may hold a message."""
_URGENT_SHARE = 5
"""One slot in so many is kept for news."""
_NEWS_SIGMAS = 3
_LEAST_SIGMA_M = 1.0
_RETRY_AFTER_S = 1
_MAX_IN_FLIGHT = SEQUENCE_IDS // 2
_NEWS_WAITS = "an urgent message is waiting for the slot budget"

_Key = tuple[int, Kind]


class BroadcastStatus(NamedTuple):
    """Counts of messages since the start, signatures among them, and how things stand now."""

    requested: int
    sent: int
    """The transponder confirmed them."""
    refused: int
    unanswered: int
    retries: int
    abandoned: int
    """Their last retry failed too."""
    slots_in_use: int
    """Of `slots_per_minute`."""
    last_sent_utc: float | None
    alarms: tuple[str, ...]
    """One sentence each, which stays the same for as long as its cause does."""


class _Request(NamedTuple):
    keys: tuple[_Key, ...]
    urgent: bool
    attempt: int
    at_s: float
    """When it was written; for a retry that waits, when it may be."""
    slots: int = 0


class Broadcaster:
    """Call `step` at least once a second, and write what it returns to the transponder.

    Regular messages go out evenly. News (a jump, a withdrawal, a recovery) goes out at once, in
    slots that are kept for it. A retry carries the corrections of its own moment.
    """

    def __init__(self, settings: BroadcastSettings, key: PrivateKey | None = None) -> None:
        """It signs with `key`, or else with the one that `settings` names. May raise InputError."""
        self._settings = settings
        key = key or (read_private_key(settings.key) if settings.key else None)
        check_slots(settings.slots_per_minute, settings.channel, signed=key is not None)
        self._signer = Signer(key, settings.dac, settings.fi) if key else None
        self._signature_slots = SIGNATURE_SLOTS if key else 0
        self._reserve = LEAST_SLOTS * settings.channel.copies if key else 0
        """One signed message of up to five corrections, which only a warning may use."""
        kept = max(settings.slots_per_minute // _URGENT_SHARE, self._reserve)
        self._allowed = {True: kept, False: settings.slots_per_minute - kept}
        self._answers = AbkParser()
        self._spent: list[_Request] = []
        self._in_flight: dict[int, _Request] = {}
        self._retries: list[_Request] = []
        self._told: dict[_Key, StationCorrection] = {}
        self._regular_s: dict[_Key, float] = {}
        self._withdrawn_s: dict[_Key, float] = {}
        self._next_regular_s = -math.inf
        self._counts: Counter[str] = Counter()
        self._last_sent_utc: float | None = None
        self._link_alarm: str | None = None
        self._alarms: list[str] = []
        self._utc_s = 0.0

    def step(
        self,
        utc_s: float,
        corrections: Iterable[StationCorrection],
        received: bytes = b"",
        *,
        monotonic_s: float | None = None,
    ) -> bytes:
        """The bytes to write, given the latest corrections and what the transponder has said.

        A correction that is too old, or no longer among `corrections`, is withdrawn. Give
        `monotonic_s` if `utc_s` can step, so that the slot budget and the time-outs do not.
        """
        now_s = utc_s if monotonic_s is None else monotonic_s
        self._alarms, self._utc_s = [], utc_s
        self._spent = [each for each in self._spent if now_s - each.at_s < _WINDOW_S]
        self._settle(received, utc_s, now_s)
        current = self._current(corrections, utc_s, now_s)
        return (
            self._send_regular(current, now_s)
            or self._send_news(current, now_s)
            or self._send_retry(current, now_s)
        )

    @property
    def status(self) -> BroadcastStatus:
        counts = self._counts
        return BroadcastStatus(
            requested=counts["requested"],
            sent=counts["sent"],
            refused=counts["refused"],
            unanswered=counts["unanswered"],
            retries=counts["retries"],
            abandoned=counts["abandoned"],
            slots_in_use=sum(request.slots for request in self._spent),
            last_sent_utc=self._last_sent_utc,
            alarms=tuple(filter(None, [self._link_alarm, *self._alarms])),
        )

    @property
    def idle(self) -> bool:
        """No answer, retry or news is outstanding, so stopping now would lose nothing."""
        return not (self._in_flight or self._retries or _NEWS_WAITS in self._alarms)

    def _settle(self, received: bytes, utc_s: float, now_s: float) -> None:
        for sequence, sent in self._answers.feed(received):
            if not (request := self._in_flight.pop(sequence, None)):
                continue
            if sent:
                self._counts["sent"] += 1
                self._last_sent_utc, self._link_alarm = utc_s, None
                continue
            # Only a refusal shows that no slot was used; on two channels, one may have been.
            if self._settings.channel.copies == 1 and request in self._spent:
                self._spent.remove(request)
            self._fail(request, "refused", "the transponder refuses to broadcast", now_s)
        for sequence, request in list(self._in_flight.items()):
            if now_s - request.at_s >= self._settings.ack_timeout_s:
                del self._in_flight[sequence]
                self._fail(request, "unanswered", "the transponder does not answer", now_s)

    def _fail(self, request: _Request, outcome: str, alarm: str, now_s: float) -> None:
        self._counts[outcome] += 1
        self._link_alarm = alarm
        if request.attempt < self._settings.retries:
            at_s = now_s + _RETRY_AFTER_S
            self._retries.append(request._replace(attempt=request.attempt + 1, at_s=at_s))
        else:
            self._counts["abandoned"] += 1

    def _current(
        self, corrections: Iterable[StationCorrection], utc_s: float, now_s: float
    ) -> dict[_Key, StationCorrection]:
        """What ships should know: fresh corrections, and withdrawals of those they may hold."""
        given = {(each.station, each.kind): each for each in corrections}
        current = {}
        for key in sorted(given.keys() | self._told.keys()):
            if correction := self._fresh(given.get(key), utc_s):
                self._withdrawn_s.pop(key, None)
                current[key] = correction
            elif now_s - self._withdrawn_s.setdefault(key, now_s) < SHIP_MEMORY_S:
                # A ship ignores whatever is dated before the correction that it holds.
                told_utc = self._told[key].utc if key in self._told else 0
                utc = max(math.floor(utc_s), told_utc if told_utc <= utc_s + MAX_AHEAD_S else 0)
                current[key] = StationCorrection(*key, Source.NONE, utc)
        return current

    def _fresh(
        self, correction: StationCorrection | None, utc_s: float
    ) -> StationCorrection | None:
        if correction is None or correction.source == Source.NONE:
            return None
        subject = f"station {correction.station}'s {correction.kind} correction"
        if not -MAX_AHEAD_S <= utc_s - correction.utc <= self._settings.max_age_s:
            fault = "too old" if correction.utc < utc_s else "dated in the future"
            self._alarms.append(f"{subject} is {fault}, and is withdrawn")
            return None
        if not fits(correction):
            self._alarms.append(f'{subject} is out of range, and is marked "do not use"')
            return StationCorrection(*correction[:2], Source.DO_NOT_USE, correction.utc)
        return correction

    def _send_regular(self, current: dict[_Key, StationCorrection], now_s: float) -> bytes:
        last_s = {key: self._regular_s.get(key, -math.inf) for key in current}
        due_s = min(last_s.values(), default=math.inf) + self._settings.interval_s
        if now_s < max(due_s, self._next_regular_s):
            return b""
        keys = sorted(current, key=lambda key: (not self._is_news(current[key]), last_s[key]))
        keys = self._one_message(keys, current, self._allowed[False])
        if sentences := self._send(_Request(tuple(keys), False, 0, now_s), current):
            self._regular_s |= dict.fromkeys(keys, now_s)
            slots, allowed = sum(self._slots_of(len(keys))), self._allowed[False]
            if self._signer:
                allowed -= allowed % slots  # What is left over would only make the gaps uneven.
            self._next_regular_s = now_s + slots * _WINDOW_S / allowed
        return sentences

    def _send_news(self, current: dict[_Key, StationCorrection], now_s: float) -> bytes:
        news = [key for key, correction in current.items() if self._is_news(correction)]
        free = self._free_slots(urgent=True)
        if self._signer:
            warnings = [key for key in news if self._is_warning(current[key])]
            if warnings or not self._one_message(news, current, free - self._reserve):
                news = warnings
            else:
                free -= self._reserve
        if keys := self._one_message(news, current, free):
            return self._send(_Request(tuple(keys), True, 0, now_s), current)
        if news:
            self._alarms.append(_NEWS_WAITS)
        return b""

    def _send_retry(self, current: dict[_Key, StationCorrection], now_s: float) -> bytes:
        self._retries = [each for each in self._retries if current.keys() & each.keys]
        for retry in self._retries:
            keys = [key for key in retry.keys if key in current]
            keys = self._one_message(keys, current, self._allowed[retry.urgent])
            request = retry._replace(keys=tuple(keys), at_s=now_s)
            if now_s >= retry.at_s and (sentences := self._send(request, current)):
                self._counts["retries"] += 1
                return sentences
        return b""

    def _is_news(self, correction: StationCorrection) -> bool:
        if not (told := self._told.get((correction.station, correction.kind))):
            return correction.source == Source.DO_NOT_USE
        if not (correction.source.usable and told.source.usable):
            return correction.source != told.source
        least_m, most_m = sorted(
            max(each.sigma_m or 0.0, _LEAST_SIGMA_M) for each in (told, correction)
        )
        change_m = abs((correction.delay_m or 0.0) - (told.delay_m or 0.0))
        return max(change_m, most_m) > _NEWS_SIGMAS * least_m

    def _is_warning(self, news: StationCorrection) -> bool:
        """Ships are misled until they hear it. Other news only says that things are better."""
        told = self._told.get((news.station, news.kind))
        if not (told and told.source.usable):
            return news.source == Source.DO_NOT_USE
        bound_m = _NEWS_SIGMAS * max(told.sigma_m or 0.0, _LEAST_SIGMA_M)
        change_m = abs((news.delay_m or 0.0) - (told.delay_m or 0.0))
        return not news.source.usable or max(change_m, news.sigma_m or 0.0) > bound_m

    def _one_message(
        self, keys: Sequence[_Key], current: dict[_Key, StationCorrection], slots: int
    ) -> list[_Key]:
        """The first of `keys` that can share a message of no more than `slots`."""
        slots = max(slots // self._settings.channel.copies - self._signature_slots, 0)
        room = max((0, *RECORDS_IN_SLOTS[:slots]))
        chosen: list[_Key] = []
        for key in keys:
            times = [current[each].utc for each in (*chosen, key)]
            if len(chosen) < room and max(times) - min(times) <= MAX_SPAN_S:
                chosen.append(key)
        return chosen

    def _slots_of(self, count: int) -> list[int]:
        """Of a message with this many corrections, and of its signature if it has one."""
        sizes = slots_for(count), self._signature_slots
        return [slots * self._settings.channel.copies for slots in sizes if slots]

    def _free_slots(self, *, urgent: bool) -> int:
        spent = sum(request.slots for request in self._spent if request.urgent == urgent)
        return self._allowed[urgent] - spent

    def _send(self, request: _Request, current: dict[_Key, StationCorrection]) -> bytes:
        """Nothing, if the budget or the transponder's queue has no room for it."""
        settings, slots = self._settings, self._slots_of(len(request.keys))
        sequences = [(self._counts["requested"] + n) % SEQUENCE_IDS for n in range(len(slots))]
        queue_full = len(self._in_flight) >= _MAX_IN_FLIGHT or self._in_flight.keys() & sequences
        if queue_full or sum(slots) > self._free_slots(urgent=request.urgent):
            return b""
        corrections = {key: current[key] for key in request.keys}
        data = encode(list(corrections.values()))
        messages = [data, self._signer.sign(data, self._utc_s)] if self._signer else [data]
        sentences = []
        for message, sequence, size in zip(messages, sequences, slots, strict=True):
            self._counts["requested"] += 1
            self._in_flight[sequence] = request._replace(slots=size)
            self._spent.append(self._in_flight[sequence])
            sentences += bbm(settings.dac, settings.fi, message, sequence, settings.channel)
        self._told |= corrections
        self._retries = [
            retry._replace(keys=left)
            for retry in self._retries
            if (left := tuple(key for key in retry.keys if key not in corrections))
        ]
        return "".join(f"{sentence}\r\n" for sentence in sentences).encode("ascii")
