"""Which slot of UTC the grid's slot 0 was, by the base stations' Message 4."""

from datetime import UTC, datetime
from statistics import median_low
from typing import NamedTuple

from rmode_gateware.ais_plan import SLOTS_PER_MINUTE
from rmode_host.ais.sentences import header_of
from rmode_host.cold_start.grid import SLOT_S

AGREED_SLOTS = 94
"""2.5 s. A station may state the second before or after its slot's, and a receiver adds delay."""
_BASE_REPORT, _REPORT_BYTES = 4, 21
_DATE_FIELDS = (38, 14), (52, 4), (56, 5), (61, 5), (66, 6), (72, 6)
_TIME_OUT, _SUB_MESSAGE = (151, 3), (154, 14)
_TIME_OUTS_WITH_SLOT = 2, 4, 6
_FIRST_YEAR, _LAST_YEAR = 2000, 2200
_INSISTENCE_SLOTS = SLOTS_PER_MINUTE // 2


class StatedTime(NamedTuple):
    slot: int
    """Counted from 1970."""
    exact: bool
    """The message gave its slot's number. If not, this is the middle of the second that it gave."""


def stated_time(message: bytes) -> StatedTime | None:
    """None unless it is a Message 4 from its own station, with a whole date."""
    if len(message) != _REPORT_BYTES or header_of(message)[:2] != (_BASE_REPORT, 0):
        return None
    bits = int.from_bytes(message)

    def field(first: int, width: int) -> int:
        return bits >> 8 * _REPORT_BYTES - first - width & (1 << width) - 1

    year, month, day, hour, minute, second = (field(*each) for each in _DATE_FIELDS)
    try:
        utc = int(datetime(year, month, day, hour, minute, second, tzinfo=UTC).timestamp())
    except ValueError:
        return None
    if not _FIRST_YEAR <= year <= _LAST_YEAR:
        return None
    middle, number = round((2 * utc + 1) / (2 * SLOT_S)), field(*_SUB_MESSAGE)
    apart = (number - middle + SLOTS_PER_MINUTE // 2) % SLOTS_PER_MINUTE - SLOTS_PER_MINUTE // 2
    exact = field(*_TIME_OUT) in _TIME_OUTS_WITH_SLOT and abs(apart) <= AGREED_SLOTS
    return StatedTime(middle + apart * exact, exact)


class _Vote(NamedTuple):
    slot: int
    """On the grid."""
    first_slot: int
    exact: bool
    repeated: bool


class Election:
    """Each station heard in the last minute has one vote. Two messages and a majority decide.

    A result stands until a majority has been against it for half a minute.
    """

    def __init__(self) -> None:
        self._votes: dict[int, _Vote] = {}
        self._disputed_since: int | None = None
        self.first_slot: int | None = None
        """The result: slot 0 of the grid, counted from 1970."""

    def vote(self, mmsi: int, slot: int, stated: StatedTime) -> None:
        first_slot, before = stated.slot - slot, self._votes.get(mmsi)
        again = before and before.slot != slot and _agree(before.first_slot, first_slot)
        self._votes[mmsi] = _Vote(slot, first_slot, stated.exact, bool(again))
        self._votes = {
            key: each for key, each in self._votes.items() if slot - each.slot <= SLOTS_PER_MINUTE
        }
        winner = self._winner()
        if self.first_slot is None:
            self.first_slot = winner
        elif winner is None or _agree(winner, self.first_slot):
            self._disputed_since = None
        elif self._disputed_since is None:
            self._disputed_since = slot
        elif slot - self._disputed_since >= _INSISTENCE_SLOTS:
            self.first_slot, self._disputed_since = winner, None

    def _winner(self) -> int | None:
        votes = self._votes.values()
        middle = median_low(each.first_slot for each in votes)
        party = [each for each in votes if _agree(each.first_slot, middle)]
        if 2 * len(party) <= len(votes) or (len(party) == 1 and not party[0].repeated):
            return None
        best = [each for each in party if each.exact] or party
        return median_low(each.first_slot for each in best)


def _agree(one: int, other: int) -> bool:
    return abs(one - other) <= AGREED_SLOTS
