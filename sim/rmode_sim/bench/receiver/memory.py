"""The peak memory of `rmode sim receive` on a short capture and on a long one."""

from collections.abc import Iterator

from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.usage import RMODE, usage_of
from rmode_sim.channel import Channel
from rmode_sim.engine import Engine
from rmode_sim.parallel import map_on_all_cores
from rmode_sim.progress import Advance, progress, reporting
from rmode_sim.stations.receiver import receiver_station

_SHORT_S, _LONG_S = 2, 20
"""The long capture is 400 MB, so a receiver that kept it would miss the target."""


def measure(options: BenchOptions) -> Iterator[Figure]:
    receiver_station(Engine.RTL)  # Compiles it now, so that the compiler's memory is not counted.
    runs = [(engine, seconds) for engine in Engine for seconds in (_LONG_S, _SHORT_S)]
    with progress("Memory", sum(seconds for _, seconds in runs)) as advance:
        peaks_mb = dict(zip(runs, map_on_all_cores(_peak_mb, runs, advance), strict=True))
    for engine in Engine:
        short_mb, long_mb = peaks_mb[engine, _SHORT_S], peaks_mb[engine, _LONG_S]
        case = f"a capture of {_LONG_S} s"
        yield Figure(f"peak memory, {engine}", long_mb, "MB", Target(most=300), case)
        case = f"{_LONG_S} s against {_SHORT_S} s"
        yield Figure(
            f"growth of memory, {engine}", long_mb / short_mb, "x", Target(most=1.05), case
        )


def _peak_mb(run: tuple[Engine, int], advance: Advance) -> float:
    engine, seconds = run
    blocks = reporting(Channel(30712.85, 85).blocks(seconds), advance)
    command = [*RMODE, "sim", "receive", "-", "--engine", engine]
    return usage_of(command, (block.astype("<i2").tobytes() for block in blocks)).peak_mb
