import sqlite3
from contextlib import closing

import numpy as np
import pytest

from rmode_gateware.frames import encode
from rmode_host.asf import Site
from rmode_host.broadcast import Source
from rmode_host.errors import InputError
from rmode_host.station import Store
from rmode_host.station.ends import schedules
from rmode_host.station.recompute import recompute
from rmode_host.station.recorder import Recorder
from rmode_host.station.schema import MIGRATIONS, migrate
from rmode_sim.bench.two_way.faults import FAULTS, outcome_of
from rmode_sim.bench.two_way.rig import Rig
from rmode_sim.bench.two_way.scene import START_UTC, asf_m, rms, two_way_site
from tests.host.samples import receiver_frame


def errors_m(corrections):
    return np.array([each.asf_m - asf_m(each.utc - START_UTC + 0.5) for each in corrections])


def states(rig):
    return [watch.status(rig.second).clock_state for watch in rig.station.receivers.values()]


def test_a_hub_serves_three_remotes_in_turn_on_clocks_that_are_not_yet_disciplined():
    rig = Rig(two_way_site(3, calibrated=False))
    rig.run(200)
    corrections = rig.run(100)
    assert states(rig) == ["fine"] * 4
    assert len(corrections) == 300
    assert {each.source for each in corrections} == {Source.MEASURED}
    assert rms(errors_m(corrections)) < 1
    assert (rig.collisions, rig.alarms()) == (0, set())


@pytest.mark.parametrize("name", FAULTS)
def test_no_fault_gives_a_wrong_correction_or_two_ends_on_the_air(name):
    wrong, collisions, recovered_s = outcome_of(FAULTS[name], seed=3)
    assert (wrong, collisions) == (0, 0)
    assert recovered_s < 90


def test_a_failed_direction_falls_back_on_one_way_and_says_so():
    rig = Rig(two_way_site())
    before = [each for each in rig.run(200) if each.age_s == 0][-1]
    rig.ends[1].radiates = False
    corrections = [each for each in rig.run(300) if each.age_s == 0]
    assert (before.clocks.method, corrections[-1].clocks.method) == ("two-way", "one-way")
    assert corrections[-1].sigma_m > 2 * before.sigma_m
    assert rig.alarms() == {"one_way"}


def test_a_remote_follows_the_hub_past_a_spoofer_and_holds_over_when_the_link_is_cut():
    rig = Rig(two_way_site(time_transfer=True))
    hub, remote = rig.ends
    rig.run(1200)
    assert (states(rig), rig.alarms()) == (["locked", "transfer"], set())
    for second in range(150):
        remote.gnss_late_ns = second
        [correction] = rig.run(1)
        assert ("gnss_parted" in rig.alarms()) == (second > 75) or abs(second - 75) < 15
    assert correction.clocks.gnss_ns == pytest.approx(150, abs=20)
    assert remote.late_ns == pytest.approx(hub.late_ns, abs=3)
    hub.linked = False
    rig.run(200)
    assert states(rig)[1] == "holdover"
    assert remote.late_ns == pytest.approx(hub.late_ns, abs=10)


def test_a_remote_with_no_transmitter_is_measured_in_the_hubs_turns_alone():
    tables = two_way_site(2).model_dump(exclude_unset=True)
    del tables["remote"][1]["transmitter"]
    rig = Rig(Site.model_validate(tables))
    listener = [each for each in rig.run(1200) if each.remote == "Heishijiao" and each.age_s == 0]
    assert {each.utc % 10 for each in listener} == {1, 2, 3, 4}
    assert rms(errors_m(listener)) < 3


def test_a_plain_receiver_at_a_two_way_end_raises_an_alarm():
    rig = Rig(two_way_site())
    rig.ends[1].frame = lambda status, delay_ns: encode(receiver_frame(rig.second))
    assert {each.source for each in rig.run(30)} == {Source.NONE}
    assert "board" in rig.alarms()


def test_too_many_ends_are_refused():
    site = two_way_site()
    with pytest.raises(InputError, match="up to 7 remotes"):
        schedules(site.model_copy(update={"remote": site.remote * 8}))


@pytest.fixture
def old_store(tmp_path):
    """As the first release made it, with one correction."""
    with closing(sqlite3.connect(tmp_path / "old.sqlite", isolation_level=None)) as connection:
        migrate(connection, "old", MIGRATIONS[:1])
        connection.executescript(
            "INSERT INTO receivers VALUES (1, ''), (2, 'Fujiazhuang');"
            "INSERT INTO runs VALUES (1, 0, '{}'); INSERT INTO calibrations VALUES (2, 1, 0, 9000);"
            "INSERT INTO corrections VALUES (7, 2, 1, 'measured', 12.5, 5.1, 0, 12.0);"
            "PRAGMA journal_mode = DELETE;"
        )
    return tmp_path / "old.sqlite"


def test_an_old_store_takes_two_way_corrections_and_exports_both(rmode, old_store):
    assert "clock_ns" not in rmode("export", old_store).rows[0]
    site = two_way_site()
    rig = Rig(site)
    published = rig.run(120)
    with Store(old_store, create=True) as store:
        recorder = Recorder(store, site)
        for batch in rig.batches:
            recorder.commit(batch, START_UTC)
        stored = list(store.corrections(START_UTC))
        again = list(recompute(site, store.frames()))
    assert (stored, stored[-1].clocks) == (published, published[-1].clocks)
    assert (again[-1], again[-1].clocks) == (published[-1], published[-1].clocks)
    old, *_, last = rmode("export", old_store).rows
    assert (old["asf_m"], old["clock_ns"], old["method"]) == ("12.500", "", "")
    hub, remote = rig.ends
    assert float(last["clock_ns"]) == pytest.approx(remote.late_ns - hub.late_ns, abs=3)


def test_an_old_store_that_cannot_be_written_is_still_read(old_store):
    with closing(sqlite3.connect(f"file:{old_store}?mode=ro", uri=True)) as connection:
        migrate(connection, "old")
        rows = connection.execute(
            "SELECT asf_m, clock_ns FROM corrections NATURAL LEFT JOIN clocks"
        )
        assert rows.fetchall() == [(12.5, None)]
