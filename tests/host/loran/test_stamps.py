"""Whatever is wrong with a KiwiSDR's stamps, a pseudorange is right or absent."""

from dataclasses import replace

import pytest

from rmode_host.recordings.stamps import gps_second, utc_second
from rmode_sim.loran import kiwi_name
from tests.host.loran.scenes import ANTHORN, C_M_S, DELAY_S, NAME, chunks_of, restamped

WEEK_NS = 604_800 * 10**9


def ranged(outcome):
    """The seconds of the minute in which Y has a pseudorange, once each is seen to be right."""
    rows = [row for row in outcome.rows if row["station"] == "6731Y" and row["pseudorange_m"]]
    for row in rows:
        assert float(row["pseudorange_m"]) == pytest.approx(DELAY_S * C_M_S, abs=600)
    return [int(row["utc"][17:19]) for row in rows]


@pytest.fixture
def loran(rmode, save):
    def run(chunks, *options, name=NAME):
        return rmode("loran", save(name, b"".join(chunks)), "--gri", 6731, *options)

    return run


def test_gps_time_has_its_leap_seconds():
    # 2017 began in week 1930, 18 s into it.
    assert gps_second(1_483_228_800) == 1930 * 604_800 + 18
    assert gps_second(1_483_228_799) == 1930 * 604_800 + 16
    assert utc_second(1930 * 604_800 + 18) == 1_483_228_800


@pytest.mark.parametrize("stale_ns", [(-ANTHORN.start_gps_ns, -5 * 10**9), (-(10**12), -(10**12))])
def test_stale_first_stamps_cost_nothing(loran, stale_ns):
    head, *chunks = chunks_of()
    chunks[:2] = [restamped(each, 0, ns) for each, ns in zip(chunks, stale_ns, strict=False)]
    assert ranged(loran([head, *chunks])) == list(range(23, 31))


@pytest.mark.parametrize(
    ("spoil", "told"),
    [
        (lambda chunk, number: restamped(chunk, 30, 100 * number), "no GPS fix"),
        (lambda chunk, number: restamped(chunk, 0, -round(number * 512e9 / 12_000)), "stale"),
    ],
)
def test_seconds_with_a_lost_fix_or_frozen_stamps_have_no_pseudorange(loran, spoil, told):
    chunks = list(chunks_of())
    chunks[60:95] = [spoil(each, number) for number, each in enumerate(chunks[60:95])]
    outcome = loran(chunks)
    assert ranged(outcome) == [23, 24, 27, 28, 29, 30]
    assert told in outcome.err


def test_with_no_fix_there_are_still_differences_and_messages(loran):
    head, *chunks = chunks_of()
    chunks = [head, *(restamped(each, 255, 19_800_123_456_789) for each in chunks)]
    outcome = loran(chunks)
    assert {*outcome.column("utc"), *outcome.column("pseudorange_m")} == {""}
    differences = [float(each) for each in outcome.column("difference_ns") if each]
    assert differences == pytest.approx([27_300e3] * 8, abs=2000)
    assert len(loran(chunks, "--messages").rows) == 3


def test_dropped_blocks_move_nothing(loran):
    chunks = chunks_of()
    outcome = loran(chunks[:50] + chunks[53:])
    assert ranged(outcome) == list(range(23, 31))
    assert "1536 samples were dropped" in outcome.err


def test_a_long_gap_starts_the_search_again(loran):
    chunks = chunks_of()
    assert ranged(loran(chunks[:50] + chunks[140:])) == [23, 24, 29, 30]


def test_the_weeks_end_is_crossed(loran):
    air = replace(ANTHORN, start_gps_ns=2400 * WEEK_NS - 3_750_000_000)
    assert ranged(loran(chunks_of(air), name=kiwi_name(air))) == list(range(39, 47))


@pytest.mark.parametrize("name", ["renamed.wav", NAME.replace("T09", "T14")])
def test_stamps_need_a_name_that_agrees_or_a_date(loran, name):
    assert name != NAME
    outcome = loran(chunks_of(), name=name)
    assert ranged(outcome) == []
    assert "--date" in outcome.err
    assert len(ranged(loran(chunks_of(), "--date", "2025-12-17", name=name))) == 8


def test_files_that_run_on_are_one_recording(rmode, save):
    head, *chunks = chunks_of()
    first = save(NAME, b"".join([head, *chunks[:80]]))
    second = save(NAME.replace("simulated", "next"), b"".join([head, *chunks[80:]]))
    assert ranged(rmode("loran", first, second, "--gri", 6731)) == list(range(23, 31))
    assert len(rmode("loran", first, second, "--gri", 6731, "--messages").rows) == 3
