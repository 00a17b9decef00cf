"""Pseudoranges as they arrive."""

import math
from enum import StrEnum
from typing import NamedTuple

NS_PER_S = 1_000_000_000


class PathDelay(NamedTuple):
    """What corrections say of a path d metres long: `delay_m + per_m * (d - at_m)` too long."""

    delay_m: float = 0.0
    at_m: float = 0.0
    per_m: float = math.nan
    """NaN leaves the growth with distance to the refractive index."""
    sigma_m: float = 0.0
    sigma_per_m: float = 0.0
    age_s: float = math.nan
    """NaN if the station has no correction."""


class Basis(StrEnum):
    """Ranges on different bases differ by an unknown amount, and cannot share a fix."""

    USUAL = "usual"
    """Corrected, or taken to need no correction."""
    BURST = "burst"
    """Corrected by what a monitor measured of the same burst, with that monitor's clock."""
    UNCORRECTED = "uncorrected"
    """It needs a correction, and has none."""


class Range(NamedTuple):
    utc_ns: int
    """Unix time in whole nanoseconds."""
    station: str
    pseudorange_m: float
    sigma_m: float | None = None
    doppler_hz: float | None = None
    """Positive while the pseudorange shrinks."""
    delay: PathDelay | None = None
    """Set by `Corrections.apply`, as are the next two."""
    basis: Basis = Basis.USUAL
    barred: frozenset[str] = frozenset()
    """All the stations that are marked "do not use" at its time."""
    steady_m: float = 0.0
    """The part of `sigma_m` that the station's next ranges share, as that of a fixed echo."""


class Pause(NamedTuple):
    """A live source has nothing more for now, so no finished work should be held back."""

    utc_ns: int | None = None
    """If known, a time before which no more ranges will come."""
