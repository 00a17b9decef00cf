"""What a ship takes from its AIS receiver, and from real logs."""

import json
import tracemalloc
from collections import Counter
from itertools import repeat

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyais.stream import IterMessages

from rmode_host.ais import aivdm, armour, header_of
from rmode_host.broadcast import AivdmReader, BinaryBroadcast, Listener, Source, encode
from rmode_host.navigation import NS_PER_S, Corrections, Range
from rmode_host.nmea.logs import split_lines
from tests.host.broadcast.transponder import MMSI, NOW, asf, checked, monitor
from tests.shared import shared_file


def message(*corrections, mmsi=MMSI, fi=1):
    return BinaryBroadcast(mmsi, 0, fi, encode(corrections)).to_message()


[LINE] = aivdm(message(asf(1, 3.0)), "A")
FIRST, SECOND = aivdm(message(*(asf(n, 3.0) for n in range(10))), "A", 4)


def read(lines):
    reader = AivdmReader()
    heard = list(filter(None, map(reader.feed, lines)))
    reader.finish()
    return heard, reader.counts


def log_lines(name):
    return shared_file(f"data/ais-nmea/{name}").read_text().splitlines()


def test_a_receiver_s_log_gives_the_messages_that_pyais_finds():
    lines = log_lines("aistest.nmea")
    heard, counts = read(lines)
    theirs = IterMessages([line.split()[1].encode() for line in lines])
    for ours, other in zip(heard, theirs, strict=True):
        text = other.payload.decode()
        assert armour(ours.message)[0][: len(text) - 1] == text[:-1]
    # Of the 910 messages that begin, five never end; three more ends have no beginning.
    assert sum(line.split(",")[2] == "1" for line in lines) == 910
    assert counts == {"messages": 905, "lone": 8}
    assert sum(header_of(each.message).type == 4 for each in heard) == 67
    assert heard[0].utc_s == pytest.approx(1_550_303_566.168, abs=1e-3)


def test_gpsd_s_sample_gives_gpsd_s_messages():
    heard, counts = read(log_lines("sample.aivdm"))
    expected = map(json.loads, log_lines("sample.aivdm.js.chk"))
    # gpsd joins the two parts of a Message 24.
    theirs = [(each["type"], each["repeat"], each["mmsi"]) for each in expected]
    ours = [header_of(each.message) for each in heard]
    assert [each for each in ours if each[0] != 24] == [each for each in theirs if each[0] != 24]
    assert counts == {"messages": 102}


def test_tag_blocks_give_the_times_that_libais_finds():
    heard, _ = read(log_lines("tagblock.nmea"))
    expected = [json.loads(line) for line in log_lines("tagblock.json")]
    assert [header_of(each.message).mmsi for each in heard] == [each["mmsi"] for each in expected]
    assert [each.utc_s % 86_400 for each in heard] == [2513, 1, 2122, 1961]


@pytest.mark.parametrize(
    "lines",
    [
        [checked(f"\\s:a,c:{NOW}") + f"\\{LINE}"],
        [checked(f"\\c:{NOW}000") + "\\" + checked("\\s:a") + f"\\{LINE}"],
        [f"{NOW}000000000 {LINE}"],
        [f"{NOW}.000;{LINE}"],
        [f"[2026-03-18 13:28:19] {LINE}"],
        [f'"2026-03-18T21:28:19+08:00","{LINE}"'],
        [f"{LINE},s28089,d-103,T39.44,r08TPHI1,{NOW}"],
        [checked("$GPRMC,132819.00,A,3850.0,N,12130.0,E,0.0,0.0,180326,,,A"), LINE],
        [checked("$GPZDA,132819.00,18,03,2026,00,00"), f"13:28:19 {LINE}"],
    ],
)
def test_a_log_s_time_is_found_wherever_loggers_put_it(lines):
    assert read(lines)[0] == [(message(asf(1, 3.0)), NOW)]


@pytest.mark.parametrize(
    ("lines", "counts"),
    [
        ([LINE.replace(",A,", ",B,")], {"damaged": 1}),
        ([LINE[:-3]], {"damaged": 1}),
        ([f"\\c:{NOW}*00\\{LINE}"], {"bad_stamp": 1, "messages": 1}),
        ([checked("!AIVDM,1,1,,A,,5")], {"damaged": 1}),
        ([" " * 1024 + LINE], {"long": 1}),
        ([SECOND, FIRST], {"lone": 2}),
        ([FIRST, FIRST, LINE, SECOND], {"lone": 1, "messages": 2}),
        ([FIRST, *[LINE] * 16, SECOND], {"lone": 2, "messages": 16}),
        ([f"{NOW} {FIRST}", f"{NOW + 3} {SECOND}"], {"lone": 2}),
    ],
)
def test_what_is_dropped_is_counted(lines, counts):
    assert read(lines)[1] == counts


