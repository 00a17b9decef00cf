"""What a station makes of kills, broken links, a full disk and a stepped clock."""

import random
import resource
import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from rmode_gateware.frames import SYNC
from rmode_host.broadcast import Source
from rmode_host.station import LiveCorrection, Store
from rmode_sim.bench.station.boards import is_wrong
from rmode_sim.bench.station.rig import Cable, Rig, RunningStation, Socket, wait_until
from rmode_sim.bench.station.scene import Scene
from rmode_sim.progress import Advance

_KILLS_A_STORE = 10
_RECOVERY_S = 30


class Kills(NamedTuple):
    published: int
    lost: int
    damaged_stores: int


class Outcome(NamedTuple):
    """Times are in the boards' seconds; NaN if it never happened."""

    wrong: int
    fallback_s: float
    """From the fault until a correction from the model was out."""
    recovery_s: float
    """From the end of the fault until a fresh measurement was out."""


def kill(folder: Path, times: int, seed: int, advance: Advance = lambda _: None) -> Kills:
    """The boards send so fast that the station is mostly busy committing.

    Every tenth start is on a new store, and is killed about when it makes it.
    """
    chance = random.Random(seed)
    published = lost = damaged = 0
    with Rig(folder, {"B": Socket(), "C": Socket()}, pace=200) as rig:
        for turn in range(times):
            path = folder / f"killed-{turn // _KILLS_A_STORE}.sqlite"
            with rig.station(f"--store={path}") as station:
                if turn % _KILLS_A_STORE:
                    wait_until(lambda: station.lines)
                    time.sleep(chance.uniform(0, 0.5))
                else:
                    wait_until(path.exists)
                    time.sleep(chance.uniform(0, 0.02))
            out = station.published()
            with Store(path) as store, closing(sqlite3.connect(path)) as connection:
                damaged += connection.execute("PRAGMA integrity_check").fetchall() != [("ok",)]
                stored = set(map(_as_printed, store.corrections()))
            published, lost = published + len(out), lost + len(set(out) - stored)
            advance(1)
    return Kills(published, lost, damaged)


def _as_printed(correction: LiveCorrection) -> tuple[object, ...]:
    return tuple(round(each, 3) if isinstance(each, float) else each for each in correction)


def garbage(chance: random.Random, frame: bytes) -> bytes:
    """Noise, false starts, half a frame, and a frame with one bit wrong."""
    flipped = bytearray(frame)
    flipped[chance.randrange(len(frame))] ^= 1 << chance.randrange(8)
    return chance.randbytes(200) + SYNC * 5 + frame[: len(frame) // 2] + bytes(flipped)


def faults(
    rig: Rig, station: RunningStation, remote: str
) -> Iterator[tuple[str, Callable[[], object], Callable[[], object]]]:
    """Each fault's name, its start and its end. The remote must be on a `Cable`."""
    cable, board, chance = rig.lines[remote], rig.boards[remote], random.Random(0)
    assert isinstance(cable, Cable)
    assert station.process.pid

    def sending(make: Callable[[], bytes]) -> Callable[[], None]:
        return lambda: rig.instead.update({remote: make})

    def reboot() -> None:
        board.reboot(rig.utc)
        rig.instead.clear()

    def limit_files(size: int, pid: int = station.process.pid) -> None:
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    noise = sending(lambda: garbage(chance, board.frame(rig.utc, 0)))
    yield "unplugged port", cable.close, cable.plug_in
    yield "garbage", noise, rig.instead.clear
    yield "silent board", sending(bytes), rig.instead.clear
    yield "rebooted board", sending(bytes), reboot
    if hasattr(resource, "prlimit"):
        yield "full disk", lambda: limit_files(0), lambda: limit_files(resource.RLIM_INFINITY)


def suffer(
    rig: Rig,
    station: RunningStation,
    begin: Callable[[], object],
    end: Callable[[], object],
    seconds: int,
) -> Outcome:
    """Put a station with one remote through a fault that lasts so many of the boards' seconds."""

    def seconds_until(wanted: Callable[[LiveCorrection], bool], most_s: float) -> float:
        since, start_utc = len(station.lines), rig.utc
        wait_until(
            lambda: any(map(wanted, station.published(since))) or rig.utc > start_utc + most_s
        )
        return rig.utc - start_utc if any(map(wanted, station.published(since))) else float("nan")

    wait_until(lambda: any(each.age_s == 0 for each in station.published(-1)))
    first, began_utc = len(station.lines), rig.utc
    begin()
    fallback_s = seconds_until(lambda each: each.source == Source.MODEL, seconds)
    wait_until(lambda: rig.utc >= began_utc + seconds)
    end()
    ended_utc = rig.utc
    recovery_s = seconds_until(
        lambda each: each.age_s == 0 and each.utc >= ended_utc, _RECOVERY_S * rig.haste
    )
    settled_utc = rig.utc + 3
    wait_until(lambda: rig.utc >= settled_utc)
    wrong = sum(is_wrong(each, each.utc) for each in station.published(first))
    return Outcome(wrong, fallback_s, recovery_s)


def step_clock(store: Store, step_s: float, *, gnss: bool) -> Outcome:
    """On a simulated clock, since the computer's own cannot be stepped."""
    scene = Scene(store, gnss=gnss)
    scene.play(30)
    scene.computer_error_s = step_s
    fresh = [any(each.age_s == 0 for each in scene.play()) for _ in range(60)]
    recovery_s = next((n + 1 for n in range(_RECOVERY_S) if all(fresh[n:])), float("nan"))
    return Outcome(scene.wrong, float("nan"), recovery_s)
