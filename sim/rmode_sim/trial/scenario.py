"""What a trial is: its stations, ships, weather, clocks and faults. docs/trial.md has every key."""

from collections import Counter
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from rmode_gateware.ais_plan import BIT_HZ, MAX_SLOTS, SLOT_BITS
from rmode_gateware.two_way_frames import DEFAULT_TURN_S, MAX_TURN_S, MIN_TURN_S
from rmode_host.asf import Antenna
from rmode_host.files.text import legible, quote
from rmode_host.propagation import Air, Sea

START_UTC = 1_767_225_600
"""Second 0 of every trial is the start of 2026."""
LONGEST_S = 6 * 3600
_SLOT_TOLERANCE_NS = 52_000

_LEGIBLE = BeforeValidator(lambda value: legible(value) if isinstance(value, str) else value)
_Moment = Annotated[int, Field(ge=0, le=2 * LONGEST_S, strict=True)]
_Cn0 = Annotated[float, Field(ge=60, le=120)]
_SeaHeight = Annotated[float, Field(ge=1, le=2000)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class _Mast(Antenna):
    """The sea is taken to lie on the ellipsoid."""

    height_m: _SeaHeight


class BaseStation(_Mast):
    emission_error_ns: float = Field(default=0, ge=-_SLOT_TOLERANCE_NS, le=_SLOT_TOLERANCE_NS)


class Monitor(_Mast):
    smooth_s: float = Field(default=30, ge=1, le=3600)
    slots_per_minute: int = Field(default=20, ge=5, le=225, strict=True)


class Waypoint(Antenna):
    height_m: float = 0


class Ship(_Mast):
    """It starts at `lat` and `lon`. With no `route` it is moored there."""

    route: tuple[Waypoint, ...] = Field(default=(), max_length=100)
    speed_m_s: float = Field(default=10, gt=0, le=30)
    turn_deg_s: float = Field(default=1.5, ge=0.1, le=20)
    swing_m: float = Field(default=10, ge=0, le=200)
    velocity_walk_m_s: float = Field(default=0.5, gt=0, le=10)
    speed_walk_m_s: float | None = Field(default=None, gt=0, le=10)
    slow_m_s: float | None = Field(default=None, gt=0, le=30)
    """It changes between `speed_m_s` and this, and holds each for as long as a change takes."""
    acceleration_m_s2: float = Field(default=0.1, ge=0.001, le=5)
    roll_deg: float = Field(default=0, ge=0, le=20)
    """To either side, about the waterline."""
    roll_period_s: float = Field(default=8, ge=3, le=60)


class Reflector(Waypoint):
    gain_db: float = Field(default=-30, ge=-80, le=-3)
    """Of its echo, on the direct signal, at every receiver."""


class Signal(_Table):
    waveform: Literal["ais", "vdes"] = "ais"
    cn0_dbhz: _Cn0 = 86
    cn0_at: _Mast | None = None
    """Where each station has that C/N0, which then follows the path's loss. None is everywhere."""
    slots: int = Field(default=MAX_SLOTS, ge=1, le=MAX_SLOTS, strict=True)
    """Of an AIS burst."""
    interval_s: float = Field(default=5, ge=1, le=15)
    emission_wander_ns: float = Field(default=3, ge=0, le=1000)
    emission_jitter_ns: float = Field(default=1, ge=0, le=1000)

    @property
    def burst_slots(self) -> int:
        return self.slots if self.waveform == "ais" else 1

    @model_validator(mode="after")
    def _has_no_idle_key(self) -> Self:
        if "slots" in self.model_fields_set and self.slots != self.burst_slots:
            raise ValueError(f"has {self.slots} slots, but a VDES burst fills one")
        return self


class AsfStation(_Table):
    transmitter: str
    remote: str
    cn0_dbhz: _Cn0 = 85
    calibration_ns: float = Field(default=3, ge=0, le=1000)
    two_way: bool = Field(default=False, strict=True)
    """Both ends transmit, each on the clock of the station where it stands."""
    turn_s: int = Field(default=DEFAULT_TURN_S, ge=MIN_TURN_S, le=MAX_TURN_S, strict=True)
    time_transfer: bool = Field(default=False, strict=True)
    """The `remote` station's clock follows the `transmitter`'s, and not GNSS."""

    @model_validator(mode="after")
    def _can_transfer(self) -> Self:
        if self.time_transfer and not self.two_way:
            raise ValueError("needs two_way = true for time_transfer")
        return self


class ExtraAsf(_Table):
    """What the paths have beyond the sea model's delay."""

    m_per_km: float = Field(default=0, ge=0, le=40)
    wander: float = Field(default=0.25, ge=0, le=1)
    spread: float = Field(default=0.1, ge=0, le=1)
    local_m: float = Field(default=0.5, ge=0, le=100)
    local_length_m: float = Field(default=1000, ge=10, le=100_000)


class Clocks(_Table):
    lead_in_s: int = Field(default=20_000, ge=1500, le=200_000, strict=True)
    flicker_floor: float = Field(default=1e-12, ge=0, le=1e-11)


class Weather(_Table):
    at_s: _Moment = 0
    air_c: float = Air.air_c
    pressure_hpa: float = Air.pressure_hpa
    humidity_pct: float = Air.humidity_pct
    water_c: float = Sea.water_c
    salinity: float = Sea.salinity
    wind_m_s: float = Sea.wind_m_s

    @property
    def air(self) -> Air:
        return Air(self.air_c, self.pressure_hpa, self.humidity_pct)

    @property
    def sea(self) -> Sea:
        return Sea(self.water_c, self.salinity, self.wind_m_s)

    @model_validator(mode="after")
    def _is_within_the_models(self) -> Self:
        _ = self.air, self.sea
        return self


class _Fault(_Table):
    from_s: _Moment
    to_s: _Moment = 2 * LONGEST_S

    @model_validator(mode="after")
    def _lasts(self) -> Self:
        if self.to_s <= self.from_s:
            raise ValueError("must end after it begins")
        return self


class GnssOutage(_Fault):
    """At every station, monitor and ship."""

    kind: Literal["gnss-outage"] = "gnss-outage"


class AsfOutage(_Fault):
    kind: Literal["asf-outage"] = "asf-outage"


class Jump(_Fault):
    """A station's bursts leave late."""

    kind: Literal["jump"] = "jump"
    station: str
    size_m: float = Field(ge=-10_000, le=10_000)


class Scenario(_Table):
    """Times count from when the monitor and the ships switch on."""

    title: Annotated[str, _LEGIBLE] = Field(default="Trial", max_length=200)
    settle_s: int = Field(default=60, ge=0, le=3600, strict=True)
    duration_s: int = Field(default=5400, ge=1, le=LONGEST_S, strict=True)
    """What is scored, after `settle_s`."""
    fix_interval_s: float = Field(default=2, ge=0.1, le=60)
    signal: Signal = Signal()
    station: tuple[BaseStation, ...] = Field(min_length=3, max_length=10)
    monitor: Monitor
    asf_station: AsfStation
    ship: tuple[Ship, ...] = Field(min_length=1, max_length=10)
    weather: tuple[Weather, ...] = Field(default=(Weather(),), min_length=1, max_length=50)
    extra_asf: ExtraAsf = ExtraAsf()
    clocks: Clocks = Clocks()
    fault: tuple[Annotated[GnssOutage | AsfOutage | Jump, Field(discriminator="kind")], ...] = (
        Field(default=(), max_length=100)
    )
    reflector: tuple[Reflector, ...] = Field(default=(), max_length=20)

    @property
    def end_s(self) -> int:
        return self.settle_s + self.duration_s

    @property
    def jumps(self) -> list[Jump]:
        return [each for each in self.fault if isinstance(each, Jump) and each.from_s < self.end_s]

    def number_of(self, station: str) -> int:
        return [each.name for each in self.station].index(station)

    @model_validator(mode="after")
    def _holds_together(self) -> Self:
        for table, rows in ("station", self.station), ("ship", self.ship):
            name, count = Counter(row.name for row in rows).most_common(1)[0]
            if count > 1 or not all(row.name for row in rows):
                raise ValueError(f"each [[{table}]] needs a name of its own, unlike {quote(name)}")
        path = self.asf_station.transmitter, self.asf_station.remote
        for name in (*path, *(each.station for each in self.fault if isinstance(each, Jump))):
            if name not in (station.name for station in self.station):
                raise ValueError(f"no [[station]] is named {quote(name)}")
        if path[0] == path[1]:
            raise ValueError("[asf_station] needs two different stations")
        if any(before.at_s >= after.at_s for before, after in pairwise(self.weather)):
            raise ValueError("each [[weather]] needs a later at_s than the one before")
        turn_s = self.signal.interval_s / len(self.station)
        if turn_s < (self.signal.burst_slots + 1) * SLOT_BITS / BIT_HZ:
            raise ValueError("[signal] interval_s has too few slots for every station's burst")
        return self
