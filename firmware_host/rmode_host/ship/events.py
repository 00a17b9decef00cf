"""All that a ship's fixes and its watch on GNSS depend on, and so all that its record holds."""

from typing import NamedTuple

from rmode_host.navigation import RangeCorrection


class Measured(NamedTuple):
    utc_ns: int
    station: str
    pseudorange_m: float
    sigma_m: float
    steady_m: float = 0.0


class GnssPlace(NamedTuple):
    millisecond_of_day: int
    """As the GNSS receiver has it."""
    lat: float
    lon: float


class Tick(NamedTuple):
    """No burst has come for a while, and a fix is wanted all the same."""

    utc_ns: int


class Restart(NamedTuple):
    """The time or the receiver's clock may have stepped, so nothing earlier counts."""

    era: int


Event = Measured | RangeCorrection | GnssPlace | Tick | Restart
