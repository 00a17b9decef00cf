"""A receiver with no GNSS, or with a spoofer's, on a crystal that is 2 ppm fast."""

from dataclasses import replace
from functools import cache
from itertools import islice

import numpy as np
import pyais
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_gateware.ais_frames import HALF_SLOT_TICKS, TICK_HZ, AisCounts
from rmode_gateware.clock_plan import COUNTER_STEPS, ClockOptions, Oscillator
from rmode_gateware.frames import AisFrame, Kind, Status, encode, envelope
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.stations.ais import DEFAULT_AIS_SETTINGS
from rmode_host.ais import Arrival, Method
from rmode_host.ais.sentences import unarmour
from rmode_host.beacon.messages import base_station_report
from rmode_host.cold_start import ColdBoard, ColdStart
from rmode_host.cold_start.votes import stated_time
from rmode_host.link import BurstFrame, read_whole_log
from rmode_sim.ais import Burst, random_message
from rmode_sim.golden.discipline import DisciplineModel, SteeringModel
from rmode_sim.golden.timebase import timebase_seconds
from rmode_sim.stations.ais import records_in
from rmode_sim.stations.ais_baseband import BasebandStation
from tests.host.samples import NOON, gnss_bytes, rmc
from tests.sim.command import rmode

C, FAST, SECONDS = 299_792_458, 1 + 2e-6, 12
RANGES_M = {4131001: 3000, 4131002: 9000, 4131003: 21_000}
MMSIS = list(RANGES_M)
NOON_SLOT = NOON * 75 // 2
SWITCHED_ON_S = 0.3217
CLOCK_STEPS = CLOCK_HZ * COUNTER_STEPS


