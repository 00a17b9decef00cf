"""The columns of a monitor's corrections and ranges. In these rows, `utc` is in nanoseconds."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rmode_host.cli.output import Cell, Column

if TYPE_CHECKING:
    from rmode_host.navigation import Range, RangeCorrection


_WHOSE = Column("utc", width=24, text=True), Column("station", width=12, text=True)
MONITOR_COLUMNS = (
    *_WHOSE,
    Column("correction_m", decimals=4),
    Column("asf_m", decimals=4, width=9),
    Column("sigma_m", decimals=3),
    Column("distance_m", decimals=3),
    Column("burst_m", decimals=4),
    Column("burst_sigma_m", decimals=3),
)
MONITOR_RANGE_COLUMNS = (
    *_WHOSE,
    Column("pseudorange_m", decimals=4),
    Column("sigma_m", decimals=3),
    Column("steady_m", decimals=3),
)


def monitor_row(correction: RangeCorrection) -> dict[str, Cell]:
    return {
        "utc": correction.utc_ns,
        "station": correction.station,
        "asf_m" if correction.scales else "correction_m": correction.delay_m,
        "sigma_m": correction.sigma_m,
        "distance_m": correction.distance_m,
        "burst_m": correction.burst_m,
        "burst_sigma_m": correction.burst_sigma_m,
    }


def range_row(heard: Range) -> dict[str, Cell]:
    figures = {name: getattr(heard, name) for name in ("pseudorange_m", "sigma_m", "steady_m")}
    return {"utc": heard.utc_ns, "station": heard.station, **figures}
