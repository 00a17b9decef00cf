import sqlite3
import time
from contextlib import closing
from threading import Event

import pytest

from rmode_host.errors import InputError
from rmode_host.ship import record, replay
from rmode_host.ship.events import Tick
from rmode_host.ship.record import Recorder
from rmode_host.ship.settings import Vessel
from rmode_host.station import Store
from rmode_sim.bench.ship.faults import fill_the_disk, is_whole
from rmode_sim.bench.ship.rig import Rig
from rmode_sim.bench.ship.scene import BAY, Passage, is_wrong
from rmode_sim.bench.station.rig import wait_until


def test_a_replay_gives_every_fix_of_every_run_exactly(voyage, tmp_path):
    passage, path = Passage(), tmp_path / "ship.sqlite"
    passage.hear(voyage[1])
    passage.wait(20)
    for _ in range(2):
        recorder = Recorder(path, BAY, Event())
        for number, event in enumerate(passage.events):
            recorder.add(event)
            if number % 40 == 0:
                recorder.write()
        recorder.close()
    assert list(replay(path)) == 2 * [fix for _, fix in passage.fixes]


def test_events_wait_for_the_disk_and_those_that_cannot_are_told_of(tmp_path, monkeypatch):
    monkeypatch.setattr(record, "MAX_UNWRITTEN", 3)
    recorder, told = Recorder(path := tmp_path / "ship.sqlite", BAY, Event()), []
    with closing(sqlite3.connect(path)) as other:
        other.execute("BEGIN IMMEDIATE")
        for second in range(5):
            recorder.add(Tick(second * 10**9))
        recorder.write()
        assert "locked" in recorder.fault
    recorder.write()
    recorder.add(Tick(5 * 10**9))
    recorder.close()
    assert [fix.utc_ns // 10**9 for fix in replay(path, told.append)] == [0, 1, 2, 5]
    assert (recorder.fault, told) == (None, [told[0]])
    assert "lacks 2 events" in told[0]


@pytest.mark.parametrize(("leaps", "kept"), [(True, [0, 1]), (False, [1])])
def test_old_events_are_deleted_but_not_by_a_clock_that_leaps(tmp_path, monkeypatch, leaps, kept):
    settings = BAY.model_copy(update={"ship": Vessel(keep_days=1)})
    recorder = Recorder(path := tmp_path / "ship.sqlite", settings, Event())
    recorder.add(Tick(0))
    recorder.write()
    for clock in ["time"] if leaps else ["time", "monotonic"]:
        later_s = getattr(time, clock)() + 200_000
        monkeypatch.setattr(time, clock, lambda later_s=later_s: later_s)
    recorder.add(Tick(10**9))
    recorder.close()
    assert [fix.utc_ns // 10**9 for fix in replay(path)] == kept


def test_a_file_that_is_something_else_is_refused_and_left_alone(tmp_path, save):
    Store(tmp_path / "site.sqlite", create=True).close()
    for path in tmp_path / "site.sqlite", save("notes.txt", "my notes\n" * 200):
        before = path.read_bytes()
        with pytest.raises(InputError, match=r"not a (ship's record|database)"):
            Recorder(path, BAY, Event())
        assert path.read_bytes() == before


def test_the_record_survives_a_kill_and_the_fixes_a_full_disk(voyage, tmp_path_factory):
    (world, pieces), folder = voyage, tmp_path_factory.mktemp("killed")
    with Rig(folder) as rig:
        assert wait_until(lambda: rig.fixes)
        rig.play(pieces[:50], speed=20)
        assert wait_until(lambda: any(fix.usable for fix in replay(rig.record)))
        rig.process.kill()
    again = list(replay(rig.record))
    assert is_whole(rig.record)
    assert again[: len(rig.fixes)] == rig.fixes[: len(again)]

    rig, usable = fill_the_disk(tmp_path_factory.mktemp("full"), pieces)
    assert usable
    assert is_whole(rig.record)
    assert not any(is_wrong(world, fix) for fix in rig.fixes)
