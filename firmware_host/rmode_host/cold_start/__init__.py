"""Pseudoranges with no GNSS: the slot grid from the bursts, and UTC from Message 4.

    board = ColdBoard(ColdStart({4131001, 4131002, 4131003}, print))
    for item in read_whole_log(chunks):
        for burst in board.feed(item):
            print(burst.station, burst.slot or burst.doubt)

`ColdStart` takes bursts on any steady count, such as an SDR's samples. `ColdBoard` makes such a
count of an AIS or VDES board's, whatever GNSS does to its PPS. Neither reads a clock or a port.
"""

from rmode_host.cold_start.board import ColdBoard
from rmode_host.cold_start.start import ColdBurst, ColdStart
from rmode_host.cold_start.stream import cold_bursts

__all__ = ["ColdBoard", "ColdBurst", "ColdStart", "cold_bursts"]
