"""A site: one transmitter, the reference receiver beside it, and the remote receivers."""

from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    model_validator,
)

from rmode_gateware.frames import BAUD
from rmode_gateware.plan import CARRIER_HZ, if_word_of
from rmode_host.asf.delays import CODE_PERIOD_NS
from rmode_host.asf.station_settings import (
    MonitorSettings,
    StationSettings,
    TwoWaySettings,
    WeatherSettings,
    WebSettings,
)
from rmode_host.broadcast import MAX_STATION_NUMBER, BroadcastSettings
from rmode_host.files.numbers import parse_number
from rmode_host.files.settings import (
    Baud,
    CableDelay,
    File,
    Latitude,
    Longitude,
    Name,
    PortName,
    Table,
    first_repeat,
    from_text,
    within,
)
from rmode_host.geodesy import Floats, earth_centred

_GNSS_PPS_WANDER_NS = 12.0


def _tunable(if_hz: float) -> float:
    if_word_of(if_hz)
    return if_hz


_Height = Annotated[float, within(-1000, 100_000), from_text(parse_number)]
_Delay = Annotated[float, within(-CODE_PERIOD_NS, CODE_PERIOD_NS), from_text(parse_number)]
_Sigma = Annotated[float, within(0, CODE_PERIOD_NS), from_text(parse_number)]
_If = Annotated[float, within(0, CARRIER_HZ), AfterValidator(_tunable), from_text(parse_number)]
_StationNumber = Annotated[int, Field(ge=0, le=MAX_STATION_NUMBER, strict=True)]


class _Station(Table):
    name: Name = ""


class Receiver(_Station):
    """What the reference and the remotes have in common."""

    equipment_delay_ns: _Delay = 0.0
    """From the antenna to the ADC. Only the difference between two receivers matters."""
    clock_sigma_ns: _Sigma = _GNSS_PPS_WANDER_NS
    """The rms error of this station's GNSS PPS. Each delay brings what the loop adds to it."""
    port: PortName | None = None
    """Where `rmode run` finds it: a serial device or a pyserial URL."""
    baud: Baud = BAUD
    # A board forgets these at reset, and `rmode run` sets them again.
    cable_delay_ns: CableDelay | None = None
    q_err: Literal["add", "subtract", "ignore"] | None = None
    if_hz: _If | None = None
    discriminator: Literal["narrow", "paper"] | None = None
    response: File | None = None
    """What `--save-response` kept of its cable run. With one, `rmode run` finds the first path."""


class Antenna(_Station):
    """A surveyed place: WGS 84 degrees, and height above the ellipsoid."""

    lat: Latitude
    lon: Longitude
    height_m: _Height

    def position(self) -> Floats:
        """Earth-centred x, y and z in metres."""
        return earth_centred(self.lat, self.lon, self.height_m)


class Reference(Receiver, Antenna):
    """Receiver A, so near the transmitter that its own path has no ASF."""


class Remote(Receiver):
    """A receiver B. One that moves has no place of its own, and needs a `Track`."""

    name: Name
    lat: Latitude | None = None
    lon: Longitude | None = None
    height_m: _Height | None = None
    stations: list[_StationNumber] | None = None
    """The ranging stations that this path's ASF is broadcast for; else the site's transmitter."""
    transmitter: Antenna | None = None
    """Beside it and on its timebase, if the path is measured two-way."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        absent = [key for key in ("lat", "lon", "height_m") if getattr(self, key) is None]
        if 0 < len(absent) < 3:
            raise ValueError(f"needs {' and '.join(absent)} as well")
        if not self.name:
            raise ValueError("needs a name")
        return self

    def position(self) -> Floats | None:
        """Earth-centred x, y and z in metres, unless it moves."""
        if self.lat is None or self.lon is None or self.height_m is None:
            return None
        return earth_centred(self.lat, self.lon, self.height_m)


class _Tables(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")

    station: StationSettings = StationSettings()
    web: WebSettings = WebSettings()
    weather: WeatherSettings | None = None
    broadcast: BroadcastSettings | None = None
    two_way: TwoWaySettings = TwoWaySettings()


class MonitorSite(_Tables):
    """A site with a monitor, and no path."""

    monitor: MonitorSettings
    remote: tuple[()] = ()


class Site(_Tables):
    """The tables of a site file. Any others are kept, unchecked, in `model_extra`."""

    transmitter: Antenna
    reference: Reference
    remote: tuple[Remote, ...] = Field(min_length=1)
    monitor: MonitorSettings | None = None

    @model_validator(mode="after")
    def _names_differ(self) -> Self:
        if name := first_repeat(remote.name for remote in self.remote):
            raise ValueError(f"[[remote]] uses the name {name} twice")
        return self


AnySite = Site | MonitorSite
