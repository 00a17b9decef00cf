"""The rows that describe an AIS board's bursts, which are the same from a simulation."""

from dataclasses import replace
from typing import TYPE_CHECKING

from rmode_host import ais
from rmode_host.ais.board import RangedBurst, TimedBurst
from rmode_host.cli.columns.toa import BURST_COLUMNS, RANGE_COLUMNS, BurstRows, slot_cells
from rmode_host.cli.output import Cell, Column
from rmode_host.link import clock_sigma_ns

if TYPE_CHECKING:
    from rmode_host.vdes import board as vdes_board


*_MEASURED, _NMEA = BURST_COLUMNS
_HOW = (Column("method", width=13, text=True), Column("snapshot", text=True))
SECOND_COLUMNS = (
    Column("second"),
    Column("utc_source", text=True),
    Column("clock_sigma_ns", decimals=2),
)
DOUBTS = Column("doubts", width=8, text=True)
TIMED_COLUMNS = (*_MEASURED, *_HOW, _NMEA)
RANGED_COLUMNS = (
    *RANGE_COLUMNS,
    DOUBTS,
    *_MEASURED,
    *_HOW,
    *SECOND_COLUMNS,
    _NMEA,
)


class BoardBurstRows:
    """Rows for one board's bursts in turn."""

    def __init__(self) -> None:
        self._rows = BurstRows(start=None)

    def timed(self, burst: TimedBurst, origin_second: int = 0) -> dict[str, Cell]:
        """`toa_ns` counts from the PPS that began `origin_second`."""
        arrival = burst.arrival and replace(
            burst.arrival, toa_s=burst.second - origin_second + burst.arrival.toa_s
        )
        row = self._rows.row(ais.Reception(burst.message, ais.Source(burst.channel), arrival, 0))
        return {**row, "method": burst.method if arrival else None, "snapshot": burst.snapshot}

    def ranged(self, ranged: RangedBurst) -> dict[str, Cell]:
        burst = ranged.burst
        return self.timed(burst, burst.second) | ranging_cells(ranged)


def ranging_cells(ranged: "RangedBurst | vdes_board.RangedBurst") -> dict[str, Cell]:
    cells = {"second": ranged.burst.second, "doubts": ranged.doubt, **slot_cells(ranged.slot)}
    if (reading := ranged.reading) and reading.label:
        cells["utc_source"] = reading.label.source.name.lower()
        cells["clock_sigma_ns"] = clock_sigma_ns(reading.frame.status)
    return cells
