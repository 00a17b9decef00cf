"""UTC from a GNSS receiver's sentences: through the board, from a port beside it, and from logs."""

import io
from dataclasses import replace
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_gateware.frames import Health, encode
from rmode_host.link import Arrival, LiveReader, read_byte_log
from rmode_host.link.sentences import SeparateSentences
from rmode_host.link.ubx import UtcWatch
from rmode_host.nmea.rollover import Rollover
from tests.gateware.gnss.messages import recording, tim_tp, ubx
from tests.host.samples import NOON, gga, gnss_bytes, iso, receiver_frame, sentence
from tests.host.test_deframe import cut

NEW_YEAR = 1_798_761_600  # 2027-01-01T00:00:00Z
WEEKS_1024 = 619_315_200
INSERTED = [*map(iso, range(NEW_YEAR - 8, NEW_YEAR)), "2026-12-31T23:59:60Z"]
INSERTED += map(iso, range(NEW_YEAR, NEW_YEAR + 20))
DELETED = [iso(utc) for utc in range(NEW_YEAR - 8, NEW_YEAR + 20) if utc != NEW_YEAR - 1]


def times(count, first=NOON):
    return [iso(first + n) for n in range(count)]


def says(time, fraction="00", kind="RMC"):
    """The sentence for an ISO time, or nothing for None."""
    if time is None:
        return b""
    clock = f"{time[11:19].replace(':', '')}.{fraction}"
    year, month, day = time[:10].split("-")
    if kind == "ZDA":
        return sentence(f"GNZDA,{clock},{day},{month},{year},00,00").encode()
    return sentence(f"GNRMC,{clock},A,3850.0,N,12130.0,E,0,0,{day}{month}{year[2:]},,,A").encode()


def frame_bytes(second, ready=1):
    frame = receiver_frame(second)
    return encode(replace(frame, status=replace(frame.status, health=Health(1, ready, 0, 1))))


def board(outputs, late=(), unready=(), first=250):
    """What a board sends in each second, given what its GNSS receiver says about each."""
    sent, waiting = [], b""
    for n, output in enumerate(outputs):
        heard, waiting = (waiting, output) if n in late else (waiting + output, b"")
        sent.append(gnss_bytes(first + n, heard) + frame_bytes(first + n, int(n not in unready)))
    return sent


def live(sent, warn=lambda message: None, record=None, gnss=None):
    """The computer's clock is a year out. `gnss` comes on a port of its own, with its lag."""
    separate = SeparateSentences(Rollover(warn)) if gnss else None
    reader, readings = LiveReader(warn, record, gnss=separate), []
    for n, data in enumerate(sent):
        if gnss:
            separate.feed(Arrival(gnss[0][n], 70.3 + n + gnss[1], 0))
        readings += reader.feed(Arrival(data, 71.31 + n, NOON - 3e7 + n + 1))
    return readings + reader.flush()


def saved(sent, warn=lambda message: None):
    return list(read_byte_log(sent, warn=warn))


def beside(outputs, warn=lambda message: None, record=None, lag_s=0.3):
    return live(board([b""] * len(outputs)), warn, record, gnss=(outputs, lag_s))


EVERY_WAY = pytest.mark.parametrize(
    "read",
    [lambda out, warn: live(board(out), warn), lambda out, warn: saved(board(out), warn), beside],
    ids=["live", "saved", "beside"],
)


def sure(readings):
    """Each label, or None where it does not claim to be GNSS time."""
    return [r.label.text if r.label and r.label.source.name == "GNSS" else None for r in readings]


@EVERY_WAY
def test_the_count_carries_gnss_time_through_an_outage(read):
    outputs = [says(time, kind="ZDA") for time in times(4)] + [b""] * 300
    assert sure(read(outputs, pytest.fail)) == times(304)


@settings(max_examples=25, deadline=None)
@given(st.sets(st.integers(1, 29)), st.lists(st.integers(0, 5000)))
def test_late_sentences_move_no_label_however_the_bytes_are_cut(late, places):
    data = b"".join(board([tim_tp(36) + says(time) for time in times(30)], late))
    assert sure(saved(cut(data, places), pytest.fail)) == times(30)


def test_sentences_that_were_all_late_are_found_out_by_the_first_prompt_one():
    sent = board(list(map(says, times(20))), late=range(10))
    assert sure(saved(sent)) == times(20)
    readings = live(sent)
    assert sure(readings[10:]) == times(20)[10:]
    assert (readings[10].events, readings[10].mislabelled_s) == (("relabel",), 10)


def test_a_sentence_belongs_to_the_second_in_which_it_began_and_gga_counts_too():
    whole = list(map(says, times(9)))
    straddling = [
        before[20:] + each[:20] for before, each in zip([b"", *whole], whole, strict=False)
    ]
    assert sure(saved(board(straddling))) == times(9)
    gga_on_time = [each + gga(NOON + n).encode() for n, each in enumerate([b"", *whole[:-1]])]
    assert sure(saved(board(gga_on_time))) == times(9)


