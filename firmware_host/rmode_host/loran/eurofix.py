"""Eurofix, the data on a station's pulses: frames from symbols, and the fields of a message."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import NamedTuple

from reedsolo import ReedSolomonError, RSCodec

from rmode_gateware import loran_plan as plan

_CORRECTABLE = plan.PARITY_SYMBOLS // 2
_HOPELESS = 1.5 * _CORRECTABLE
"""With more wrong symbols than this to be expected, decoding is not worth its time."""
_STATION, _UTC = 4, 6
_ROLES = {2: "W", 3: "X", 4: "Y", 5: "Z"}
_HOUR_NS = 3600 * 10**9


class Frame(NamedTuple):
    bits: int
    """The message's 56, with the first one lowest."""
    corrected: int
    start: float
    """Where its first symbol was."""


class Fields(NamedTuple):
    """What a message says. None is what its type does not hold."""

    type: int
    station_id: int | None = None
    health: int | None = None
    system: int | None = None
    role: str | None = None
    lat: float | None = None
    lon: float | None = None
    in_hour_ns: int | None = None
    """When the station starts its next message, in UTC's hour."""
    hour_utc: int | None = None
    """That hour's start, as Unix time."""
    leap_s: int | None = None
    """Loran time less UTC."""


def decode_frame(symbols: Sequence[int]) -> tuple[int, int] | None:
    """The message in 30 symbols and how many were corrected, or None if a check fails."""
    codec = _codec()
    elements = [0 if each == plan.ZERO_SYMBOL else codec.gf_exp[each] for each in symbols]
    with suppress(ReedSolomonError, ZeroDivisionError):
        data, _, wrong = codec.decode(bytearray(reversed(elements)))
        word = 0
        for element in data:
            word = word << plan.SYMBOL_BITS | (
                codec.gf_log[element] if element else plan.ZERO_SYMBOL
            )
        crc, bits = divmod(word, 1 << plan.MESSAGE_BITS)
        if crc == _crc(bits):
            return bits, len(wrong)
    return None


class Framer:
    """Finds the frames in one station's symbols, which have no sync word."""

    def __init__(self) -> None:
        self._recent: deque[tuple[int, float, float]] = deque(maxlen=plan.FRAME_SYMBOLS)
        self._candidate: Frame | None = None
        self._waited = 0

    def push(self, symbol: int, doubt: float, place: float) -> Iterator[Frame]:
        """`doubt` is the chance that the symbol is wrong.

        The code is cyclic, so a frame that is tried a few symbols early decodes too, with only
        the CRC against it. A corrected frame therefore waits for a better one to follow it.
        """
        self._recent.append((symbol, doubt, place))
        self._waited += 1
        if len(self._recent) == plan.FRAME_SYMBOLS:
            symbols, doubts, places = zip(*self._recent, strict=True)
            decoded = decode_frame(symbols) if sum(doubts) < _HOPELESS else None
            if decoded and (not self._candidate or decoded[1] < self._candidate.corrected):
                self._candidate, self._waited = Frame(*decoded, places[0]), 0
        if self._candidate and self._waited >= self._candidate.corrected:
            while len(self._recent) > self._waited:
                self._recent.popleft()
            yield from self.flush()

    def flush(self) -> Iterator[Frame]:
        if self._candidate:
            yield self._candidate
        self._candidate = None


def fields_of(bits: int) -> Fields:
    kind, subtype, ticks = _split(bits, 4, 2, 29)
    if kind == _STATION:
        _, number, health, system, role, axis, angle = _split(bits, 4, 10, 3, 2, 3, 2, 32)
        degrees = (angle - (angle >> 31 << 32)) / 1e7
        lat = degrees if axis == 1 and abs(degrees) <= 90 else None
        lon = degrees if axis == 2 and abs(degrees) <= 180 else None
        return Fields(kind, number, health, system, _ROLES.get(role), lat, lon)
    in_hour_ns = ticks * plan.GRI_UNIT_NS
    if kind == _UTC and subtype == 1 and in_hour_ns < _HOUR_NS + 10**9:
        _, hour, year = _split(bits, 35, 14, 6)
        new_year = int(datetime(2000 + year, 1, 1, tzinfo=UTC).timestamp())
        return Fields(kind, in_hour_ns=in_hour_ns, hour_utc=new_year + 3600 * hour)
    if kind == _UTC and subtype == 2 and in_hour_ns < _HOUR_NS + 10**9:
        _, fine, leap_s = _split(bits, 35, 10, 8)
        return Fields(kind, in_hour_ns=in_hour_ns + 10 * fine, leap_s=leap_s)
    return Fields(kind)


@cache
def _codec() -> RSCodec:
    return RSCodec(
        plan.PARITY_SYMBOLS,
        nsize=2**plan.SYMBOL_BITS - 1,
        fcr=1,
        prim=plan.FIELD_POLYNOMIAL,
        c_exp=plan.SYMBOL_BITS,
    )


def _crc(bits: int) -> int:
    remainder = bits << plan.CRC_BITS
    while (excess := remainder.bit_length() - plan.CRC_BITS) > 0:
        remainder ^= plan.CRC_POLYNOMIAL << (excess - 1)
    return remainder


def _split(bits: int, *widths: int) -> list[int]:
    fields = []
    for width in widths:
        bits, field = divmod(bits, 1 << width)
        fields.append(field)
    return fields
