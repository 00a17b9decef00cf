"""The payload, against its page, gpsd and pyais."""

import json
import math
import re
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pyais
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rmode_host.ais import aivdm
from rmode_host.broadcast import (
    BinaryBroadcast,
    BroadcastSettings,
    Kind,
    Source,
    UnknownVersionError,
    bbm,
    decode,
    encode,
    payload,
    slots_for,
)
from tests.host.broadcast.transponder import MMSI, NOW, Transponder, asf, monitor

PAGE = (Path(__file__).resolve().parents[3] / "docs/broadcast.md").read_text()


def table_under(heading):
    section = PAGE.split(f"# {heading}\n")[1].split("\n##")[0]
    return re.findall(r"^\| `(\w+)` \| ?`?([^|`]*?)`? \|", section, re.MULTILINE)


def on_air(data):
    transponder = Transponder()
    transponder.exchange("".join(f"{line}\r\n" for line in bbm(0, 1, data, 7)).encode(), 0)
    return transponder.on_air[0]


def test_the_page_gives_every_field_in_order():
    for heading, fields in (("Header", payload.HEADER_FIELDS), ("Record", payload.RECORD_FIELDS)):
        assert [(name, int(bits)) for name, bits in table_under(heading)] == list(fields.items())


def test_the_page_gives_every_setting_and_its_default():
    defaults = BroadcastSettings(port="p").model_dump() | {"port": "", "key": ""}
    spelt = {name: str(value).removesuffix(".0") for name, value in defaults.items()}
    assert dict(table_under("Sending")) == spelt


def test_the_page_s_example_is_what_is_sent_and_heard():
    correction = monitor(5, -1234.5)
    data = int("".join(code for _, code in table_under("Example")) + "00", 2).to_bytes(10)
    assert encode([correction]) == data
    assert decode(data, NOW) == [correction]
    assert bbm(0, 1, data, 0)[0] in PAGE
    assert aivdm(BinaryBroadcast(MMSI, 0, 1, data).to_message(), "A")[0] in PAGE


def test_kinds_and_sources_have_the_page_s_codes():
    sources = ["measured", "model", "none", "do-not-use"]
    for code, source in enumerate(sources):
        bits = f"{int.from_bytes(encode([asf(0, 1.0, source=Source(source))])):080b}"
        assert bits[34:37] == f"0{code:02b}"
    assert int(f"{int.from_bytes(encode([asf(0, 1.0)])):080b}"[41:62], 2) == 256


def test_bbm_begins_at_the_dac():
    assert bbm(0, 1, bytes.fromhex("DEADBEEF"), 0) == ["!AIBBM,1,1,0,0,8,007NcKsg,0*24"]


@pytest.mark.parametrize(("count", "slots"), [(1, 1), (2, 2), (5, 2), (6, 3), (10, 3)])
def test_a_message_takes_the_slots_that_the_standard_gives_it(count, slots):
    data = encode([monitor(station, -0.0625) for station in range(count)])
    _, used, lines = on_air(data)
    assert used == slots_for(count) == slots
    heard = pyais.decode(*lines, error_if_checksum_invalid=True)
    assert (heard.msg_type, heard.mmsi, heard.dac, heard.fid, heard.data) == (8, MMSI, 0, 1, data)


@pytest.mark.skipif(not shutil.which("gpsdecode"), reason="needs gpsdecode, from gpsd-clients")
def test_gpsd_confirms_messages_of_every_length():
    sent = [encode([monitor(n, 16_000.0 - 3555 * n) for n in range(end)]) for end in range(1, 11)]
    lines = [line for data in sent for line in on_air(data)[2]]
    lines += [
        line for data in sent for line in aivdm(BinaryBroadcast(MMSI, 0, 1, data).to_message())
    ]
    text = "".join(f"{line}\r\n" for line in lines)
    output = subprocess.run(["gpsdecode"], input=text, capture_output=True, text=True, check=True)
    heard = [json.loads(line) for line in output.stdout.splitlines()]
    assert [
        (each["type"], each["mmsi"], each["dac"], each["fid"], each["data"]) for each in heard
    ] == [(8, MMSI, 0, 1, f"{8 * len(data)}:{data.hex()}") for data in sent * 2]


@given(st.floats(-65_000, 65_000), st.floats(0.07, 2800), st.floats(100, 6e6), st.integers(0, 15))
def test_a_monitor_s_correction_survives_to_3_cm_and_is_never_surer(delay, sigma, distance, age):
    sent = monitor(63, delay, NOW - age, sigma)._replace(distance_m=distance)
    _, heard = decode(encode([asf(0, 1.0), sent]), NOW + 1000)
    assert heard[:4] == sent[:4]
    assert abs(heard.delay_m - delay) <= 1 / 32
    assert 0.999_999 * sigma <= heard.sigma_m <= 1.19 * sigma
    assert heard.distance_m == pytest.approx(distance, rel=0.0055)


@given(st.floats(-2e-3, 2e-3), st.floats(1000, 2e6))
def test_an_asf_keeps_its_delay_per_metre(per_m, distance):
    [heard] = decode(encode([asf(1, per_m * distance)._replace(distance_m=distance)]), NOW)
    assert heard.delay_m == pytest.approx(per_m * heard.distance_m, abs=0.002)


def test_unknown_stays_unknown_and_a_withdrawal_has_no_value():
    vague = monitor(1, 2.0)._replace(sigma_m=None, distance_m=None)
    heard = decode(encode([vague, asf(2, 7.0, source=Source.NONE)]), NOW)
    assert heard == [vague, (2, Kind.ASF, Source.NONE, NOW, None, None, None)]


@pytest.mark.parametrize(
    "correction",
    [
        *(monitor(1, delay_m) for delay_m in (65_536, -65_536, math.nan, math.inf, None)),
        *(monitor(1, 1, sigma_m=sigma_m) for sigma_m in (3000, math.nan, -1)),
        asf(1, 3300),
    ],
)
def test_what_does_not_fit_is_marked_and_not_clipped(correction):
    [heard] = decode(encode([correction]), NOW)
    assert (heard.source, heard.delay_m) == (Source.DO_NOT_USE, None)


@pytest.mark.parametrize(
    "corrections",
    [[], [asf(1, 1)] * 11, [asf(64, 1)], [asf(-1, 1)], [asf(1, 1), asf(2, 1, NOW - 16)]],
)
def test_what_one_message_cannot_hold_is_refused(corrections):
    with pytest.raises(ValueError, match=r"1 to 10|not between"):
        encode(corrections)


def test_time_is_right_across_its_wrap():
    wrap = 53 << 25
    sent = [asf(1, 1.0, wrap - 3), asf(2, 1.0, wrap + 2)]
    assert decode(encode(sent), wrap - 1) == sent
    assert decode(encode(sent[:1]), wrap + 5) == sent[:1]


def test_other_versions_and_cut_messages_are_refused():
    data = encode([asf(1, 1.0), asf(2, 1.0)])
    with pytest.raises(UnknownVersionError):
        decode(bytes([data[0] ^ 0x60]) + data[1:], NOW)
    with pytest.raises(ValueError, match="whole number"):
        decode(data[:-2], NOW)
    assert decode(data + b"\0", NOW) == decode(data, NOW)


@given(st.binary(min_size=15, max_size=15) | st.binary(max_size=130))
def test_whatever_decodes_encodes_to_the_same(data):
    heard = None
    with suppress(ValueError):
        heard = decode(b"\x2b" + data, NOW)
    if heard:
        assert decode(encode(heard), heard[0].utc) == heard