@pytest.mark.parametrize("rate_hz", [5, 10])
def test_a_fast_receivers_last_sentences_may_spill_into_the_next_second(rate_hz):
    tenths = range(0, 10, 10 // rate_hz)
    epochs = [b""] * 3 + [says(time, f"{tenth}0") for time in times(8) for tenth in tenths]
    outputs = [b"".join(epochs[n * rate_hz : (n + 1) * rate_hz]) for n in range(8)]
    assert sure(live(board(outputs), pytest.fail)) == times(8)


@pytest.mark.parametrize("lag_s", [0.01, 0.8])
def test_a_port_beside_the_board_names_the_right_pulse(lag_s):
    assert sure(beside(list(map(says, times(5))), lag_s=lag_s)) == times(5)


def test_sentences_count_for_nothing_while_the_pps_is_not_aligned():
    outputs = list(map(says, times(6, NOON + 1) + times(6, NOON + 6)))
    readings = saved(board(outputs, unready=range(6)), pytest.fail)
    assert [reading.label for reading in readings[:6]] == [None] * 6
    assert sure(readings[6:]) == times(6, NOON + 6)


def test_the_count_is_in_doubt_after_a_realignment_and_forgotten_at_a_reset():
    sent = board(list(map(says, times(5))) + [b""] * 3, unready=[5]) + board([b""], first=0)
    readings = saved(sent)
    assert sure(readings) == times(5) + [None] * 4
    assert (readings[7].label.text, readings[8].label) == (iso(NOON + 7), None)


def test_a_saved_log_is_labelled_back_to_before_the_first_fix():
    no_fix = sentence("GNRMC,000012.00,V,,,,,,,060180,,,N") + sentence("GNZDA,000012,06,01,1980,,")
    sent = board([no_fix.encode()] * 20 + list(map(says, times(3, NOON + 20))))
    assert sure(saved(sent, pytest.fail)) == times(23)
    assert [reading.mislabelled_s for reading in live(sent)][19:] == [0, 20, 0, 0]


@pytest.mark.parametrize("error_s", [-3600, -1, 1, 3600])
def test_one_wild_sentence_moves_no_label(error_s):
    said = times(12)
    said[6] = iso(NOON + 6 + error_s)
    assert sure(live(board(list(map(says, said))), pytest.fail)) == times(12)


@EVERY_WAY
@pytest.mark.parametrize("truth", [INSERTED, DELETED], ids=["inserted", "deleted"])
def test_a_leap_second_is_followed_at_once(read, truth):
    warnings = []
    readings = read(list(map(says, truth)), warnings.append)
    assert sure(readings) == truth
    assert [event for reading in readings for event in reading.events] == ["leap"]
    assert not any(reading.mislabelled_s for reading in readings)
    assert "leap second" in warnings[0]


@pytest.mark.parametrize("named", [INSERTED[8], None, INSERTED[7]])
@pytest.mark.parametrize("late", [(), (7, 8, 9)])
def test_a_leap_second_whose_sentence_is_late_lost_or_misnamed_repeats_no_label(named, late):
    said = [*INSERTED[:8], named, *INSERTED[9:]]
    assert sure(live(board(list(map(says, said)), late))) == INSERTED


def test_a_leap_second_during_an_outage_is_found_afterwards():
    sent = board([says(time) * (not 5 <= n < 15) for n, time in enumerate(INSERTED)])
    assert sure(saved(sent)) == INSERTED
    readings = live(sent)
    assert sure(readings[15:]) == INSERTED[15:]
    assert readings[15].mislabelled_s == 7


@pytest.mark.parametrize("truth", [INSERTED, DELETED], ids=["inserted", "deleted"])
def test_no_label_is_counted_back_across_a_leap_second_that_may_have_passed_unseen(truth):
    labels = sure(saved(board([says(time) * (n > 12) for n, time in enumerate(truth)])))
    assert labels == [time if time.startswith("2027") else None for time in truth]


def test_an_ordinary_new_year_passes_unremarked_in_an_outage():
    truth = times(12, NEW_YEAR - 6)
    assert sure(live(board(list(map(says, truth[:3])) + [b""] * 9), pytest.fail)) == truth


@EVERY_WAY
def test_a_date_1024_weeks_back_is_put_right_with_one_warning(read):
    warnings = []
    outputs = list(map(says, times(4) + times(4, NOON + 4 - WEEKS_1024)))
    assert sure(read(outputs, warnings.append)) == times(8)
    assert len(warnings) == 1
    assert "2006-08-02T12:00:04Z is taken as 2026-03-18T12:00:04Z" in warnings[0]


def test_a_log_that_really_is_old_keeps_its_date(rmode, save, monkeypatch):
    monkeypatch.setattr("time.time", lambda: NOON)
    for year, options in (2016, []), (2008, ["--keep-date"]):
        truth = times(4, int(datetime(year, 5, 1, tzinfo=UTC).timestamp()))
        log = save("old.bin", b"".join(board(list(map(says, truth)))))
        outcome = rmode("stream", log, *options)
        assert (outcome.column("utc"), outcome.err) == (truth, "")


@pytest.mark.parametrize("error_s", [18, 2, 1, -1])
@pytest.mark.parametrize("own_port", [False, True])
def test_a_step_after_a_cold_start_is_owned_up_to_live_and_undone_on_replay(error_s, own_port):
    outputs = list(map(says, times(20, NOON + error_s) + times(15, NOON + 20)))
    warnings, log = [], io.BytesIO()
    run = beside if own_port else lambda outputs, *rest: live(board(outputs), *rest)
    readings = run(outputs, warnings.append, log)
    assert sure(readings[20:]) == times(35)[20:]
    assert (readings[20].events, readings[20].mislabelled_s) == (("relabel",), 20)
    assert f"stepped by {-error_s:+d} s" in warnings[0]
    replayed = saved([log.getvalue()])
    assert sure(replayed) == times(35)
    assert not any(reading.events or reading.mislabelled_s for reading in replayed)


def test_a_step_that_lost_sentences_hide_is_doubted_after_a_minute():
    said = [*times(9, NOON + 1), None, *times(70, NOON + 10)]
    assert sure(live(board(list(map(says, said)))))[-5:] == [None] * 5


def test_no_label_is_sure_while_a_ublox_says_that_it_lacks_utc():
    outputs = [tim_tp(0, flags=0) + says(time) for time in times(20, NOON + 2)]
    outputs += [tim_tp(0) + says(time) for time in times(5, NOON + 20)]
    assert sure(live(board(outputs))) == [None] * 22 + times(3, NOON + 22)
    assert sure(saved(board(outputs))) == times(25)


@given(st.binary(max_size=60), st.lists(st.integers(0, 150)))
def test_ubx_messages_are_read_however_they_are_cut_unless_damaged(junk, places):
    watch = UtcWatch()
    for piece in cut(junk + ubx(b"\x01\x21", bytes(19) + b"\3") + tim_tp(0)[:-1] + b"?", places):
        watch.feed(piece)
    assert watch.unknown


def test_an_old_count_outlasts_a_receiver_that_restarts_with_a_stale_offset():
    said = times(1520) + times(30, NOON + 1522) + times(5, NOON + 1550)
    sent = board(list(map(says, said)))
    readings = live(sent, pytest.fail)
    assert [reading.label.text for reading in readings] == times(1555)
    assert sure(readings[1520:]) == [None] * 30 + times(5, NOON + 1550)


def test_a_real_receivers_mixed_output_labels_a_capture_and_comes_out_whole(rmode, save, tmp_path):
    output = recording("ublox-zed-f9r.log")
    head, *epochs = output.split(b"$GNRMC")
    outputs = [head, *(b"$GNRMC" + epoch for epoch in epochs)]
    log, copy = save("log.bin", b"".join(board(outputs))), tmp_path / "gnss.nmea"
    outcome = rmode("stream", log, "--gnss-out", copy, "--keep-date")
    clocks = [utc[11:19].replace(":", "") for utc in outcome.column("utc")]
    assert clocks[1:] == [epoch[1:7].decode() for epoch in epochs]
    assert set(outcome.column("utc_source")) == {"gnss"}
    assert copy.read_bytes() == output
    assert "a new file" in rmode("stream", log, "--gnss-out", copy).refusal


@pytest.mark.parametrize(
    ("said", "truth"),
    [
        (INSERTED, INSERTED),
        ([*INSERTED[:8], INSERTED[7], *INSERTED[9:]], INSERTED),
        (DELETED, DELETED),
        (times(9, NOON - WEEKS_1024), times(9)),
        (times(5, NOON + 2) + times(4, NOON + 5), times(9)),
        (times(5) + times(4, NOON + 4), times(9)),
        ([times(9)[n] for n in (0, 1, 2, 4, 3, 5, 6, 2, 8)] + times(1, NOON + 9), times(10)),
    ],
)
def test_an_nmea_log_beside_a_saved_log_gets_the_same_care(rmode, save, said, truth):
    nmea = save("gnss.nmea", b"".join(says(time) + says(time, kind="ZDA") for time in said[1:]))
    log = save("log.bin", b"".join(board([b""] * len(said))))
    assert rmode("stream", log, "--gnss", nmea).column("utc") == truth
