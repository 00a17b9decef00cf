"""The optional tables of a site file that `rmode run` reads. docs/station.md explains each key."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from rmode_gateware.ais_frames import AIS_BAUD
from rmode_gateware.two_way_frames import DEFAULT_TURN_S, MAX_TURN_S, MIN_TURN_S
from rmode_gateware.vdes_plan import default_sequence
from rmode_host.arrival_methods import Method
from rmode_host.broadcast import MAX_STATION_NUMBER
from rmode_host.errors import InputError
from rmode_host.files.settings import (
    Baud,
    File,
    Height,
    Latitude,
    Longitude,
    Mmsi,
    Name,
    PortName,
    first_repeat,
)
from rmode_host.files.text import quote
from rmode_host.navigation import Station

GNSS_LIMIT_NS = 75.0
"""Two halves of a real receiver's record differ by up to 62 ns."""


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class StationSettings(_Table):
    store: PortName | None = None
    """The SQLite file, from the site file's folder."""
    keep_frames_days: int | None = Field(default=None, ge=1, le=36_500)
    """Older raw frames are deleted. Corrections and weather are kept for ever."""
    wander_m: float = Field(default=10.0, gt=0, le=1000)
    """The rms change of ASF in an hour, as a random walk. Less gives more smoothing."""
    max_asf_m: float = Field(default=1000.0, gt=0, le=100_000)
    """A larger measurement is taken for a fault."""
    max_sigma_m: float = Field(default=30.0, gt=0, le=100_000)
    """A correction that is less sure than this is not given."""
    max_age_s: int = Field(default=86_400, ge=10, le=604_800)
    """How long after the last measurement a model may stand in."""
    refit: bool = True
    """Fit the models again each day."""


class TwoWaySettings(_Table):
    turn_s: int = Field(default=DEFAULT_TURN_S, ge=MIN_TURN_S, le=MAX_TURN_S)
    time_transfer: bool = False
    """Keep the remotes' clocks on the hub's, in place of GNSS."""
    gnss_limit_ns: float = Field(default=GNSS_LIMIT_NS, gt=0, le=1_000_000)
    """Two ends' GNSS pulses that are further apart raise an alarm."""


class WebSettings(_Table):
    host: PortName = "127.0.0.1"
    port: int = Field(default=8160, ge=0, le=65_535)
    """0 takes any that is free."""


class WeatherSettings(_Table):
    """An NMEA 0183 weather instrument."""

    port: PortName
    baud: Baud = 4800
    heading_deg: float = Field(default=0.0, ge=0, le=360)
    """The true bearing of the wind sensor's zero mark."""
    interval_s: int = Field(default=60, ge=1, le=3600)
    """Between the observations that are stored."""


class ShoreStation(_Table):
    """One whose bursts are ranged."""

    name: Annotated[Name, Field(min_length=1)]
    lat: Latitude
    lon: Longitude
    height_m: Height = 0.0
    mmsi: Mmsi | None = None
    number: int | None = Field(default=None, ge=0, le=MAX_STATION_NUMBER)
    """By which its corrections are known on the air."""
    sequence: File | None = None

    @property
    def station(self) -> Station:
        mmsi = f"{self.mmsi:09}" if self.mmsi else None
        return Station(self.name, self.lat, self.lon, self.height_m, mmsi)


def sequences_of(stations: Iterable[ShoreStation]) -> dict[str, tuple[int, ...]]:
    """For VDES, by name. Raises InputError if two are the same."""
    from rmode_host.vdes.sequences import read_sequence

    found = {
        each.name: read_sequence(each.sequence) if each.sequence else default_sequence(each.name)
        for each in stations
    }
    if len(set(found.values())) < len(found):
        raise InputError("two stations have the same sequence, so they cannot be told apart")
    return found


class MonitorSettings(_Table):
    """An AIS or VDES board at a surveyed place."""

    name: Name = ""
    lat: Latitude
    lon: Longitude
    height_m: Height
    port: PortName | None = None
    baud: Baud = AIS_BAUD
    waveform: Literal["ais", "vdes"] = "ais"
    method: Method = Field(default=Method.ML, strict=False)
    smooth_s: float = Field(default=30.0, ge=1, le=86_400)
    station: tuple[ShoreStation, ...] = Field(default=(), strict=False)

    @model_validator(mode="after")
    def _tells_stations_apart(self) -> Self:
        if not 2 <= len(self.station) <= MAX_STATION_NUMBER + 1:
            most = MAX_STATION_NUMBER + 1
            raise ValueError(f"takes 2 to {most} [[monitor.station]], not {len(self.station)}")
        for key in ("name", "mmsi", "number"):
            if twice := first_repeat(getattr(each, key) for each in self.station):
                raise ValueError(f"has two stations with the {key} {twice}")
        for each in self.station:
            if self.waveform == "ais" and each.mmsi is None:
                raise ValueError(f"needs the mmsi of {quote(each.name)}")
        return self
