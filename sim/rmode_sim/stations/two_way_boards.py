"""Two-way ends behind pseudo-terminals, all in one process since each hears the others."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from itertools import count, takewhile

from rmode_gateware.plan import PERIOD_CLOCKS
from rmode_gateware.two_way_frames import MAX_TURNS
from rmode_host.errors import InputError
from rmode_sim.channel import Channel
from rmode_sim.engine import Engine
from rmode_sim.stations.two_way import Air, TwoWayEnd, two_way_end
from rmode_sim.stations.virtual_board import Pacer, VirtualPort, WithGnssTime

__all__ = ["ends_of", "serve_ends"]

_MAX_ENDS = 2 * MAX_TURNS
_OWN_GAIN_DB = 10


class _DatedEnd(WithGnssTime):
    def __init__(self, end: TwoWayEnd, start_utc: int) -> None:
        super().__init__(end, start_utc)
        self._end = end

    @property
    def rf_on(self) -> bool:
        return self._end.rf_on


def ends_of(
    rows: Sequence[str], engine: Engine, cn0_dbhz: float, seed: int
) -> tuple[list[TwoWayEnd], dict[tuple[int, int], Channel]]:
    """From each end's delays in nanoseconds, separated by commas."""
    try:
        delays_ns = [[float(cell) for cell in row.split(",")] for row in rows]
    except ValueError:
        delays_ns = []
    if {len(row) for row in delays_ns} != {len(rows)} or len(rows) > _MAX_ENDS:
        raise InputError(
            f"give up to {_MAX_ENDS} ends, each with a delay for every end: --end 1200,30300"
            " --end 30700,1600"
        )
    channels = {
        (end, sender): Channel(
            delay_ns,
            cn0_dbhz + _OWN_GAIN_DB * (end == sender),
            seed=(seed * _MAX_ENDS + end) * _MAX_ENDS + sender,
        )
        for end, row in enumerate(delays_ns)
        for sender, delay_ns in enumerate(row)
    }
    return [two_way_end(engine) for _ in rows], channels


def serve_ends(
    ends: Sequence[TwoWayEnd],
    channels: Mapping[tuple[int, int], Channel],
    on_late: Callable[[], None],
    should_stop: Callable[[], bool],
) -> None:
    """Prints each end's port, and then runs them in real time."""
    start_utc = math.ceil(time.time())
    air = Air([_DatedEnd(end, start_utc) for end in ends], channels)
    pacer, sent = Pacer(on_late, time, start_utc), [b""] * len(ends)
    with ExitStack() as stack:
        ports = [stack.enter_context(VirtualPort()) for _ in ends]
        print(*(port.path for port in ports), sep="\n", flush=True)
        for clocks in takewhile(lambda _: not should_stop(), count(0, PERIOD_CLOCKS)):
            pacer.wait_for(clocks)
            for port, end, data in zip(ports, air.ends, sent, strict=True):
                port.write(data)
                end.command(port.read())
            sent = air.step()
