"""AIS logs as other programs write them."""

import json
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.ais import aivdm
from rmode_host.broadcast import AivdmReader
from tests.host.broadcast.test_listener import FIRST, LINE, SECOND, message
from tests.host.broadcast.transponder import MMSI, NOW, asf, checked
from tests.host.samples import gga, rmc

SHORT, LONG = message(asf(1, 3.0)), message(*(asf(n, 3.0) for n in range(10)))
OTHER = message(*(asf(n, 900.0) for n in range(10)), mmsi=MMSI + 1)
OTHER_FIRST, OTHER_SECOND = aivdm(OTHER, "A", 4)


def read(*lines):
    reader = AivdmReader()
    return [each for line in lines for each in reader.read(line)]


def tagged(tags, line):
    return checked(f"\\{tags}") + f"\\{line}"


LOGGERS = {
    "AIS-catcher tags": lambda t: [tagged(f"s:s0,c:{t:%s}.000000", LINE)],
    "AIS-catcher screen": lambda t: [f"{LINE} ( MSG: 8, timestamp: {t:%Y%m%d%H%M%S}, ID: 3)"],
    "AIS-catcher JSON": lambda t: [f'{{"class":"AIS","rxuxtime":{t:%s},"nmea":["{LINE}"]}}'],
    "AIS-catcher full JSON": lambda t: [
        json.dumps({"rxtime": f"{t:%Y%m%d%H%M%S}", "nmea": [LINE], "data": "0" * 2000})
    ],
    "Signal K": lambda t: [f"{t:%s}000;N;{LINE}"],
    "OpenCPN": lambda t: [f'{t:%s}000,NMEA0183,AIVDM,10.0.0.1:10110,"{LINE}"'],
    "OpenCPN VDR": lambda t: [f'{t:%Y-%m-%dT%H:%M:%S}.000Z,AIS,AIVDM,"{LINE}"'],
    "OpenCPN monitor": lambda t: [rmc(NOW), f"{t:%H:%M:%S}.000|←|✓|COM3|NMEA0183|ok|{LINE}"],
    "Gatehouse": lambda t: [
        checked(f"$PGHP,1,{t:%Y,%-m,%-d,%-H,%-M,%-S},0,219,,2190047,1,19"),
        LINE,
    ],
    "gpspipe -t": lambda t: [f"{t:%Y-%m-%d %H:%M:%S}: {LINE}"],
    "gpspipe -uu": lambda t: [f"2026-01-01 08:00:00 {t:%s}.000000: {LINE}"],
    "old gpspipe": lambda t: [f"{t.ctime()} :{LINE}"],
    "gpsd's JSON": lambda t: [f'{{"class":"TPV","time":"{t:%Y-%m-%dT%H:%M:%S}.000Z"}}', LINE],
    "local time beside RMC": lambda t: [
        f"2026-03-18 21:28:19: {rmc(NOW)}",
        f"{Moment.fromtimestamp(t.timestamp() + 8 * 3600, UTC):%Y-%m-%d %H:%M:%S}: {LINE}",
    ],
    "rtl_ais": lambda t: [rmc(t.timestamp()), f"{LINE},1234567890"],
    "no talker": lambda t: [rmc(t.timestamp()), checked(LINE[:-3].replace("!AI", "!--"))],
    "GoFree": lambda t: [rmc(t.timestamp()), checked(LINE[:-3] + ",0")],
    "RMC, then GGA": lambda t: [rmc(NOW - 60), gga(t.timestamp()), LINE],
    "our CSV": lambda t: ["utc,toa_ns,nmea", f'{t:%Y-%m-%dT%H:%M:%S}Z,1000000000.5,"{LINE}"'],
    "our JSON": lambda t: [json.dumps({"utc": f"{t:%Y-%m-%dT%H:%M:%S}Z", "nmea": LINE})],
}


class Moment(datetime):
    def __format__(self, form):
        """The C library's `%s` would take it for local time."""
        return self.strftime(form.replace("%s", f"{self.timestamp():.0f}"))


