"""From the AIS messages that a ship hears to the corrections that it may use."""

import math
import re
from collections.abc import Iterator, Mapping

from rmode_host.broadcast import AivdmReader, Listener, ReplayMarks, read_public_key
from rmode_host.navigation import RangeCorrection
from rmode_host.nmea.logs import MAX_JSON_CHARACTERS
from rmode_host.service.alarms import Alarm
from rmode_host.ship.settings import ShipSettings

_REFUSALS = {
    "unsigned": "had no signature",
    "bad_signature": "had a wrong signature",
    "replayed": "were replayed",
    "stale": "were too old",
}
_ALARM_S = 60


class CorrectionDesk:
    def __init__(self, settings: ShipSettings, marks: ReplayMarks) -> None:
        given, senders = settings.corrections, settings.sender
        self._listener = Listener(
            [each.mmsi for each in senders],
            dac=given.dac,
            fi=given.fi,
            max_age_s=given.max_age_s,
            keys={each.mmsi: read_public_key(each.key) for each in senders if each.key},
            marks=marks,
        )
        self._names = {each.number: each.name for each in settings.station}
        self._marks, self._reader, self._unended = marks, AivdmReader(), ""
        self._trusts_clock, self._computer_ahead_s = given.trust_clock, math.inf
        """Of the steady clock. Until it is known, every signed correction is too old."""
        self._refused: dict[str, tuple[int, float]] = {}
        """Each count, and when it last rose."""

    @property
    def counts(self) -> Mapping[str, int]:
        return dict(self._listener.counts)

    def follow_computer(self, now_s: float, wall_s: float) -> None:
        self._computer_ahead_s = wall_s - now_s

    def messages_in(self, data: bytes, now_s: float) -> list[bytes]:
        """From an AIS receiver's sentences, in pieces of any size."""
        *lines, unended = re.split(r"[\r\n]+", self._unended + data.decode("latin-1"))
        self._unended = unended[: MAX_JSON_CHARACTERS + 1]
        return [heard.message for line in lines for heard in self._reader.read(line, now_s)]

    def hear(self, message: bytes, utc_s: float | None, now_s: float) -> list[RangeCorrection]:
        passed_s = now_s + self._computer_ahead_s if self._trusts_clock else None
        return [
            each.range_correction(name)
            for each in self._listener.hear(
                message, utc_s, monotonic_s=now_s, not_before_s=passed_s
            )
            if (name := self._names.get(each.correction.station))
        ]

    def alarms(self, now_s: float) -> Iterator[Alarm]:
        lately = []
        for cause, words in _REFUSALS.items():
            count, rose_s = self._refused.get(cause, (0, -math.inf))
            if self._listener.counts[cause] > count:
                self._refused[cause] = _, rose_s = self._listener.counts[cause], now_s
            lately += [words] * (now_s - rose_s < _ALARM_S)
        if lately:
            yield Alarm("signature", "", f"corrections are refused that {' or '.join(lately)}")
        if self._marks.fault:
            yield Alarm("marks", "", self._marks.fault)
