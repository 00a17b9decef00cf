"""What an AIS board sends, as bursts with arrival times and pseudoranges.

    for ranged in range_bursts(read_whole_log(chunks), bit_rate=BitRate.EXACT):
        print(ranged.burst.message, ranged.burst.arrival, ranged.slot)

`time_bursts` stops short of UTC, and needs only a `Deframer`'s records. `BurstTimer` and
`BurstRanger` do the same a frame at a time, and `BurstFollower` also warns of doubts.
numba loads only for `Method.ML`.
"""

from rmode_host.ais.board.follower import BurstFollower
from rmode_host.ais.board.ranging import BurstRanger, Doubt, RangedBurst, range_bursts
from rmode_host.ais.board.timing import BurstTimer, Snapshot, TimedBurst, time_bursts

__all__ = [
    "BurstFollower",
    "BurstRanger",
    "BurstTimer",
    "Doubt",
    "RangedBurst",
    "Snapshot",
    "TimedBurst",
    "range_bursts",
    "time_bursts",
]