@pytest.mark.parametrize("logger", LOGGERS)
@settings(max_examples=10)
@given(st.integers(NOW, NOW + 40_000))
def test_each_logger_s_time_replaces_the_one_before(logger, utc):
    lines = LOGGERS[logger](Moment.fromtimestamp(utc, UTC))
    assert read(rmc(NOW - 3600), *lines) == [(SHORT, pytest.approx(utc, abs=1e-3))]


@pytest.mark.parametrize(
    "lines",
    [
        [tagged("c:soon", LINE)],
        [f"\\c:{NOW}*00\\{LINE}"],
        [f"c:{NOW // 10}*00\\{LINE}"],
        [f"01/02/2026 14:28:19 {LINE}"],
        [f"2026-03-18 15:28:19 CET {LINE}"],
        [f"[ 3600.123] {LINE}"],
        [f'86400123,NMEA0183,AIVDM,COM3,"{LINE}"'],
        [f"{LINE} ( MSG: 8, timestamp: 14h28)"],
        [json.dumps({"rxtime": "", "nmea": [LINE]})],
        ["$PGHP,1,2026,3,18,14,28,20,390,219,,2190047,1,19*00", LINE],
        [checked("$PGHP,1,2026,13"), LINE],
        [rmc(NOW + 3600, "V"), LINE],
    ],
)
def test_a_stamp_that_is_not_understood_ends_the_old_time(lines):
    assert read(rmc(NOW), *lines, LINE, rmc(NOW), LINE) == [(SHORT, None)] * 2 + [(SHORT, NOW)]


@pytest.mark.parametrize(
    "around", ["10.0.0.1:10110 {}", "17: {}", "{},s28089,d-103,T39.44", "{},9"]
)
def test_other_text_beside_a_sentence_is_no_stamp(around):
    assert read(rmc(NOW), around.format(LINE)) == [(SHORT, NOW)]


@pytest.mark.parametrize(
    "line", [f"{FIRST} {SECOND} {LINE}", json.dumps({"nmea": [FIRST, SECOND, LINE]})]
)
def test_every_sentence_of_a_line_is_read(line):
    assert read(rmc(NOW), line) == [(LONG, NOW), (SHORT, NOW)]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("g:1-2-70{0},s:a", "g:2-2-70{0}"),
        ("g:1-2-1,s:{0}", "g:2-2-1,s:{0}"),
        ("s:{0}", "s:{0}"),
        ("1G2:{0}", "2G2:{0}"),
    ],
)
@given(st.permutations([0, 0, 1, 1]))
def test_two_senders_fragments_are_kept_apart(first, second, order):
    left = [
        [tagged(first.format(n), one), tagged(second.format(n), two)]
        for n, (one, two) in enumerate([(FIRST, SECOND), (OTHER_FIRST, OTHER_SECOND)])
    ]
    assert {each.message for each in read(*(left[n].pop(0) for n in order))} == {LONG, OTHER}


def test_fragments_that_could_be_either_sender_s_are_dropped():
    assert read(OTHER_FIRST, FIRST, OTHER_SECOND, SECOND) == []


def test_a_group_keeps_its_own_time_among_a_slower_source_s():
    lines = (
        tagged(f"g:1-2-7,c:{NOW}", FIRST),
        tagged(f"c:{NOW - 900}", LINE),
        tagged("g:2-2-7", SECOND),
    )
    assert read(*lines)[-1] == (LONG, NOW)


def test_a_log_whose_stamps_are_not_trusted_gives_nothing_and_says_why(rmode, save):
    outcome = rmode("listen", save("a.log", f"\\c:{NOW}*00\\{LINE}\n"), "--trust", MMSI)
    assert (outcome.status, len(outcome.out.splitlines())) == (2, 1)
    assert "line 1: the tag block has a wrong checksum" in outcome.err


PIECES = [
    *'\\{}[]",:;* 09',
    "c:",
    "2026-03-18",
    "13:28:19",
    "9999",
    f"{NOW}",
    '"toa"',
    LINE,
    rmc(NOW),
]


@given(st.lists(st.lists(st.sampled_from(PIECES)).map("".join), max_size=4))
def test_no_wrapping_breaks_the_reader(lines):
    assert read(*lines, f"{NOW} {LINE}")[-1] == (SHORT, NOW)
