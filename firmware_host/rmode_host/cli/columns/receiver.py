"""The receiver's columns, which are the same from a board and from a simulation."""

from rmode_host.cli.output import Cell, Column
from rmode_host.link.measurement import Measurement

RECEIVER_COLUMNS = (
    Column("second"),
    Column("state", text=True),
    Column("valid"),
    Column("delay_ns", decimals=3, width=11),
    Column("sigma_ns", decimals=3),
    Column("cn0_dbhz", decimals=1),
    Column("offset_hz", decimals=3),
    Column("carrier_cycles", decimals=4),
    Column("doubts", width=18, text=True),
)
ECHO_COLUMNS = (
    Column("echo_check", width=11, text=True),
    Column("echoes"),
    Column("tracked_delay_ns", decimals=3),
    Column("noise_ns", decimals=3),
)


def receiver_row(measurement: Measurement) -> dict[str, Cell]:
    return {
        column.name: getattr(measurement, column.name) for column in RECEIVER_COLUMNS + ECHO_COLUMNS
    }
