"""A port's or a log's bursts, ranged with no GNSS."""

import time
from collections.abc import Iterator

from rmode_gateware.frames import VdesFrame
from rmode_host.cold_start.board import ColdBoard
from rmode_host.cold_start.start import ColdBurst
from rmode_host.link import BoardStream, Reading, UtcSource
from rmode_host.link.kinds import BurstStationFrame


def cold_bursts(stream: BoardStream, board: ColdBoard) -> Iterator[ColdBurst]:
    """A time that the user gave is assumed. So is the computer's for VDES, which has no other."""
    try:
        for item in stream.items:
            # The board's count stands for the time of arrival, which a log does not have.
            ended_s = item.status.second + 1 if isinstance(item, BurstStationFrame) else None
            yield from board.feed(item, ended_s) if item else board.idle()
            if isinstance(item, Reading) and item.label and item.label.source == UtcSource.GIVEN:
                board.start.assume(item.label.utc, item.frame.status.second)
            elif isinstance(item, Reading) and stream.kind is VdesFrame and stream.live:
                board.start.assume(time.time(), item.frame.status.second + 1)
    except KeyboardInterrupt:
        yield from board.flush()
        raise
    yield from board.flush()
