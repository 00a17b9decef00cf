"""AIS messages as a beacon sends them."""

from datetime import UTC, datetime

from rmode_gateware.beacon_plan import Pattern
from rmode_host.ais.hdlc import PREAMBLES, frame_levels

_UNITS_PER_DEGREE = 600_000
_SURVEYED = 7
_TIME_OUT_WITH_SLOT_NUMBER = 6


def ais_pattern(message: bytes) -> Pattern:
    return Pattern.of_levels(frame_levels(message, PREAMBLES[0]).tolist())


def base_station_report(mmsi: int, lat: float, lon: float, utc: int, slot: int) -> bytes:
    """Message 4, from a surveyed station that has UTC direct and keeps its slot."""
    time = datetime.fromtimestamp(utc, UTC)
    header = (4, 6), (0, 2), (mmsi, 30)
    when = zip(time.timetuple()[:6], (14, 4, 5, 5, 6, 6), strict=True)
    place = (1, 1), (round(lon * _UNITS_PER_DEGREE), 28), (round(lat * _UNITS_PER_DEGREE), 27)
    state = (0, 2), (_TIME_OUT_WITH_SLOT_NUMBER, 3), (slot, 14)
    bits = 0
    for value, width in (*header, *when, *place, (_SURVEYED, 4), (0, 11), *state):
        bits = bits << width | value % (1 << width)
    return bits.to_bytes(21)
