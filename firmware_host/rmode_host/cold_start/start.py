"""From bursts on a receiver's own count to pseudoranges in UTC."""

from collections import deque
from collections.abc import Callable, Collection
from dataclasses import dataclass
from fractions import Fraction

from rmode_gateware.ais_plan import BIT_HZ, SLOTS_PER_MINUTE
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host import ais, vdes
from rmode_host.ais.board import Doubt
from rmode_host.ais.board import TimedBurst as AisBurst
from rmode_host.ais.sentences import header_of
from rmode_host.ais.slots import SlotRange, Transmitters
from rmode_host.cold_start.grid import SLOT_S, SlotGrid
from rmode_host.cold_start.votes import AGREED_SLOTS, Election, stated_time
from rmode_host.utc import format_utc
from rmode_host.vdes.board import TimedBurst as VdesBurst
from rmode_host.vdes.slots import SYNC_BIT

_PACES_KEPT = 10


@dataclass(frozen=True)
class ColdBurst:
    station: str
    """An MMSI of nine digits, or a VDES station's name."""
    message: bytes | None
    """None for VDES."""
    arrival: ais.Arrival | vdes.Arrival | None
    slot: SlotRange | None
    doubt: Doubt | None
    """None if there is a `slot`."""
    era: int
    """Grows when time or the pseudoranges' common part may have stepped: start the filter anew."""
    burst: AisBurst | VdesBurst | None = None
    """As a board gave it."""


class ColdStart:
    """Give it each burst in order, timed as `second` + `arrival.toa_s` on one steady count.

    Of AIS bursts, only those of `mmsis` are ranged or believed; None takes anyone's. Without
    `message_4`, no Message 4 gives the time. `now_s` is on any clock that never steps.
    """

    def __init__(
        self,
        mmsis: Collection[int] | None,
        tell: Callable[[str], None] = lambda message: None,
        *,
        message_4: bool = True,
    ) -> None:
        self._mmsis, self.tell = mmsis, tell
        self._transmitters, self._message_4 = Transmitters(), message_4
        self._latest_slot = 0
        self._behind_s = deque[float](maxlen=_PACES_KEPT)
        self._grid: SlotGrid | None = None
        self._election = Election()
        self._first_slot: int | None = None
        self.era = 0

    @property
    def source(self) -> str | None:
        """Where UTC is from: `message4` or `assumed`. None while it is not known."""
        if self._first_slot is None:
            return None
        return "assumed" if self._election.first_slot is None else "message4"

    def ais(self, message: bytes, arrival: ais.Arrival | None, second: int = 0) -> ColdBurst:
        mmsi = header_of(message).mmsi
        due_bit = self._transmitters.hear(message) if self._trusts(mmsi) else None
        if arrival is None or due_bit is None:
            ranged = None, Doubt.SENDER if arrival else Doubt.UNTIMED
            return ColdBurst(f"{mmsi:09}", message, arrival, *ranged, self.era)
        placed = self._place(second, arrival.toa_s, due_bit)
        if placed:
            self._vote(message, placed[0])
        return ColdBurst(f"{mmsi:09}", message, arrival, *self._range(placed), self.era)

    def vdes(self, station: str, arrival: vdes.Arrival, second: int = 0) -> ColdBurst:
        ranged = self._range(self._place(second, arrival.toa_s, SYNC_BIT))
        return ColdBurst(station, None, arrival, *ranged, self.era)

    def pace(self, own_s: float, now_s: float) -> None:
        """The count has reached `own_s`. The three methods below need this; `ColdBoard` does it."""
        self._behind_s.append(now_s - own_s)

    def hear(self, message: bytes, now_s: float) -> None:
        """Take any message that another AIS receiver has just heard, for the sake of its time."""
        if (slots := self._slots_at(now_s)) is not None:
            self._vote(message, round(slots))

    def assume(self, utc_s: float, now_s: float) -> None:
        """Take this time if there is none. Message 4 can overrule it, and nothing else can."""
        if self._first_slot is None and (slots := self._slots_at(now_s)) is not None:
            self._first_slot = round(Fraction(utc_s) / SLOT_S - slots)

    def utc_s(self, now_s: float) -> float | None:
        """The time by which to judge a correction's age. It runs on through a silence."""
        if self._first_slot is None or (slots := self._slots_at(now_s)) is None:
            return None
        return float((self._first_slot + slots) * SLOT_S)

    def restart(self) -> None:
        """The count has begun again."""
        self._behind_s.clear()
        self._forget()

    def _forget(self) -> None:
        self._grid, self._election, self._first_slot = None, Election(), None
        self.era += 1

    def _trusts(self, mmsi: int) -> bool:
        return self._mmsis is None or mmsi in self._mmsis

    def _slots_at(self, now_s: float) -> Fraction | None:
        if not (self._grid and self._behind_s):
            return None
        # News can be late and never early, so the promptest decides.
        return self._grid.slots(Fraction(now_s - min(self._behind_s)))

    def _place(self, second: int, toa_s: float, due_bit: int) -> tuple[int, float] | None:
        sent_s = second + Fraction(toa_s) - Fraction(due_bit, BIT_HZ)
        if self._grid and self._grid.is_lost(sent_s):
            self.tell("the slots were lost, and are found anew")
            self._forget()
        self._grid = self._grid or SlotGrid(sent_s)
        return self._grid.follow(sent_s)

    def _vote(self, message: bytes, slot: int) -> None:
        if not (self._message_4 and (stated := stated_time(message))):
            return
        if self._trusts(mmsi := header_of(message).mmsi):
            self._election.vote(mmsi, slot, stated)
        elected, held = self._election.first_slot, self._first_slot
        if elected is not None and (held is None or abs(elected - held) > AGREED_SLOTS):
            self._first_slot = elected
            self.era += held is not None
            self.tell(f"Message 4 gives the time as {format_utc(int((elected + slot) * SLOT_S))}")

    def _range(self, placed: tuple[int, float] | None) -> tuple[SlotRange | None, Doubt | None]:
        if placed is None:
            return None, Doubt.SLOT
        if self._first_slot is None:
            return None, Doubt.UTC
        slot = self._first_slot + placed[0]
        # A small step back is waited out, so that ranges stay in order.
        if 0 < self._latest_slot - slot <= 2 * AGREED_SLOTS:
            return None, Doubt.UTC
        self._latest_slot = slot
        utc, nanosecond = divmod(round(slot * SLOT_S * 10**9), 10**9)
        pseudorange_m = placed[1] * SPEED_OF_LIGHT_M_S
        return SlotRange(utc, nanosecond, slot % SLOTS_PER_MINUTE, pseudorange_m), None
