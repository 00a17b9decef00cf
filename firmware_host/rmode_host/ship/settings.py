"""A ship's file of settings. docs/ship.md explains each key."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from rmode_gateware.ais_frames import AIS_BAUD as BOARD_BAUD
from rmode_host.asf.station_settings import ShoreStation, WebSettings
from rmode_host.broadcast import MAX_STATION_NUMBER
from rmode_host.broadcast.listener import DEFAULT_MAX_AGE_S
from rmode_host.broadcast.message import DEFAULT_DAC, DEFAULT_FI
from rmode_host.broadcast.settings import AIS_BAUD
from rmode_host.errors import InputError
from rmode_host.files.numbers import parse_number
from rmode_host.files.settings import (
    Baud,
    File,
    Height,
    Latitude,
    Longitude,
    Mmsi,
    Name,
    PortName,
    Table,
    first_repeat,
    from_text,
    read_tables,
    validated,
    within,
)
from rmode_host.files.text import quote
from rmode_host.navigation import Station
from rmode_host.recordings.recording import SampleFormat

MAX_STATIONS = MAX_STATION_NUMBER + 1
_NUMBER = from_text(parse_number)
_Metres = Annotated[float, within(0.1, 100_000), _NUMBER]
_Walk = Annotated[float, within(0.0001, 1000), _NUMBER]
_Seconds = Annotated[float, within(1, 600), _NUMBER]
_Hertz = Annotated[float, within(1, 1e10), _NUMBER]


class Vessel(Table):
    name: Name = ""
    height_m: Height = 0.0
    coastline: File | None = None
    record: File | None = None
    keep_days: int | None = Field(default=None, ge=1, le=36_500, strict=True)


class Filtering(Table):
    alert_limit_m: _Metres | None = None
    near: tuple[Latitude, Longitude] | None = None
    coast_s: _Seconds = 15.0
    velocity_walk_m_s: _Walk = 0.5
    speed_walk_m_s: _Walk | None = None
    clock_walk_m: _Walk = 0.1
    drift_walk_m_s: _Walk = 0.2
    refractive_index: Annotated[float, within(1, 1.01), _NUMBER] = 1.0
    uncorrected_sigma_m: _Metres | None = None


class Radio(Table):
    """A board on `port`, or an SDR's samples in `pipe`."""

    port: PortName | None = None
    baud: Baud = BOARD_BAUD
    pipe: Literal["-"] | File | None = Field(default=None, union_mode="left_to_right")
    waveform: Literal["ais", "vdes"] = "ais"
    sample_format: SampleFormat | None = None
    rate_hz: _Hertz | None = None
    center_hz: _Hertz | None = None

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        if self.port and self.pipe:
            raise ValueError("takes a port or a pipe, and not both")
        return self


class Sender(Table):
    mmsi: Mmsi
    key: File | None = None


class Listening(Table):
    port: PortName | None = None
    baud: Baud = AIS_BAUD
    dac: int = Field(default=DEFAULT_DAC, ge=0, le=999, strict=True)
    fi: int = Field(default=DEFAULT_FI, ge=0, le=63, strict=True)
    max_age_s: _Seconds = DEFAULT_MAX_AGE_S
    trust_clock: bool = Field(default=False, strict=True)
    """The computer's clock runs through a restart, and neither GNSS nor AIS sets it."""


class Gnss(Table):
    port: PortName | None = None
    baud: Baud = 4800
    bound_m: _Metres = 15.0


class Nmea(Table):
    targets: Annotated[tuple[PortName, ...], from_text(lambda one: (one,))] = ("tcp:10110",)
    baud: Baud = 4800
    talker: str = Field(default="IN", pattern="^[A-Z]{2}$")
    interval_s: Annotated[float, within(0, 60), _NUMBER] = 0.0


class Web(WebSettings):
    port: int = Field(default=8161, ge=0, le=65_535)


class ShipSettings(Table):
    ship: Vessel = Vessel()
    receiver: Radio = Radio()
    station: tuple[ShoreStation, ...]
    sender: tuple[Sender, ...] = ()
    corrections: Listening = Listening()
    filter: Filtering = Filtering()
    gnss: Gnss = Gnss()
    nmea: Nmea = Nmea()
    web: Web = Web()

    @property
    def stations(self) -> list[Station]:
        return [each.station for each in self.station]

    @model_validator(mode="after")
    def _tells_things_apart(self) -> Self:
        if not 3 <= len(self.station) <= MAX_STATIONS:
            raise ValueError(f"a ship takes 3 to {MAX_STATIONS} stations, not {len(self.station)}")
        ports = [self.receiver.port, self.corrections.port, self.gnss.port, *self.nmea.targets]
        listed: dict[str, list[Any]] = {
            "[[station]] name": [each.name for each in self.station],
            "[[station]] mmsi": [each.mmsi for each in self.station],
            "[[station]] number": [each.number for each in self.station],
            "[[sender]] mmsi": [each.mmsi for each in self.sender],
            "the port": ports,
        }
        for what, values in listed.items():
            if twice := first_repeat(values):
                raise ValueError(f"{what} {twice} is given twice")
        return self

    def check_equipment(self, name: str, warn: Callable[[str], None]) -> None:
        """What a real ship needs, and a simulated one can do without."""
        if not (self.receiver.port or self.receiver.pipe):
            raise InputError(f"{name}: [receiver] needs a port or a pipe; or run with --simulate")
        if bool(self.sender) == bool(self.filter.uncorrected_sigma_m):
            raise InputError(
                f"{name}: give either a [[sender]] of corrections or, if the stations emit on"
                " time, [filter] uncorrected_sigma_m"
            )
        is_ais = self.receiver.waveform == "ais"
        if self.sender and not (is_ais or self.corrections.port):
            raise InputError(f"{name}: VDES bursts carry no corrections; give [corrections] port")
        for each in self.station:
            place = f"{name}: [[station]] {quote(each.name)}"
            if is_ais and each.mmsi is None:
                raise InputError(f"{place} needs its mmsi")
            if self.sender and each.number is None:
                raise InputError(f"{place} needs the number that its corrections bear")
        for sender in self.sender:
            if not sender.key:
                warn(f"{name}: [[sender]] {sender.mmsi:09} has no key, so anyone can forge it")


def read_ship_settings(path: str | Path) -> ShipSettings:
    """Raises InputError, naming the table, the key and the cause."""
    return validated(ShipSettings, read_tables(path, "ship file", ShipSettings), path)
