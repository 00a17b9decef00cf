from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from rmode_gateware import frames
from rmode_gateware.clock_plan import Oscillator
from rmode_gateware.plan import if_word_of
from rmode_gateware.vdes_frames import VdesCounts, VdesSettings
from rmode_host import ais
from rmode_host.broadcast import (
    BinaryBroadcast,
    Kind,
    PrivateKey,
    Source,
    StationCorrection,
    encode,
)
from rmode_host.link import Arrival
from rmode_host.link.deframe import EnvelopeSplitter
from rmode_host.navigation import RangeCorrection
from rmode_host.ship.events import GnssPlace, Measured
from rmode_host.ship.settings import Listening, Radio
from rmode_host.ship.simulation import virtual_settings
from rmode_host.ship.voyage import Voyage
from rmode_sim.bench.ship.gnss import pulled_away
from rmode_sim.bench.ship.scene import BAY, START_UTC, Passage, error_m, events, is_wrong
from rmode_sim.golden.vdes import VdesReceiverModel
from rmode_sim.ship.world import World
from rmode_sim.vdes.shore import Shore
from tests.statuses import healthy_status


def keyed(save, key):
    return virtual_settings(BAY, save("sender.pub", key.public.pem))


def codes(passage):
    return {alarm.code for alarm in passage.ship.status(passage.now_s).alarms}


def test_a_signed_fix_is_true_and_the_same_with_spoofed_gnss_or_none(voyage, key, save):
    world, pieces = voyage
    spoofed, jammed, splitter = (
        Passage(keyed(save, key)),
        Passage(keyed(save, key)),
        EnvelopeSplitter(),
    )
    spoofed.hear(pieces)
    jammed.hear(
        (
            time_s,
            b"".join(
                each.raw for each in splitter.feed(sent) if each.header.kind != frames.Kind.GNSS
            ),
        )
        for time_s, sent in pieces
    )
    usable = [fix for _, fix in jammed.fixes if fix.usable]
    assert len(usable) > 30
    assert not any(is_wrong(world, fix) for fix in usable)
    assert error_m(world, usable[-1]) < 15
    assert spoofed.fixes == jammed.fixes
    assert (codes(spoofed), codes(jammed)) == ({"gnss"}, set())


def test_another_key_gives_no_fix(voyage, save):
    passage = Passage(keyed(save, PrivateKey.generate()))
    passage.hear(voyage[1])
    passage.wait(30)
    assert not any(fix.usable for _, fix in passage.fixes)
    assert "signature" in codes(passage)


def test_a_silent_board_ends_the_fix_and_fixes_keep_coming(voyage):
    world, pieces = voyage
    passage = Passage()
    passage.hear(pieces)
    passage.wait(36)
    times_s, fixes = zip(*passage.fixes, strict=True)
    assert np.diff(times_s).max() < 1.25
    assert not any(is_wrong(world, fix) for fix in fixes)
    assert not fixes[-1].usable
    assert codes(passage) >= {"silent", "no_fix", "signal"}


def test_corrections_come_from_an_ais_receiver_in_pieces(voyage):
    passage = Passage()
    passage.hear(piece for piece in voyage[1] if piece[0] < 2)
    data = encode([StationCorrection(1, Kind.MONITOR, Source.MEASURED, START_UTC, -12.5, 1, 6400)])
    message = BinaryBroadcast(BAY.sender[0].mmsi, 0, 1, data).to_message()
    for byte in "\r\n".join([*ais.aivdm(message, "A"), ""]).encode():
        passage.ship.hear_ais(Arrival(bytes([byte]), 2, 0))
    heard = [each for each in passage.events if isinstance(each, RangeCorrection)]
    assert [(each.station, each.delay_m) for each in heard] == [("Lingjing", -12.5)]


def test_a_vdes_board_is_ranged_by_the_computers_time_and_an_ais_ship_says_what_it_is():
    tuning = VdesSettings(if_word_of(455_000))
    blocks = islice(Shore({"Lingjing": 3000, "South-east": 9000}, 86).blocks(), 8)
    snapshots = VdesReceiverModel(tuning).feed(np.concatenate(list(blocks)))
    crystal = replace(healthy_status(0), oscillator=Oscillator.EXTERNAL)
    status = frames.encode(frames.VdesFrame(crystal, tuning, VdesCounts(2, 0, 0)))
    sent = status + b"".join(part for snapshot in snapshots for part in snapshot.frames())
    vdes, wrong = Passage(BAY.model_copy(update={"receiver": Radio(waveform="vdes")})), Passage()
    for passage in vdes, wrong:
        passage.ship.hear_board(Arrival(sent, 1, START_UTC + 1))
    (ranged,) = (each for each in vdes.events if isinstance(each, Measured))
    assert (ranged.station, ranged.pseudorange_m) == ("South-east", pytest.approx(6000, abs=2))
    assert ranged.utc_ns // 10**9 == START_UTC
    assert (codes(vdes), codes(wrong)) == (set(), {"board"})


def test_gnss_pulled_slowly_away_raises_the_alarm_soon_after_it_leaves_the_bounds():
    lag_s, pulled_m = pulled_away(seed=1, from_s=30)
    assert lag_s <= 10
    assert 20 < pulled_m < 60


@pytest.mark.parametrize("wrong_ms", [0, 3_600_000])
def test_the_watch_needs_no_true_gnss_time_and_clears_when_gnss_is_back(wrong_ms):
    rng = np.random.default_rng(2)
    world, voyage, parted = World(BAY, rng), Voyage(BAY), []
    # After a month, the crystal has put every pseudorange a million kilometres out.
    for event in events(world, range(2_592_000, 2_592_050), rng):
        if isinstance(event, GnssPlace):
            north = 0.002 * (len(parted) == 15)
            voyage.feed(
                GnssPlace(event.millisecond_of_day + wrong_ms, event.lat + north, event.lon)
            )
            parted.append(voyage.watch.parted is not None)
        elif fix := voyage.feed(event):
            assert isinstance(event, Measured)
            assert not is_wrong(world, fix)
    assert parted[:45] == [False] * 15 + [True] * 30
    assert not parted[-1]


@pytest.mark.parametrize("age_s", [0, 600])
def test_a_trusted_clock_refuses_a_recording_that_the_ship_never_heard(voyage, key, save, age_s):
    settings = keyed(save, key).model_copy(update={"corrections": Listening(trust_clock=True)})
    passage = Passage(settings)
    for time_s, sent in voyage[1]:
        passage.ship.hear_board(Arrival(sent, time_s, 0))
        passage.ship.tick(time_s, START_UTC + age_s + time_s)
        passage.now_s = time_s
    assert any(fix.usable for _, fix in passage.fixes) == (age_s == 0)
    assert ("signature" in codes(passage)) == (age_s > 0)
