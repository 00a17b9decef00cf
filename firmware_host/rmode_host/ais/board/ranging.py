"""From bursts on the board's count to pseudoranges in UTC."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

from rmode_gateware.ais_plan import BIT_HZ, SLOT_BITS
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.ais.board.timing import BurstTimer, TimedBurst
from rmode_host.ais.slots import SlotRange, Transmitters, slot_range
from rmode_host.arrival_methods import BitRate, Method
from rmode_host.link import AisRecord, Reading
from rmode_host.link.burst_utc import UtcQueue, Voucher

_QUARTER_SLOT_M = SLOT_BITS / BIT_HZ * SPEED_OF_LIGHT_M_S / 4


class Doubt(StrEnum):
    """Why a burst has no pseudorange."""

    TIMEBASE = "timebase"
    """The PPS was not aligned."""
    UTC = "utc"
    """Its second has no sure label, or is a leap second."""
    UNTIMED = "untimed"
    SENDER = "sender"
    """See `Transmitters.hear`."""
    SLOT = "slot"
    """It is nearer the middle of a slot than the start, as all are if UTC is a second out."""


@dataclass(frozen=True)
class RangedBurst:
    burst: TimedBurst
    slot: SlotRange | None = None
    doubt: Doubt | None = None
    """None if there is a `slot`."""
    reading: Reading | None = None
    """The one that gave it UTC, which also says how good the clock was."""


class BurstRanger:
    """Takes all that `LiveReader.feed_whole` or `read_whole_log` gives, and keeps bursts in order.

    A burst counts on from the second before it if that can be trusted, and else waits for the next.
    """

    def __init__(self, method: Method = Method.ML, bit_rate: BitRate = BitRate.FIT) -> None:
        self._timer, self._transmitters = BurstTimer(method, bit_rate), Transmitters()
        self._queue = UtcQueue[TimedBurst]()

    def feed(self, item: Reading | AisRecord) -> list[RangedBurst]:
        self._queue.note(item)
        return self._release(self._timer.feed(item))

    def idle(self) -> list[RangedBurst]:
        """See `BurstTimer.idle`."""
        return self._release(self._timer.idle())

    def flush(self) -> list[RangedBurst]:
        """Give up waiting."""
        return self._release(self._timer.flush(), patient=False)

    def _release(self, timed: list[TimedBurst], patient: bool = True) -> list[RangedBurst]:
        ranged = []
        for burst, voucher in self._queue.release(timed, patient=patient):
            flag_bit = self._transmitters.hear(burst.message)
            toa_s = burst.arrival.toa_s if burst.arrival else None
            ranged.append(RangedBurst(burst, *ranged_slot(burst.aligned, voucher, toa_s, flag_bit)))
        return ranged


def range_bursts(
    items: Iterable[Reading | AisRecord],
    method: Method = Method.ML,
    bit_rate: BitRate = BitRate.FIT,
) -> Iterator[RangedBurst]:
    ranger = BurstRanger(method, bit_rate)
    for item in items:
        yield from ranger.feed(item)
    yield from ranger.flush()


def ranged_slot(
    aligned: bool, voucher: Voucher | None, toa_s: float | None, due_bit: int | None
) -> tuple[SlotRange | None, Doubt | None, Reading | None]:
    """The rest of a `RangedBurst`, for one that was due at that bit of its slot."""
    if not aligned:
        return None, Doubt.TIMEBASE, None
    if not voucher or voucher.label.inserted:
        return None, Doubt.UTC, None
    if toa_s is None or due_bit is None:
        return None, Doubt.UNTIMED if toa_s is None else Doubt.SENDER, voucher.reading
    slot = slot_range(voucher.label.utc, toa_s, due_bit)
    if abs(slot.pseudorange_m) > _QUARTER_SLOT_M:
        return None, Doubt.SLOT, voucher.reading
    return slot, None, voucher.reading