@given(st.text(max_size=30), st.text("!AIVDM,12*\\c:0w$", max_size=30), st.text(max_size=30))
def test_no_text_keeps_the_next_message_from_being_heard(before, middle, after):
    lines = [before + LINE + after, checked(f"!AIVDM,{middle}"), middle + FIRST, f"{NOW} {LINE}"]
    assert read(lines)[0][-1] == (message(asf(1, 3.0)), NOW)


def test_an_endless_line_and_endless_fragments_take_no_memory():
    fragments = [
        checked(f"!AIVDM,2,1,{n % 100},{chr(65 + n // 100)},{'0' * 60},0") for n in range(2600)
    ]
    tracemalloc.start()
    _, long = read(split_lines(repeat("x" * 10_000, 200)))
    _, lone = read(fragments)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert long + lone == Counter(long=1, lone=2600)
    assert peak < 100_000


@pytest.mark.parametrize(
    ("heard", "late_s", "counts"),
    [
        (message(asf(1, 3.0)), 40, {"accepted": 1}),
        *((message(asf(1, 3.0)), s, {"stale": 1}) for s in (41, 3600, 86_400, 182 * 86_400)),
        (message(asf(1, 3.0)), 365 * 86_400, {"future": 1}),
        (message(asf(1, 3.0)), -6, {"future": 1}),
        (message(asf(1, 3.0), mmsi=MMSI + 1), 0, {"untrusted": 1}),
        (message(asf(1, 3.0), fi=2), 0, {}),
        (message(asf(1, 3.0))[:-2], 0, {"malformed": 1}),
        (BinaryBroadcast(MMSI, 0, 1, b"\xff" * 10).to_message(), 0, {"other_version": 1}),
    ],
)
def test_only_what_is_trusted_and_fresh_is_taken(heard, late_s, counts):
    listener = Listener([MMSI])
    assert len(listener.hear(heard, NOW + late_s)) == counts.get("accepted", 0)
    assert listener.counts == counts


def test_a_repeat_or_an_older_correction_cannot_undo_a_warning():
    listener = Listener([MMSI])
    good, warning = monitor(1, 3.0), monitor(1, None, source=Source.DO_NOT_USE)
    sent = [good, good, warning, good, monitor(1, 3.0, NOW - 1), monitor(1, 4.0, NOW + 1)]
    assert [len(listener.hear(message(each), NOW + 2)) for each in sent] == [1, 0, 1, 0, 0, 1]


def test_two_monitors_are_never_mixed():
    listener = Listener([1, 2])

    def taken(mmsi, second):
        sent = message(monitor(mmsi, 9.0, NOW + second), asf(1, 2.0, NOW + second), mmsi=mmsi)
        return [each.correction.kind for each in listener.hear(sent, NOW + second)]

    assert taken(1, 0) == ["monitor", "asf"]
    assert taken(2, 120) == ["asf"]
    assert taken(2, 121) == ["monitor", "asf"]


@pytest.mark.parametrize(
    ("source", "delay_m", "sigma_m"), [(Source.NONE, 0, 900), (Source.DO_NOT_USE, 3, 1e5)]
)
def test_a_fix_stops_trusting_a_correction_that_is_taken_back(source, delay_m, sigma_m):
    listener, book = Listener([MMSI]), Corrections()

    def delay_after(second, *corrections):
        for received in listener.hear(message(*corrections), NOW + second):
            book.add(received.range_correction(str(received.correction.station)))
        return book.apply(Range((NOW + second) * NS_PER_S, "1", 0.0)).delay

    assert delay_after(0, monitor(1, 3.0), monitor(2, -900.0)).sigma_m == 0.5
    for second in (5, 10):
        delay = delay_after(second, monitor(1, None, NOW + second, source=source))
        assert (delay.delay_m, delay.sigma_m) == (delay_m, pytest.approx(sigma_m, rel=1e-3))
    assert delay_after(15, monitor(1, 4.0, NOW + 15)).sigma_m == 0.5


def test_a_correction_counts_only_from_when_it_was_heard():
    (received,) = Listener([MMSI]).hear(message(monitor(1, 3.0)), NOW + 7.5)
    book = Corrections([received.range_correction("1")])
    early, late = (book.apply(Range((NOW + s) * NS_PER_S, "1", 0.0)).delay for s in (7, 8))
    assert early is None
    assert (late.delay_m, late.age_s) == (3.0, 8)


@pytest.mark.parametrize(("kind", "left"), [(asf, (7.0, False)), (monitor, (0.0, True))])
def test_a_withdrawal_leaves_the_other_kind_in_force(kind, left):
    listener, book = Listener([MMSI]), Corrections()
    sent = (
        message(monitor(1, 7.0), asf(1, 2.0)),
        message(kind(1, None, NOW + 1, source=Source.NONE)),
    )
    for each in sent:
        for received in listener.hear(each, NOW + 1):
            book.add(received.range_correction("1"))
    delay = book.apply(Range((NOW + 2) * NS_PER_S, "1", 0.0)).delay
    assert (delay.delay_m, delay.per_m > 0) == left
