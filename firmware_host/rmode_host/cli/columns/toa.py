"""The rows that describe AIS bursts."""

from rmode_host import ais
from rmode_host.cli.output import Cell, Column, Row, RowWriter
from rmode_host.utc import format_utc

RANGE_COLUMNS = (
    Column("utc", width=30, text=True),
    Column("slot"),
    Column("station", width=9, text=True),
    Column("pseudorange_m", decimals=3),
)
BURST_COLUMNS = (
    Column("mmsi", width=9),
    Column("type"),
    Column("channel", text=True),
    Column("toa_ns", decimals=2, width=15),
    Column("sigma_m", decimals=3, width=8),
    Column("cn0_dbhz", decimals=1),
    Column("offset_hz", decimals=1),
    Column("bit_rate_ppm", decimals=2),
    Column("repaired"),
    Column("nmea", text=True),
)
STATION_COLUMNS = (Column("station"), Column("lat", decimals=6), Column("lon", decimals=6))

_LEAST_SIGMA_M = 0.001
"""What the columns resolve; a noiseless file must not round to a sigma of zero."""


class BurstRows:
    """Rows for one recording's bursts in turn, with pseudoranges if its start is known."""

    def __init__(self, start: tuple[int, float] | None) -> None:
        self.columns = RANGE_COLUMNS + BURST_COLUMNS if start else BURST_COLUMNS
        self._sequence = 0

    def row(self, reception: ais.Reception, slot: ais.SlotRange | None = None) -> Row:
        header, arrival = ais.header_of(reception.message), reception.arrival
        sentences = ais.aivdm(reception.message, reception.source.channel, self._sequence)
        self._sequence += len(sentences) > 1
        row: dict[str, Cell] = {
            "station": _station(header.mmsi),
            "mmsi": header.mmsi,
            "type": header.type,
            "channel": reception.source.channel,
            "repaired": reception.repaired_symbols,
            "nmea": " ".join(sentences),
        }
        if arrival is None:
            return row
        row["toa_ns"] = arrival.toa_s * 1e9
        row["sigma_m"] = max(arrival.sigma_m, _LEAST_SIGMA_M)
        row["cn0_dbhz"] = arrival.cn0_dbhz
        row["offset_hz"] = arrival.offset_hz
        row["bit_rate_ppm"] = arrival.bit_rate_ppm
        return {**row, **slot_cells(slot)}


def slot_cells(slot: ais.SlotRange | None) -> dict[str, Cell]:
    if slot is None:
        return {}
    utc = f"{format_utc(slot.utc)[:-1]}.{slot.nanosecond:09d}Z"
    return {"utc": utc, "slot": slot.slot, "pseudorange_m": slot.pseudorange_m}


def write_stations(transmitters: ais.Transmitters, writer: RowWriter) -> None:
    for mmsi, (lat, lon) in sorted(transmitters.base_positions.items()):
        writer.write({"station": _station(mmsi), "lat": lat, "lon": lon})


def _station(mmsi: int) -> str:
    return f"{mmsi:09d}"
