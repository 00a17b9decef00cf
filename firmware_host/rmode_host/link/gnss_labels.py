"""UTC for the board's count, from a GNSS receiver's sentences.

Each sentence implies an origin: the time of count 0. A sentence can be late and never early, so the
highest origin is the true one. A lower one is a step only if the receiver's own sequence of times
broke, which delay on a link cannot bring about. docs/streaming.md has the rules.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rmode_gateware.frames import Status
from rmode_host.link.labels import Label, UtcSource, Verdict, counts_on, restarted
from rmode_host.link.sentences import Sentence
from rmode_host.nmea.gnss import GnssTime
from rmode_host.utc import NO_LEAP, Leap, format_utc, next_leap_chance

ALMANAC_S = 1500
"""GPS sends its offset from UTC every 750 s, and a receiver may miss it once."""
_CONFIRMING_S = 3
_CONFIRMING_LATE_S = 10
"""For a lower origin, which is also what late sentences give."""
_LONGEST_LATENESS_S = 60
"""Beyond this, late sentences may be a step that lost sentences hid."""
_LARGEST_OFFSET_S = 30
"""Of GPS time from UTC, which bounds the step after a cold start."""
_LEAP_SLACK_S = 10
_STALE_S = 3
_ROUNDING_MS = 10
"""Some receivers name a pulse as 11:59:59.999."""


@dataclass
class _Claim:
    """An origin that the sentences put forward, and in how many seconds they have since."""

    origin: int
    made_in: int
    heard_in: int
    seconds: int = 1


class GnssLabeller:
    """Labels one board's frames, taken in order, and counts on while GNSS is silent."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._previous: Status | None = None
        self._run = _Run(warn)

    def label(self, status: Status, sentences: Iterable[Sentence]) -> Verdict | None:
        """`sentences` are those heard since the last frame. None until one has given the time."""
        if self._previous and restarted(self._previous, status):
            self._run = _Run(self._warn)
        if not (self._previous and counts_on(self._previous, status)):
            self._run.interrupt(status, self._previous)
        self._previous = status
        if status.health.ready:
            for sentence in sentences:
                self._run.hear(sentence)
        return self._run.verdict(status.second)


