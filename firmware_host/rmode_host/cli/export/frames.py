"""Stored frames as rows, with the columns of `rmode stream` that `rmode correct` needs."""

from collections.abc import Iterable, Iterator

from rmode_host.asf import Site
from rmode_host.cli.columns.clock import CLOCK_COLUMNS, CLOCK_STATE, clock_row
from rmode_host.cli.columns.receiver import ECHO_COLUMNS, RECEIVER_COLUMNS, receiver_row
from rmode_host.cli.output import Cell, Column
from rmode_host.link import Measurement, UtcSource
from rmode_host.station import StoredFrame
from rmode_host.station.responses import StoredDecoder

FRAME_COLUMNS = (
    Column("utc", width=20, text=True),
    Column("remote", width=12, text=True),
    *RECEIVER_COLUMNS,
    CLOCK_STATE,
    Column("utc_source", width=11, text=True),
    *CLOCK_COLUMNS,
    Column("frame", text=True),
    *ECHO_COLUMNS,
)


def frame_rows(
    frames: Iterable[StoredFrame], site: Site | None = None
) -> Iterator[dict[str, Cell]]:
    decoder = StoredDecoder(site)
    for stored in frames:
        row: dict[str, Cell] = {
            "utc": stored.utc,
            "remote": stored.receiver,
            "second": stored.second,
            "valid": 0,
            "utc_source": UtcSource(stored.utc_source).name.lower(),
            # The prefix keeps a spreadsheet from reading it as a number.
            "frame": f"0x{stored.frame.hex()}",
        }
        if decoded := decoder.decode(stored):
            frame, measurement = decoded
            if not stored.trusted:
                doubts = f"{measurement.doubts} untrusted".lstrip()
                measurement = Measurement(stored.second, measurement.state, False, doubts=doubts)
            row |= receiver_row(measurement) | clock_row(frame.status)
        yield row