def report(mmsi, slot, wrong_s=0):
    return base_station_report(mmsi, 38.8, 121.5, NOON + slot * 2 // 75 + wrong_s, slot % 2250)


def own_s(mmsi, slot):
    return FAST * ((256 * slot + 32) / 9600 + RANGES_M.get(mmsi, 0) / C - SWITCHED_ON_S)


def hear(start, mmsi, slot, message=None, late_s=0.0):
    second, toa_s = divmod(own_s(mmsi, slot) + late_s, 1)
    arrival = Arrival(toa_s, 3, 86, 0, None, 1)
    return start.ais(message or report(mmsi, slot), arrival, int(second))


def rounds(count, every=30, first=20):
    """Each burst's sender and slot."""
    return [(MMSIS[n % 3], first + every * n) for n in range(count)]


@cache
def heard():
    """The gateware's model hears them, with a PPS that runs free."""
    sent = rounds(SECONDS * 3 - 6, every=14)
    bursts = [Burst(report(*each), own_s(*each), 90, -25e3, bit_rate_ppm=-2) for each in sent]
    records = records_in(BasebandStation(snapshots=False).hear(bursts, np.random.default_rng(0)))
    return sent, [each for each in records if isinstance(each, BurstFrame)]


def board_log(pulses_s=(), steering=None, lost=()):
    """The same bursts from a board whose PPS the timebase's model moves after these pulses."""
    clock = DisciplineModel(steering, ClockOptions().settings)
    pulses = [round(each * CLOCK_STEPS) for each in pulses_s]
    oscillator, log = Oscillator.PRS10 if steering else Oscillator.EXTERNAL, b""
    for number, second in enumerate(islice(timebase_seconds(pulses, clock), SECONDS + 4)):
        for frame in heard()[1]:
            stamp = frame.report.arrival
            ticks = stamp.second * TICK_HZ + stamp.half_slot * HALF_SLOT_TICKS + stamp.ticks
            since = ticks - second.start * TICK_HZ // CLOCK_HZ
            if 0 <= since < (second.end - second.start) * TICK_HZ // CLOCK_HZ:
                half_slot, ticks = divmod(since, HALF_SLOT_TICKS)
                stamp = replace(stamp, second=number, half_slot=half_slot, ticks=ticks, aligned=0)
                packed = replace(frame.report, arrival=stamp).pack()
                log += envelope(Kind.BURST, frame.message + frame.fcs + packed)
        log += gnss_bytes(number, rmc(NOON + 86_400 + number).encode()) * bool(pulses)
        status = Status(number, 0, second.health, second.clock, clock.settings, oscillator)
        frame = AisFrame(status, DEFAULT_AIS_SETTINGS, AisCounts(0, 0, 0, 0))
        log += encode(frame) * (number not in lost)
    return log


def ranged(log, tell=print):
    board = ColdBoard(ColdStart(MMSIS, tell), Method.ZERO_CROSSING)
    return [each for item in read_whole_log([log]) for each in board.feed(item)] + board.flush()


def test_stream_ranges_from_the_second_message_with_no_gnss(capsys, tmp_path):
    (log := tmp_path / "log.bin").write_bytes(board_log())
    usual = rmode(capsys, "stream", log, "--method=zero-crossing")
    assert {row["pseudorange_m"] for row in usual.rows} == {""}
    result = rmode(capsys, "stream", log, "--method=zero-crossing", "--no-gnss")
    (first, *rows), (_, *sent) = result.rows, heard()[0]
    assert (first["doubts"], rows[0]["utc_source"]) == ("utc", "message4")
    assert [(int(row["station"]), int(row["slot"])) for row in rows] == sent
    assert rows[0]["utc"].startswith("2026-03-18T12:00:00.9066")
    true_m = [RANGES_M[mmsi] + 2e-6 * C * slot * 2 / 75 for mmsi, slot in sent]
    ranges_m, sigmas_m = np.array([(row["pseudorange_m"], row["sigma_m"]) for row in rows], float).T
    assert np.std(ranges_m - true_m) < 1.5 * np.mean(sigmas_m)


SPOOFS = {
    "true GNSS": [0.678 + FAST * n for n in range(20)],
    "aligned, then stepped": [0.2 + n + 0.41 * (n > 4) for n in range(20)],
    "wild": np.arange(20) + np.random.default_rng(1).uniform(0, 1, 20),
    "half a second away": [0.5000001 + 1.4999999 * n for n in range(12)],
}


@pytest.mark.parametrize("spoof", SPOOFS)
def test_no_pulse_or_sentence_of_gnss_moves_a_pseudorange(spoof):
    log = board_log(SPOOFS[spoof])
    assert any(
        each.status.health.stepped for each in records_in([log]) if isinstance(each, AisFrame)
    )
    free, spoofed = ([each.slot for each in ranged(each)[1:]] for each in (board_log(), log))
    assert np.array(spoofed) == pytest.approx(np.array(free), rel=0, abs=1e-3)


def test_a_lost_frame_begins_an_era_only_if_it_may_have_told_of_a_jump():
    assert {each.era for each in ranged(board_log(lost=[5]))} == {0}
    bursts = ranged(board_log(SPOOFS["true GNSS"], lost=[5]))
    assert [each.era for each in bursts] == [int(each.burst.second > 5) for each in bursts]


def test_nothing_is_ranged_while_gnss_steers_the_oscillator():
    told = []
    bursts = ranged(board_log(np.arange(3, 20), SteeringModel(1e-12, 2000)), told.append)
    assert {each.doubt for each in bursts if each.burst.second > 3} == {"timebase"}
    assert any("take the GNSS PPS off the board" in each for each in told)


def test_a_reset_finds_the_slots_and_the_time_anew():
    bursts = ranged(board_log() * 2)
    first, second = bursts[: len(bursts) // 2], bursts[len(bursts) // 2 :]
    assert ({each.era for each in first}, {each.era for each in second}) == ({0}, {1})
    assert [each.slot for each in second[1:5]] == [each.slot for each in first[1:5]]


def test_no_slot_slips_in_a_day_of_drift():
    start, sent = ColdStart(MMSIS), rounds(2200, every=1500)
    last = [hear(start, *each) for each in sent][-1].slot
    mmsi, slot = sent[-1]
    assert (last.utc, last.slot) == (NOON + slot * 2 // 75, slot % 2250)
    true_m = FAST * (RANGES_M[mmsi] - 3000) + 2e-6 * C * (slot - 20) * 2 / 75
    assert last.pseudorange_m == pytest.approx(true_m, abs=0.05)


def test_neither_one_wrong_station_nor_a_stranger_sets_the_time():
    start = ColdStart(MMSIS)
    for mmsi, slot in rounds(120):
        assert hear(start, 999, slot - 2, report(999, slot - 2, -3600)).doubt == "sender"
        burst = hear(start, mmsi, slot, report(mmsi, slot, -3600 * (mmsi == MMSIS[0])))
        assert burst.slot.utc == NOON + slot * 2 // 75 if slot > 50 else not burst.slot


def test_a_majority_changes_the_time_only_by_insisting():
    start = ColdStart(MMSIS)
    bursts = [hear(start, *each, report(*each, 600 * (each[1] > 200))) for each in rounds(60)]
    moved = next(each for each in bursts if each.era)
    assert 600 + 35 <= moved.slot.utc - NOON <= 600 + 40


def test_a_first_burst_that_is_off_the_slots_does_not_keep_them():
    start = ColdStart(MMSIS)
    hear(start, MMSIS[0], 10, late_s=0.012)
    assert [hear(start, *each).slot for each in rounds(9)][-1].slot == 260


def test_another_receivers_message_4_overrules_an_assumed_time():
    start, rng = ColdStart(MMSIS), np.random.default_rng(0)
    for mmsi, slot in rounds(4):
        burst = hear(start, mmsi, slot, random_message(rng, mmsi=mmsi))
        start.pace(own_s(mmsi, slot), now_s := 500 + own_s(mmsi, slot))
        start.assume(NOON + 7200 + slot * 2 / 75, now_s)
    assert (burst.slot.utc, start.source) == (NOON + 7202, "assumed")
    for mmsi in MMSIS:
        start.hear(report(mmsi, slot), now_s + 0.1)
    assert start.utc_s(now_s + 100) == pytest.approx(NOON + slot * 2 / 75 + 100, abs=0.2)
    assert (start.source, start.era) == ("message4", 1)


def test_a_message_4_of_another_encoder_gives_its_second():
    date = {"year": 2026, "month": 3, "day": 18, "hour": 12, "minute": 0, "second": 8}

    def stated(**fields):
        (sentence,) = pyais.encode_dict({"type": 4, "mmsi": 4131001, **date, **fields})
        return stated_time(unarmour(sentence.split(",")[5]))

    assert stated(radio=3 << 14 | 310) == (NOON_SLOT + 319, False)
    assert stated(radio=2 << 14 | 310) == (NOON_SLOT + 310, True)
    assert stated(radio=2 << 14 | 1310) == (NOON_SLOT + 319, False)
    assert [stated(second=60), stated(year=0), stated(repeat=1)] == [None] * 3


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.binary(min_size=20, max_size=20))
def test_any_message_4_is_read_or_passed_over(rest):
    assert (stated := stated_time(b"\x10" + rest)) is None or stated.slot > 0
