"""The correction station: its latency, its faults, and a month of running."""

import gc
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from rmode_host.station import Store
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.station.faults import faults, kill, step_clock, suffer
from rmode_sim.bench.station.page import save_page
from rmode_sim.bench.station.replay import SHORT_STORE, replay_figures
from rmode_sim.bench.station.rig import Cable, Rig, Socket, fetch, wait_until
from rmode_sim.progress import progress

_REMOTES = 50
_PAGE_EVERY_S = 0.93
_KILLS = 100
_FAULT_S = 12
_STEPS_S = (0.44, 0.56, 0.7, 1, 1.44, 2, 3, 20.56, 3600, 400 * 86_400)
"""Those near a half put a second's frames on both sides of the computer's rounding."""
_NONE = Target(0, 0)


def measure(options: BenchOptions) -> Iterator[Figure]:
    scale = options.seconds / BenchOptions.seconds
    with TemporaryDirectory(prefix="rmode-station-") as root:

        def folder() -> Path:
            return Path(mkdtemp(dir=root))

        yield from latency(folder(), _REMOTES, max(10, round(60 * scale)))
        yield from _kills(folder(), options.seed)
        yield from _faults(folder())
        yield from _clock_steps(folder())
        yield from replay_figures(stores := folder(), min(24, scale))
        if options.plots:
            save_page(folder(), stores / SHORT_STORE, options.plots / "station.png")


def latency(
    folder: Path, remotes: int, seconds: int, prepare: Callable[[Rig], None] = lambda rig: None
) -> Iterator[Figure]:
    """From when the first of a second's frames left its board until each correction was read.

    All the boards send at once, as real ones do, and the page is open meanwhile.
    """
    lines = {f"B{number}": Socket() for number in range(remotes)}
    rig = Rig(folder, lines)
    prepare(rig)
    with _no_collections(), rig, rig.station() as station:
        wait_until(lambda: [each.age_s for each in station.published(-remotes)] == [0] * remotes)
        wanted = range(rig.utc + 1, rig.utc + 1 + seconds)
        with progress("Latency", seconds + 2) as advance:
            while rig.utc <= wanted.stop:
                for route in ("api/status", "api/recent", "metrics"):
                    fetch(station.address + route)
                time.sleep(_PAGE_EVERY_S)
                advance(_PAGE_EVERY_S)
    waits_ms = [
        1000 * (read_s - rig.sent_s[each.utc]) if each.age_s == 0 else math.inf
        for (read_s, _), each in zip(station.lines, station.published(), strict=False)
        if each.utc in wanted
    ]
    waits_ms += [math.inf] * (remotes * seconds - len(waits_ms))
    case = f"{remotes} remotes for {seconds} s"
    median_ms, late_ms = np.percentile(waits_ms, [50, 99], method="higher").tolist()
    yield Figure("frame in to correction out, median", median_ms, "ms", None, case)
    yield Figure(
        "frame in to correction out, 99th percentile", late_ms, "ms", Target(most=100), case
    )


@contextmanager
def _no_collections() -> Iterator[None]:
    """This process holds the stopwatch, and its own pauses are not the station's."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _kills(folder: Path, seed: int) -> Iterator[Figure]:
    with progress("Kills", _KILLS, "kills") as advance:
        published, lost, damaged = kill(folder, _KILLS, seed, advance)
    case = f"{_KILLS} kills, {published} corrections"
    yield Figure("published corrections lost", lost if published else math.nan, "", _NONE, case)
    yield Figure("damaged stores", damaged, "", _NONE, case)


def _faults(folder: Path) -> Iterator[Figure]:
    with Rig(folder, {"B": Cable(folder / "remote")}) as rig, rig.station() as station:
        for name, begin, end in faults(rig, station, "B"):
            wrong, fallback_s, recovery_s = suffer(rig, station, begin, end, _FAULT_S)
            yield Figure("wrong corrections", wrong, "", _NONE, name)
            if name != "full disk":  # Nothing at all goes out then.
                yield Figure("time to the model", fallback_s, "s", Target(most=10), name)
            yield Figure("time to recover", recovery_s, "s", Target(most=30), name)


def _clock_steps(folder: Path) -> Iterator[Figure]:
    for gnss in (True, False):
        outcomes = []
        for step_s in _both_ways(_STEPS_S):
            with Store(folder / f"{gnss}{step_s}.sqlite", create=True) as store:
                outcomes.append(step_clock(store, step_s, gnss=gnss))
        case = f"{len(outcomes)} steps of the clock, {'with' if gnss else 'without'} GNSS time"
        yield Figure("wrong corrections", sum(each.wrong for each in outcomes), "", _NONE, case)
        slowest_s = float(np.max([each.recovery_s for each in outcomes]))
        yield Figure("time to recover", slowest_s, "s", Target(most=30), case)


def _both_ways(steps_s: Iterable[float]) -> list[float]:
    return [sign * step_s for step_s in steps_s for sign in (1, -1)]
