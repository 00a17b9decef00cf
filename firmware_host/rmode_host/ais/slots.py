"""From an arrival time in UTC to a slot and a pseudorange."""

from typing import NamedTuple

from rmode_gateware.ais_plan import (
    BIT_HZ,
    CARRIER_SENSE_FLAG_BIT,
    FLAG_BIT,
    SLOT_BITS,
    SLOTS_PER_MINUTE,
)
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.ais.sentences import Header, header_of

_BASE_REPORT, _CLASS_B_REPORT = 4, 18
_REPORT_BYTES = 21
_LONGITUDE, _LATITUDE = (79, 28), (107, 27)
"""The first bit and the width in Message 4, in ten thousandths of a minute of arc."""
_UNIT_FLAG = 141, 1
"""In Message 18; set by a "CS" unit."""
_CARRIER_SENSE_MAY_SEND = {13, 14, 18, 19, 24}
_CLASS_A_ONLY = {1, 2, 3, 5}


class SlotRange(NamedTuple):
    utc: int
    """With `nanosecond`, the start of the slot."""
    nanosecond: int
    slot: int
    """Within its minute."""
    pseudorange_m: float


def slot_range(utc: int, since_s: float, flag_bit: int = FLAG_BIT) -> SlotRange:
    """For a start flag that arrived `since_s` after the whole second `utc`.

    A burst does not say which slot it was sent in, so the nearest is taken: the pseudorange is
    within half a slot (3,997 km) of zero, and a clock that is further out shifts it by whole slots.
    """
    # Every minute begins with a slot, so all but the seconds since can be left out.
    minute, second = divmod(utc, 60)
    whole_s, part_s = divmod(since_s, 1)
    bits = (second + int(whole_s)) * BIT_HZ - flag_bit
    slots = round((bits + part_s * BIT_HZ) / SLOT_BITS)
    late_s = (bits - slots * SLOT_BITS) / BIT_HZ + part_s
    second, bit = divmod(slots * SLOT_BITS, BIT_HZ)
    nanosecond = round(bit * 10**9 / BIT_HZ)
    slot = slots % SLOTS_PER_MINUTE
    return SlotRange(60 * minute + second, nanosecond, slot, late_s * SPEED_OF_LIGHT_M_S)


class Transmitters:
    """What the messages so far say of those who sent them."""

    def __init__(self) -> None:
        self.base_positions: dict[int, tuple[float, float]] = {}
        """The latest latitude and longitude in each base station's Message 4, by MMSI."""
        self._carrier_sense: dict[int, bool] = {}

    def hear(self, message: bytes) -> int | None:
        """Take note of a message, and return the bit of its slot at which its flag was due.

        That is None for a repeater, which is not the station named, and for a message that a
        Class B "CS" unit might have sent, until its sender has said what it is.
        """
        header = header_of(message)
        if header.repeat:
            return None
        if header.type in _CLASS_A_ONLY:
            self._carrier_sense[header.mmsi] = False
        elif header.type in (_BASE_REPORT, _CLASS_B_REPORT) and len(message) == _REPORT_BYTES:
            self._read_report(header, int.from_bytes(message))
        if header.type not in _CARRIER_SENSE_MAY_SEND:
            return FLAG_BIT
        if header.mmsi not in self._carrier_sense:
            return None
        return CARRIER_SENSE_FLAG_BIT if self._carrier_sense[header.mmsi] else FLAG_BIT

    def _read_report(self, header: Header, report: int) -> None:
        is_class_b = header.type == _CLASS_B_REPORT
        self._carrier_sense[header.mmsi] = is_class_b and bool(_signed(report, *_UNIT_FLAG))
        if not is_class_b:
            lat, lon = (
                round(_signed(report, *each) / 600_000, 6) for each in (_LATITUDE, _LONGITUDE)
            )
            # 91 and 181 degrees mean "not available".
            if abs(lat) <= 90 and abs(lon) <= 180:
                self.base_positions[header.mmsi] = lat, lon


def _signed(report: int, first: int, width: int) -> int:
    sign = 1 << width - 1
    return (report >> 8 * _REPORT_BYTES - first - width & 2 * sign - 1 ^ sign) - sign
