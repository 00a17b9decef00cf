"""The rows that describe an AIS board's bursts, which are the same from a simulation."""

from dataclasses import replace

from rmode_host import ais
from rmode_host.ais.board import RangedBurst, TimedBurst
from rmode_host.cli.columns.toa import BURST_COLUMNS, RANGE_COLUMNS, BurstRows
from rmode_host.cli.output import Cell, Column
from rmode_host.link import clock_sigma_ns
from rmode_host.utc import format_utc

__all__ = ["RANGED_COLUMNS", "TIMED_COLUMNS", "BoardBurstRows"]

*_MEASURED, _NMEA = BURST_COLUMNS
_HOW = (Column("method", width=13, text=True), Column("snapshot", text=True))
_CLOCK = (Column("second"), Column("utc_source", text=True), Column("clock_sigma_ns", decimals=2))
TIMED_COLUMNS = (*_MEASURED, *_HOW, _NMEA)
RANGED_COLUMNS = (
    *RANGE_COLUMNS,
    Column("doubts", width=8, text=True),
    *_MEASURED,
    *_HOW,
    *_CLOCK,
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
        burst, slot, reading = ranged.burst, ranged.slot, ranged.reading
        row = self.timed(burst, burst.second) | {"second": burst.second, "doubts": ranged.doubt}
        if reading and reading.label:
            row["utc_source"] = reading.label.source.name.lower()
            row["clock_sigma_ns"] = clock_sigma_ns(reading.frame.status)
        if slot:
            row["utc"] = f"{format_utc(slot.utc)[:-1]}.{slot.nanosecond:09d}Z"
            row |= {"slot": slot.slot, "pseudorange_m": slot.pseudorange_m}
        return row
