"""The columns of `rmode run` and `rmode export`. In these rows, `utc` is still a number."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_host.cli.output import Cell, Column

if TYPE_CHECKING:
    from rmode_host.station import LiveCorrection

__all__ = ["LIVE_COLUMNS", "live_row"]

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


def live_row(correction: LiveCorrection) -> dict[str, Cell]:
    asf_ns = None if correction.asf_m is None else correction.asf_m * 1e9 / SPEED_OF_LIGHT_M_S
    return correction._asdict() | {"asf_ns": asf_ns, "source": correction.source.value}
