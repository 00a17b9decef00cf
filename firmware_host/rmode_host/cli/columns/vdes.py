"""The rows that describe VDES bursts."""

from rmode_host.ais import SlotRange
from rmode_host.cli.columns.burst import DOUBTS, SECOND_COLUMNS, ranging_cells
from rmode_host.cli.columns.toa import BURST_COLUMNS, RANGE_COLUMNS, slot_cells
from rmode_host.cli.output import Cell, Column
from rmode_host.vdes import Arrival
from rmode_host.vdes.board import RangedBurst

_AS_FOR_AIS = "toa_ns", "sigma_m", "cn0_dbhz", "offset_hz"
_MEASURED = (
    *(column for column in BURST_COLUMNS if column.name in _AS_FOR_AIS),
    Column("echoes", width=10, text=True),
    Column("symbol_rate_ppm", decimals=2),
    Column("steady_m", decimals=2),
)
BOARD_COLUMNS = (*RANGE_COLUMNS, DOUBTS, *_MEASURED, *SECOND_COLUMNS)


def recorded_columns(ranged: bool) -> tuple[Column, ...]:
    return *(each for each in RANGE_COLUMNS if ranged or each.name == "station"), *_MEASURED


def vdes_row(station: str, arrival: Arrival, slot: SlotRange | None) -> dict[str, Cell]:
    return {
        **slot_cells(slot),
        "station": station,
        "toa_ns": arrival.toa_s * 1e9,
        "sigma_m": arrival.sigma_m,
        "cn0_dbhz": arrival.cn0_dbhz,
        "offset_hz": arrival.offset_hz,
        "echoes": arrival.echoes,
        "symbol_rate_ppm": arrival.symbol_rate_ppm,
        "steady_m": arrival.steady_m,
    }


def board_row(ranged: RangedBurst) -> dict[str, Cell]:
    return vdes_row(ranged.burst.station, ranged.burst.arrival, None) | ranging_cells(ranged)
