"""The optional tables of a site file that `rmode run` reads. docs/station.md explains each key."""

from pydantic import BaseModel, ConfigDict, Field

from rmode_gateware.two_way_frames import DEFAULT_TURN_S, MAX_TURN_S, MIN_TURN_S
from rmode_host.files.fields import Baud, PortName

__all__ = [
    "Baud",
    "PortName",
    "StationSettings",
    "TwoWaySettings",
    "WeatherSettings",
    "WebSettings",
]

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
