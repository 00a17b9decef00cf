"""What a fix is, and the settings that every way of fixing shares."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from rmode_host.navigation.stations import Signal

Place = tuple[float, float]
"""Degrees north and east."""

_SIGMA_M = {Signal.VHF: 10.0, Signal.LORAN: 15.0}
_MAX_RANGE_M = {Signal.VHF: 400e3, Signal.LORAN: 3000e3}
_ALERT_LIMIT_M = {Signal.VHF: 250.0, Signal.LORAN: 1200.0}
"""About 2.5 times the accuracy asked of each: 100 m, and a quarter of a nautical mile."""


class Status(StrEnum):
    OK = "ok"
    """The ranges agree, and a fault in any one is covered by the protection level."""
    EXCLUDED = "excluded"
    """As `OK`, once a faulty station was left out."""
    NO_REDUNDANCY = "no_redundancy"
    """A position, but one wrong range could move it unnoticed."""
    FAULT = "fault"
    """The ranges disagree and no station can be singled out. Any position is for diagnosis."""
    AMBIGUOUS = "ambiguous"
    """Two places fit the ranges."""
    POOR_GEOMETRY = "poor_geometry"
    NO_SOLUTION = "no_solution"
    """No place within range of the stations fits."""
    TOO_FEW = "too_few"
    UNCORRECTED = "uncorrected"
    """Corrections are in use, and too few stations have one. Any position is for diagnosis."""

    @property
    def usable(self) -> bool:
        """Whether the position has a bound. `Fix.usable` also heeds the alert limit."""
        return self in (Status.OK, Status.EXCLUDED, Status.NO_REDUNDANCY)


class Fix(NamedTuple):
    """None is unknown."""

    utc_ns: int
    status: Status
    stations: int
    """How many were used."""
    lat: float | None = None
    lon: float | None = None
    clock_m: float | None = None
    """What the receiver's clock adds to every pseudorange."""
    hdop: float | None = None
    gdop: float | None = None
    tdoa_dop: float | None = None
    protection_m: float | None = None
    """Bounds the error even if any one station is wrong by any amount."""
    fault_free_m: float | None = None
    """Bounds the error if no station is wrong, unless by a jump that was seen."""
    sigma_east_m: float | None = None
    sigma_north_m: float | None = None
    correlation: float | None = None
    """Between the errors to the east and north."""
    residual_m: float | None = None
    """The rms of what the fix leaves unexplained in the ranges."""
    correction_age_s: float | None = None
    """Of the oldest correction; None unless every station used has one."""
    excluded: tuple[str, ...] = ()
    candidates: tuple[Place, ...] = ()
    """Both places that fit, if there are two."""
    speed_m_s: float | None = None
    course_deg: float | None = None
    drift_m_s: float | None = None
    alert: bool = False
    """The bound is beyond the alert limit."""

    @property
    def bound_m(self) -> float | None:
        """`protection_m`, or `fault_free_m` where no station can be spared."""
        return self.protection_m or self.fault_free_m

    @property
    def usable(self) -> bool:
        """Whether a ship may steer by the position."""
        return self.status.usable and not self.alert


@dataclass(frozen=True, kw_only=True)
class FixSettings:
    signal: Signal = Signal.VHF
    height_m: float = 0.0
    """Of the ship's antenna, above the ellipsoid."""
    refractive_index: float = 1.0
    near: Place | None = None
    """Of two places that fit, the nearer to this one is taken."""
    tdoa: bool = False
    """Fit differences from the master as if they were independent. The filter ignores it."""
    master: str | None = None
    sigma_m: float | None = None
    """For ranges that state none: 10 m for VHF and 15 m for Loran unless given."""
    max_range_m: float | None = None
    """No station is heard from further: 400 km for VHF and 3,000 km for Loran unless given."""
    max_hdop: float = 50.0
    false_alarm: float = 1e-5
    """The chance that a test fails on sound ranges."""
    integrity_risk: float = 1e-7
    """The chance that the error exceeds its bound."""
    alert_limit_m: float | None = None
    """No fix with a larger bound is usable: 250 m for VHF and 1,200 m for Loran unless given."""

    @property
    def limit_m(self) -> float:
        return self.alert_limit_m or _ALERT_LIMIT_M[self.signal]

    @property
    def default_sigma_m(self) -> float:
        return self.sigma_m or _SIGMA_M[self.signal]

    @property
    def reach_m(self) -> float:
        return self.max_range_m or _MAX_RANGE_M[self.signal]


def widened(fix: Fix, growth: float, settings: FixSettings) -> Fix:
    """With its bounds, if it has any, that many times as large."""
    if not fix.fault_free_m:
        return fix
    fault_free_m = fix.fault_free_m * float(growth)
    protection_m = fix.protection_m and fix.protection_m * float(growth)
    alert = (protection_m or fault_free_m) > settings.limit_m
    return fix._replace(fault_free_m=fault_free_m, protection_m=protection_m, alert=alert)
