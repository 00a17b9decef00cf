"""How a station stands at one moment: what the page, the metrics and the health route show."""

from collections.abc import Sequence
from typing import NamedTuple

from rmode_host.broadcast import BroadcastStatus
from rmode_host.link import SignalPath
from rmode_host.link.channel import ChannelFrame
from rmode_host.navigation import RangeCorrection
from rmode_host.service.alarms import Alarm, Health
from rmode_host.station.records import LiveCorrection
from rmode_host.weather import Weather


class ReceiverStatus(NamedTuple):
    """What its frames say is None once they have stopped."""

    name: str
    role: str
    """`reference` or `remote`."""
    port: str
    frames: int
    silent_s: float | None
    """Since its last frame."""
    usable: bool
    """Its last second gave a delay that can be paired."""
    state: str | None = None
    cn0_dbhz: float | None = None
    clock_state: str | None = None
    clock_sigma_ns: float | None = None
    holdover_s: int | None = None
    utc_source: str | None = None
    echo_check: str | None = None
    echoes: int | None = None


class ChannelStatus(NamedTuple):
    frame: ChannelFrame
    paths: Sequence[SignalPath]


class PathStatus(NamedTuple):
    remote: str
    correction: LiveCorrection | None
    """The last that was published, while it is current."""
    outliers: int
    has_model: bool


class MonitoredStation(NamedTuple):
    name: str
    number: int | None
    bursts: int
    cn0_dbhz: float | None
    correction: RangeCorrection | None
    """The last that was published, while it is current."""


class MonitorStatus(NamedTuple):
    name: str
    frames: int
    silent_s: float
    stations: list[MonitoredStation]


class StationStatus(NamedTuple):
    name: str
    simulated: bool
    utc: int
    monotonic_s: float
    time_source: str
    """`gnss` or `computer`."""
    paths: list[PathStatus]
    receivers: list[ReceiverStatus]
    weather: Weather | None
    broadcast: BroadcastStatus | None
    alarms: list[Alarm]
    channels: Sequence[ChannelStatus | None] = ()
    """Each receiver's newest, while it sends them."""
    monitor: MonitorStatus | None = None

    @property
    def health(self) -> Health:
        by_path = any(path.correction and path.correction.source.usable for path in self.paths)
        if not (by_path or (self.monitor and any(s.correction for s in self.monitor.stations))):
            return Health.FAILED
        return Health.DEGRADED if self.alarms else Health.OK