class _Run:
    """What is known from one reset of the board to the next."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._warn = warn
        self._aligned_since = 0
        self._origin: int | None = None
        """On the elapsed scale of `_leap`."""
        self._leap = NO_LEAP
        self._claim: _Claim | None = None
        self._confirmed = False
        """Sentences have borne the origin out since our PPS was last aligned."""
        self._trusted_since: int | None = None
        self._agreed_in, self._agreed_s = 0, 0
        """The last second in which a sentence agreed with the origin, and how many have."""
        self._latest: dict[str, tuple[int, int]] = {}
        """By kind of sentence: the last time named, in elapsed milliseconds, and when."""
        self._unbroken = False
        """The receiver's times have run on evenly since one of them last agreed."""
        self._late_in = 0
        """The last second in which a sentence was taken to be late."""
        self._wrong_since: int | None = None
        self._told_provisional = False

    def interrupt(self, status: Status, previous: Status | None) -> None:
        """The count up to `status` may not have kept time."""
        self._aligned_since = status.second
        self._claim, self._unbroken = None, False
        self._confirmed &= bool(status.health.ready and previous and previous.health.ready)

    def hear(self, sentence: Sentence) -> None:
        second, time, provisional = sentence
        if time.inserted and self._leap.midnight != time.utc + 1:
            self._take_leap(Leap(time.utc + 1, 1))
        elapsed_ms = 1000 * self._leap.elapsed(time.utc, time.inserted) + time.millisecond
        origin = (elapsed_ms + _ROUNDING_MS) // 1000 - second
        if self._breaks_sequence(time, elapsed_ms, second):
            self._unbroken = False
            if self._claim and self._claim.origin != origin:
                self._claim = None
        if self._trusted_since is None:
            self._origin = origin if self._origin is None else max(self._origin, origin)
        if not provisional:
            self._weigh(origin, second)
        elif self._trusted_since is None and not self._told_provisional:
            self._told_provisional = True
            self._warn("the GNSS receiver does not know UTC yet, which can take 12.5 minutes")

    def verdict(self, second: int) -> Verdict | None:
        if self._origin is None:
            return None
        elapsed = self._origin + second
        sure = self._confirmed and not self._disputed(second) and not self._may_leap(elapsed)
        label = Label.at(elapsed, UtcSource.GNSS if sure else UtcSource.GNSS_UNSURE, self._leap)
        if not sure or self._wrong_since is None:
            return Verdict(label)
        wrong_s, self._wrong_since = max(0, second - self._wrong_since), None
        return Verdict(label, wrong_s)

    def _breaks_sequence(self, time: GnssTime, elapsed_ms: int, second: int) -> bool:
        latest = self._latest.get(time.sentence)
        self._latest[time.sentence] = elapsed_ms, second
        if latest is None or latest == (elapsed_ms, second):
            return False
        # If the sentence for 23:59:60 was lost, nothing else shows that the next is not just late.
        return not 0 < elapsed_ms - latest[0] <= 1000 or next_leap_chance(time.utc - 1) == time.utc

    def _weigh(self, origin: int, second: int) -> None:
        assert self._origin is not None
        claim = self._claim
        if claim and origin <= claim.origin:
            claim.seconds += second > claim.heard_in
            claim.heard_in = second
            if claim.seconds >= self._patience_s(claim):
                self._accept(claim)
        elif self._confirmed and origin == self._origin:
            self._agree(second)
        elif self._confirmed and origin < self._origin and self._unbroken:
            self._late_in = second
        else:
            self._claim = _Claim(origin, second, second)

    def _agree(self, second: int) -> None:
        self._agreed_s += second > self._agreed_in
        self._claim, self._agreed_in, self._unbroken = None, second, True

    def _patience_s(self, claim: _Claim) -> int:
        if self._trusted_since is None:
            return _CONFIRMING_S
        if self._is_firm() and not (self._leap_for(claim) or self._were_late(claim)):
            return ALMANAC_S
        return _CONFIRMING_LATE_S if self._step_s(claim) < 0 else _CONFIRMING_S

    def _accept(self, claim: _Claim) -> None:
        step_s, trusted_since = self._step_s(claim), self._trusted_since
        if trusted_since is None:
            self._origin, self._trusted_since = claim.origin, self._aligned_since
        elif leap := self._leap_for(claim):
            self._take_leap(leap)
        elif step_s:
            hidden_reset = self._interrupted() and abs(step_s) > _LARGEST_OFFSET_S
            message = f"GNSS time stepped by {step_s:+d} s before second {claim.heard_in}"
            if self._were_late(claim) or not (self._is_old() or hidden_reset):
                self._wrong_since = trusted_since
                message += f", so the times that it gave from second {trusted_since} were wrong"
            else:
                self._trusted_since, self._agreed_s = claim.heard_in, 0
            self._warn(message)
            self._origin = claim.origin
        self._confirmed = True
        self._agree(claim.heard_in)

    def _take_leap(self, leap: Leap) -> None:
        if self._origin is not None:
            self._origin -= self._leap.seconds
            if self._trusted_since is not None:
                self._wrong_since = leap.midnight + min(leap.seconds, 0) - self._origin
        self._leap, self._claim = leap, None
        self._latest.clear()
        what = "inserted" if leap.seconds > 0 else "deleted"
        self._warn(f"a leap second was {what} before {format_utc(leap.midnight)}")

    def _leap_for(self, claim: _Claim) -> Leap | None:
        """The leap second that would explain a claim, though no sentence named it."""
        assert self._origin is not None
        agreed_utc, _ = self._leap.utc(self._origin + self._agreed_in)
        claimed_utc, _ = self._leap.utc(claim.origin + claim.made_in)
        midnight, step_s = next_leap_chance(agreed_utc - _LEAP_SLACK_S), self._step_s(claim)
        if abs(step_s) == 1 and self._leap.midnight < midnight <= claimed_utc + 1:
            return Leap(midnight, -step_s)
        return None

    def _disputed(self, second: int) -> bool:
        """An outage does not keep alive a dispute that the count is likely to have won."""
        if (claim := self._claim) is None:
            return not self._is_old() and self._late_in - self._agreed_in > _LONGEST_LATENESS_S
        stale = second - claim.heard_in > _STALE_S and not self._leap_for(claim)
        return not (stale and (self._is_firm() or self._step_s(claim) == -1))

    def _may_leap(self, elapsed: int) -> bool:
        """Whether this second borders on a possible leap, and its sentence has yet to come."""
        assert self._origin is not None
        utc, _ = self._leap.utc(elapsed)
        midnight = next_leap_chance(utc - 2)
        if utc < midnight - 1 or midnight == self._leap.midnight:
            return False
        agreed_utc, _ = self._leap.utc(self._origin + self._agreed_in)
        return agreed_utc < min(utc, midnight)

    def _step_s(self, claim: _Claim) -> int:
        assert self._origin is not None
        return claim.origin - self._origin

    def _were_late(self, claim: _Claim) -> bool:
        """The times ran on evenly and yet the origin rose: every earlier sentence was late."""
        return self._unbroken and self._step_s(claim) > 0

    def _is_old(self) -> bool:
        return self._agreed_s >= ALMANAC_S

    def _interrupted(self) -> bool:
        return self._agreed_in < self._aligned_since

    def _is_firm(self) -> bool:
        """The count is likelier to be right than a receiver that may just have restarted."""
        return self._is_old() and not self._interrupted()
