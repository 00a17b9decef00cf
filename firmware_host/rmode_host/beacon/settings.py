"""A beacon's file of settings. docs/beacon.md explains each key."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from rmode_gateware.ais_plan import HEADER_BITS, MAX_SLOTS, SLOTS_PER_MINUTE
from rmode_gateware.beacon_frames import STORE_WORDS
from rmode_gateware.beacon_plan import Pattern, beacon_if_word_of
from rmode_gateware.frames import BAUD
from rmode_gateware.plan import DEFAULT_IF_HZ
from rmode_gateware.vdes_plan import default_sequence
from rmode_host.ais.sentences import unarmour
from rmode_host.beacon.messages import ais_pattern, base_station_report
from rmode_host.errors import InputError
from rmode_host.files.numbers import parse_number
from rmode_host.files.settings import (
    Baud,
    CableDelay,
    File,
    Latitude,
    Longitude,
    Mmsi,
    Name,
    PortName,
    Table,
    from_text,
    read_tables,
    validated,
)
from rmode_host.files.text import display_name
from rmode_host.vdes.sequences import read_sequence

VERSION = 1
FIXED_WORDS = STORE_WORDS // 2
"""The part of the board's store for bursts that never change. Message 4 has the rest."""
_MAX_BURSTS = 256
_MAX_PAYLOAD_CHARACTERS = 256
_OWN_KEYS = {"payload": "ais", "fill_bits": "ais", "sequence": "vdes"}


def _sendable(if_hz: float) -> float:
    beacon_if_word_of(if_hz)
    return if_hz


def _whole(lowest: int, highest: int) -> object:
    return Field(ge=lowest, le=highest, strict=True)


_If = Annotated[float, Field(strict=True), AfterValidator(_sendable), from_text(parse_number)]
_Slot = Annotated[int, _whole(0, SLOTS_PER_MINUTE - 1)]


class Burst(Table):
    """One thing to send, and when."""

    kind: Literal["message4", "ais", "vdes"]
    slots: tuple[_Slot, ...] = Field(min_length=1, max_length=SLOTS_PER_MINUTE)
    every: Annotated[int, _whole(1, SLOTS_PER_MINUTE)] = SLOTS_PER_MINUTE
    if_hz: _If = DEFAULT_IF_HZ
    payload: Annotated[str, Field(max_length=_MAX_PAYLOAD_CHARACTERS)] | None = None
    fill_bits: Annotated[int, _whole(0, 5)] = 0
    sequence: File | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        for key in sorted(self.model_fields_set & _OWN_KEYS.keys()):
            if _OWN_KEYS[key] != self.kind:
                raise ValueError(f'has {key}, which is for kind = "{_OWN_KEYS[key]}"')
        if SLOTS_PER_MINUTE % self.every:
            raise ValueError(f"has every = {self.every}, which does not divide {SLOTS_PER_MINUTE}")
        if self.kind == "ais" and ais_pattern(self.message).slots > MAX_SLOTS:
            raise ValueError(f"has a payload that needs more than {MAX_SLOTS} slots")
        return self

    @property
    def message(self) -> bytes:
        """Of the kind `ais`."""
        try:
            message = unarmour((self.payload or "").strip(), self.fill_bits)
        except ValueError as error:
            raise ValueError(f"has a payload that {error}") from None
        if 8 * len(message) < HEADER_BITS:
            raise ValueError("needs a payload: a whole message, as in an AIVDM sentence")
        return message

    @property
    def first_slots(self) -> list[int]:
        """All those of a minute in which it begins."""
        repeats = range(0, SLOTS_PER_MINUTE, self.every)
        return [(slot + later) % SLOTS_PER_MINUTE for slot in self.slots for later in repeats]


class BeaconSettings(Table):
    version: Literal[1]
    name: Annotated[Name, Field(min_length=1)]
    port: PortName | None = None
    baud: Baud = BAUD
    cable_delay_ns: CableDelay | None = None
    mmsi: Mmsi | None = None
    lat: Latitude | None = None
    lon: Longitude | None = None
    burst: tuple[Burst, ...] = Field(min_length=1, max_length=_MAX_BURSTS)

    @model_validator(mode="after")
    def _can_be_sent(self) -> Self:
        owners: dict[int, int] = {}
        for number, burst in enumerate(self.burst, 1):
            slots = self.pattern(burst, 0, 0).slots
            for slot in (first + n for first in burst.first_slots for n in range(slots)):
                if other := owners.get(slot := slot % SLOTS_PER_MINUTE):
                    whom = "itself" if other == number else f"number {other}"
                    raise ValueError(f"[[burst]] number {number} overlaps {whom} in slot {slot}")
                owners[slot] = number
        words = sum(len(list(each.words())) for each in set(self.fixed_patterns.values()))
        if words > FIXED_WORDS:
            raise ValueError(f"the bursts need {words} words, and the board holds {FIXED_WORDS}")
        return self

    @cached_property
    def fixed_patterns(self) -> dict[Burst, Pattern]:
        """Those that never change."""
        return {each: self._fixed(each) for each in self.burst if each.kind != "message4"}

    def pattern(self, burst: Burst, utc: int, slot: int) -> Pattern:
        """What it sends in a slot that begins within the second `utc`."""
        if burst.kind != "message4":
            return self.fixed_patterns[burst]
        if self.mmsi is None or self.lat is None or self.lon is None:
            raise ValueError("Message 4 needs mmsi, lat and lon, above the first [[burst]]")
        return ais_pattern(base_station_report(self.mmsi, self.lat, self.lon, utc, slot))

    def _fixed(self, burst: Burst) -> Pattern:
        if burst.kind == "ais":
            return ais_pattern(burst.message)
        file = burst.sequence
        return Pattern.of_sequence(read_sequence(file) if file else default_sequence(self.name))


def read_beacon_settings(path: str | Path) -> BeaconSettings:
    """Raises InputError, naming the table, the key and the cause."""
    tables = read_tables(path, "file of beacon settings", BeaconSettings)
    if isinstance(version := tables.get("version"), int) and version > VERSION:
        cause = f"is of version {version}, and this release reads {VERSION}"
        raise InputError(f"{display_name(path)}: {cause}")
    return validated(BeaconSettings, tables, path)
