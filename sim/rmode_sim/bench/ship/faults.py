"""Kills, an unplugged board and a full disk, on the whole service."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rmode_host.navigation import Fix
from rmode_host.ship import replay
from rmode_sim.bench.figures import BenchOptions, Figure, Target
from rmode_sim.bench.ship.rig import Rig
from rmode_sim.bench.ship.scene import is_wrong, sailed
from rmode_sim.bench.station.rig import wait_until
from rmode_sim.progress import progress

_Pieces = Sequence[tuple[float, bytes]]
_SPEED = 10
_DISK_BYTES = 40_000


def is_whole(record: Path) -> bool:
    with closing(sqlite3.connect(record)) as connection:
        return bool(connection.execute("PRAGMA integrity_check").fetchall() == [("ok",)])


def _kill(folder: Path, pieces: _Pieces) -> list[Fix]:
    """As the last piece is written. Gives the fixes that had gone out."""
    with Rig(folder) as rig:
        wait_until(lambda: rig.news)
        rig.play(pieces, _SPEED)
        rig.process.kill()
    return rig.fixes


def _unplug(folder: Path, before: _Pieces, after: _Pieces) -> Rig:
    """Until the fix has gone."""
    with Rig(folder) as rig:
        wait_until(lambda: rig.fixes)
        rig.play(before, _SPEED)
        wait_until(lambda: rig.fixes[-1].usable)
        rig.unplug()
        wait_until(lambda: not rig.fixes[-1].usable)
        rig.plug_in()
        wait_until(lambda: any(line.startswith("cleared: receiver") for line in rig.news))
        rig.play(after, _SPEED)
        wait_until(lambda: rig.fixes[-1].usable)
    return rig


def fill_the_disk(folder: Path, pieces: _Pieces) -> tuple[Rig, int]:
    """Gives too how many usable fixes went out after the record had failed."""
    with Rig(folder, _DISK_BYTES) as rig:
        wait_until(lambda: any("fixes go on" in line for line in rig.news))
        before = len(rig.fixes)
        rig.play(pieces, _SPEED)
        wait_until(lambda: rig.fixes[-1].usable)
    return rig, sum(fix.usable for fix in rig.fixes[before:])


def measure(options: BenchOptions) -> Iterator[Figure]:
    (world, whole), rng = sailed(60, options.seed), np.random.default_rng(options.seed)
    pieces = [each for each in whole if each[0] < 24]
    kills, given, broken = options.seconds // 2, [], 0
    with TemporaryDirectory() as name, progress("Kills", kills) as advance:
        record = Path(name, "ship.sqlite")
        for _ in range(kills):
            given += _kill(Path(name), pieces[: rng.integers(len(pieces))])
            broken += not is_whole(record)
            advance(1)
        again = list(replay(record))
    case = f"{kills} kills on one record, {sum(fix.usable for fix in given)} usable fixes"
    yield Figure("damaged by kill -9", broken, "times", Target(0, 0), case)
    wrong = sum(is_wrong(world, fix) for fix in given + again)
    yield Figure("wrong valid fixes", wrong, "fixes", Target(0, 0), case)
    strange = len({fix for fix in again if fix.usable} - set(given))
    yield Figure("replayed but never given", strange, "fixes", Target(0, 0), case)

    with TemporaryDirectory() as name:
        rig = _unplug(Path(name), pieces, [each for each in whole if each[0] > 40])
        differ = list(replay(rig.record)) != rig.fixes
    case = "an unplugged board"
    wrong = sum(is_wrong(world, fix) for fix in rig.fixes)
    yield Figure("wrong valid fixes", wrong, "fixes", Target(0, 0), case)
    yield Figure("usable again", rig.fixes[-1].usable, "", Target(1, 1), case)
    yield Figure("the replay differs", differ, "", Target(0, 0), case)

    with TemporaryDirectory() as name:
        rig, usable = fill_the_disk(Path(name), pieces)
        yield Figure("damaged", not is_whole(rig.record), "", Target(0, 0), "a full disk")
    yield Figure("usable fixes meanwhile", usable, "fixes", Target(least=1), "a full disk")
