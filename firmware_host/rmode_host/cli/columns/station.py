"""The columns of `rmode run` and `rmode export`. In these rows, `utc` is still a number."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.cli.output import Cell, Column

if TYPE_CHECKING:
    from rmode_host.station import LiveCorrection


LIVE_COLUMNS = (
    Column("utc", width=20, text=True),
    Column("remote", width=12, text=True),
    Column("asf_ns", decimals=3, width=9),
    Column("asf_m", decimals=3, width=8),
    Column("sigma_m", decimals=3),
    Column("age_s"),
    Column("source", width=8, text=True),
    Column("raw_asf_m", decimals=3),
    Column("distance_m", decimals=3),
)
TWO_WAY_COLUMNS = (
    *LIVE_COLUMNS,
    Column("clock_ns", decimals=3, width=10),
    Column("method", text=True, width=7),
    Column("clock_sigma_ns", decimals=3),
    Column("gnss_ns", decimals=1),
)


def live_row(correction: LiveCorrection) -> dict[str, Cell]:
    asf_ns = None if correction.asf_m is None else correction.asf_m * 1e9 / SPEED_OF_LIGHT_M_S
    row = correction._asdict() | {"asf_ns": asf_ns, "source": correction.source.value}
    clocks = getattr(correction, "clocks", None)
    return row | clocks._asdict() | {"method": clocks.method.value} if clocks else row
