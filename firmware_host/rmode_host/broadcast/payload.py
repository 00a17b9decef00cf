"""Corrections as the application data of an AIS Message 8. docs/broadcast.md has every bit."""

import math
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import NamedTuple

from rmode_host.navigation import NS_PER_S, RangeCorrection
from rmode_host.navigation.corrections import SHORTEST_PATH_M

VERSION = 1
HEADER_FIELDS = {"version": 3, "time": 25}
RECORD_FIELDS = {
    "station": 6,
    "kind": 1,
    "source": 2,
    "age": 4,
    "delay": 21,
    "sigma": 6,
    "distance": 10,
}
"""Widths in bits, in the order of sending."""
_HEADER_BITS, _RECORD_BITS = sum(HEADER_FIELDS.values()), sum(RECORD_FIELDS.values())
_BITS_IN_SLOTS = (80, 304, 528)
"""What one, two and three slots hold whatever the bit stuffing: M.1371-5, Annex 2, Table 21."""

RECORDS_IN_SLOTS = tuple((bits - _HEADER_BITS) // _RECORD_BITS for bits in _BITS_IN_SLOTS)
MAX_STATION_NUMBER = (1 << RECORD_FIELDS["station"]) - 1
MAX_SPAN_S = (1 << RECORD_FIELDS["age"]) - 1
"""Between the oldest and the newest correction of one message."""
TIME_CYCLE_S = 1 << HEADER_FIELDS["time"]
_NO_DELAY = 1 << RECORD_FIELDS["delay"] - 1


class Kind(StrEnum):
    ASF = "asf"
    """Arose along the path alone, and grows in proportion to it."""
    MONITOR = "monitor"
    """Holds the station's emission error and a monitor's clock, and must not be scaled."""


class Source(StrEnum):
    MEASURED = "measured"
    MODEL = "model"
    NONE = "none"
    """There is no correction, and the last one is withdrawn."""
    DO_NOT_USE = "do-not-use"
    """The station's signal is not fit for ranging."""

    @property
    def usable(self) -> bool:
        return self in (Source.MEASURED, Source.MODEL)


_DELAY_STEP_M = {Kind.ASF: 1 / 256, Kind.MONITOR: 1 / 16}


class StationCorrection(NamedTuple):
    """How much longer than in vacuum a station's range measured, `distance_m` away from it."""

    station: int
    """A number up to `MAX_STATION_NUMBER`, on which shore and ships have agreed."""
    kind: Kind
    source: Source
    utc: int
    delay_m: float | None = None
    sigma_m: float | None = None
    distance_m: float | None = None

    @classmethod
    def from_range_correction(
        cls, station: int, correction: RangeCorrection, source: Source = Source.MEASURED
    ) -> "StationCorrection":
        kind = Kind.ASF if correction.scales else Kind.MONITOR
        source = Source.NONE if correction.delay_m is None and source.usable else source
        values = correction.delay_m, correction.sigma_m, correction.distance_m
        return cls(station, kind, source, correction.utc_ns // NS_PER_S, *values)


class UnknownVersionError(ValueError):
    """The payload is of another edition of this format, or of another application."""


class _Logarithmic(NamedTuple):
    """Code 0 is unknown, and code 1 the `least` value."""

    least: float
    per_octave: int

    def code(self, value: float) -> float:
        return 1 + self.per_octave * math.log2(max(value, self.least) / self.least)

    def value(self, code: int) -> float | None:
        return self.least * 2 ** ((code - 1) / self.per_octave) if code else None


_SIGMA = _Logarithmic(1 / 16, 4)
_DISTANCE = _Logarithmic(SHORTEST_PATH_M, 64)


def slots_for(count: int) -> int:
    """Of a message with this many corrections."""
    for slots, most in enumerate(RECORDS_IN_SLOTS, 1):
        if 0 < count <= most:
            return slots
    raise ValueError(f"a message holds 1 to {RECORDS_IN_SLOTS[-1]} corrections, not {count}")


def length_for(count: int) -> int:
    """In bytes, of the data that `encode` makes of this many corrections."""
    return math.ceil((_HEADER_BITS + count * _RECORD_BITS) / 8)


def fits(correction: StationCorrection) -> bool:
    """Whether the format can hold its values. If not, `encode` marks it "do not use"."""
    return not correction.source.usable or _value_codes(correction) is not None


def encode(corrections: Sequence[StationCorrection]) -> bytes:
    """The data that follow the DAC and FI. Raises ValueError if one message cannot hold them."""
    slots_for(len(corrections))
    newest = max(correction.utc for correction in corrections)
    bits = _pack(HEADER_FIELDS, {"version": VERSION, "time": newest % TIME_CYCLE_S})
    for correction in corrections:
        source = correction.source if fits(correction) else Source.DO_NOT_USE
        codes = {
            "station": correction.station,
            "kind": list(Kind).index(correction.kind),
            "source": list(Source).index(source),
            "age": newest - correction.utc,
        }
        values = _value_codes(correction) if source != Source.NONE else None
        bits += _pack(
            RECORD_FIELDS, codes | (values or {"delay": _NO_DELAY, "sigma": 0, "distance": 0})
        )
    bits += "0" * (-len(bits) % 8)
    return int(bits, 2).to_bytes(len(bits) // 8)


def decode(data: bytes, near_utc: float) -> list[StationCorrection]:
    """The corrections, dated within half of `TIME_CYCLE_S` of `near_utc`. May raise ValueError."""
    bits = "".join(f"{octet:08b}" for octet in data)
    if bits and (version := int(bits[: HEADER_FIELDS["version"]], 2)) != VERSION:
        raise UnknownVersionError(f"version {version} is not known")
    count, spare = divmod(len(bits) - _HEADER_BITS, _RECORD_BITS)
    # Equipment that reports no fill bits adds up to a byte of zeros to our own padding.
    if not 0 < count <= RECORDS_IN_SLOTS[-1] or spare >= 16 or "1" in bits[len(bits) - spare :]:
        raise ValueError(f"{len(data)} bytes are not a whole number of corrections")
    earliest = round(near_utc) - TIME_CYCLE_S // 2
    newest = earliest + (_unpack(HEADER_FIELDS, bits)["time"] - earliest) % TIME_CYCLE_S
    starts = range(_HEADER_BITS, len(bits) - spare, _RECORD_BITS)
    return [_correction_of(_unpack(RECORD_FIELDS, bits[start:]), newest) for start in starts]


def _value_codes(correction: StationCorrection) -> dict[str, int] | None:
    delay_m, sigma_m = correction.delay_m, correction.sigma_m or 0.0
    distance_m = correction.distance_m or 0.0
    if delay_m is None or not all(0 <= size < 1e12 for size in (abs(delay_m), sigma_m, distance_m)):
        return None
    distance = round(_DISTANCE.code(distance_m)) if distance_m >= _DISTANCE.least else 0
    if correction.kind == Kind.ASF and (coded_m := _DISTANCE.value(distance)):
        # The ASF of a path of the coded length, so that a ship loses nothing by the rounding.
        delay_m, sigma_m = delay_m * coded_m / distance_m, sigma_m * coded_m / distance_m
    delay = round(delay_m / _DELAY_STEP_M[correction.kind])
    sigma = 0 if correction.sigma_m is None else math.ceil(_SIGMA.code(sigma_m) - 1e-9)
    codes = {"delay": delay % (2 * _NO_DELAY), "sigma": sigma, "distance": distance}
    if abs(delay) >= _NO_DELAY or any(code >> RECORD_FIELDS[name] for name, code in codes.items()):
        return None
    return codes if _is_possible(correction.kind, delay, distance) else None


def _is_possible(kind: Kind, delay: int, distance: int) -> bool:
    """No path is half as long again as in vacuum. The margin outlasts the rounding in a table."""
    longest_m = 0.499 * (_DISTANCE.value(distance) or math.inf)
    return kind != Kind.ASF or abs(delay) * _DELAY_STEP_M[kind] < longest_m


def _correction_of(codes: Mapping[str, int], newest: int) -> StationCorrection:
    kind, source = list(Kind)[codes["kind"]], list(Source)[codes["source"]]
    bare = StationCorrection(codes["station"], kind, source, newest - codes["age"])
    if source == Source.NONE or (codes["delay"] == _NO_DELAY and not source.usable):
        return bare
    delay = (codes["delay"] ^ _NO_DELAY) - _NO_DELAY
    if delay == -_NO_DELAY or not _is_possible(kind, delay, codes["distance"]):
        raise ValueError(f"station {bare.station} has no possible delay")
    return bare._replace(
        delay_m=delay * _DELAY_STEP_M[kind],
        sigma_m=_SIGMA.value(codes["sigma"]),
        distance_m=_DISTANCE.value(codes["distance"]),
    )


def _pack(fields: Mapping[str, int], codes: Mapping[str, int]) -> str:
    for name, width in fields.items():
        if not 0 <= codes[name] < 1 << width:
            raise ValueError(f"{name} {codes[name]} is not between 0 and {(1 << width) - 1}")
    return "".join(f"{codes[name]:0{width}b}" for name, width in fields.items())


def _unpack(fields: Mapping[str, int], bits: str) -> dict[str, int]:
    codes = {}
    for name, width in fields.items():
        codes[name], bits = int(bits[:width], 2), bits[width:]
    return codes
