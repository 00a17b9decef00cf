"""The rows of `rmode loran`."""

from rmode_host.cli.output import Column, Row
from rmode_host.geodesy import METRES_PER_NS
from rmode_host.loran import Arrival, Message
from rmode_host.utc import format_utc

_UTC, _STATION = Column("utc", width=20, text=True), Column("station", text=True)
_TIME = Column("time_s", decimals=2, width=7)
ARRIVAL_COLUMNS = (
    _UTC,
    _STATION,
    Column("pseudorange_m", decimals=2),
    Column("sigma_m", decimals=2, width=8),
    Column("snr_db", decimals=1),
    Column("timed_by", text=True),
    Column("sky_delay_us", decimals=1),
    Column("sky_db", decimals=1),
    Column("delay_ns", decimals=2, width=11),
    Column("sigma_ns", decimals=2),
    Column("envelope_ns", decimals=1),
    Column("envelope_sigma_ns", decimals=1),
    Column("carrier_ns", decimals=2, width=11),
    Column("carrier_sigma_ns", decimals=2),
    Column("difference_ns", decimals=1),
    Column("reference", text=True),
    _TIME,
)
MESSAGE_COLUMNS = (
    _UTC,
    _STATION,
    Column("type"),
    Column("hex", width=14, text=True),
    Column("corrected"),
    Column("message_utc", width=26, text=True),
    Column("in_hour_s", decimals=8, width=13),
    Column("leap_s"),
    Column("station_id"),
    Column("health"),
    Column("system"),
    Column("role", text=True),
    Column("lat", decimals=7, width=11),
    Column("lon", decimals=7, width=12),
    _TIME,
)
_LEAST_SIGMA_NS = 0.05
"""What the columns resolve; a noiseless file must not round to a sigma of zero."""


def arrival_row(arrival: Arrival) -> Row:
    row = arrival._asdict() | {"utc": _utc(arrival.utc)}
    if arrival.sigma_ns is not None:
        row["sigma_ns"] = sigma_ns = max(arrival.sigma_ns, _LEAST_SIGMA_NS)
        row["sigma_m"] = sigma_ns * METRES_PER_NS
        row["timed_by"] = "carrier" if arrival.cycle_identified else "envelope"
    if arrival.delay_ns is not None:
        row["pseudorange_m"] = arrival.delay_ns * METRES_PER_NS
    return row


def message_row(message: Message) -> Row:
    fields = message.fields
    row = message._asdict() | fields._asdict()
    row |= {"utc": _utc(message.utc), "hex": f"{message.bits:014x}"}
    if fields.in_hour_ns is not None:
        row["in_hour_s"] = fields.in_hour_ns / 1e9
        if fields.hour_utc is not None:
            second, microseconds = divmod(fields.in_hour_ns // 1000, 10**6)
            whole = format_utc(fields.hour_utc + second)
            row["message_utc"] = f"{whole[:-1]}.{microseconds // 10:05}Z"
    return row


def _utc(utc: int | None) -> str | None:
    return None if utc is None else format_utc(utc)
