"""How a ship stands at one moment: what the page, the metrics and the health route show."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rmode_host.navigation import Fix
from rmode_host.service.alarms import Alarm, Health
from rmode_host.ship.watch import Comparison


class StationSignal(NamedTuple):
    name: str
    lat: float
    lon: float
    state: str
    """`heard`, `silent`, `uncorrected` or `excluded`."""
    bursts: int
    age_s: float | None
    cn0_dbhz: float | None
    correction_age_s: float | None


class ShipStatus(NamedTuple):
    name: str
    simulated: bool
    monotonic_s: float
    fix: Fix | None
    stations: Sequence[StationSignal]
    gnss_state: str
    """`none`, `lost`, `unchecked`, `agrees` or `parted`."""
    gnss: Comparison | None
    corrections: Mapping[str, int]
    """What became of them, as the listener counts."""
    track: Sequence[tuple[float, float] | None]
    """None is a break."""
    alarms: Sequence[Alarm]

    @property
    def health(self) -> Health:
        if not (self.fix and self.fix.usable):
            return Health.FAILED
        return Health.DEGRADED if self.alarms else Health.OK
