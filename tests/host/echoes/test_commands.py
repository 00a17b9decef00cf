"""Responses through `rmode stream` and `rmode correct`, and their files."""

import json
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from rmode_gateware.plan import if_word_of
from rmode_host.asf.files.delay_log import read_delay_log
from rmode_host.echoes import read_response, write_response
from rmode_host.errors import InputError
from tests.host.echoes.scenes import CABLE, SHORE, cable_run, frame_pairs, sent
from tests.host.samples import receiver_bytes, transmitter_bytes
from tests.sim.command import rmode

SITE = Path(__file__).parents[3] / "examples" / "lingjing.toml"
RELEASED = Path(__file__).with_name("response-1.json")


@pytest.fixture
def stream(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_response("cable.json", cable_run()[0])

    def run(data, *options):
        Path("log.bin").write_bytes(data)
        return rmode(capsys, "stream", "log.bin", "--start", "2026-03-18T12:00:00Z", *options)

    return run


def test_a_saved_response_takes_an_echo_out(stream):
    status, cable, messages = stream(sent(CABLE, 5), "--save-response", "new.json")
    assert (status, cable[0]["echo_check"], cable[0]["echoes"]) == (0, "no_response", "")
    assert cable[0]["tracked_delay_ns"] == cable[0]["delay_ns"]
    assert "saved the response of 5 s" in messages

    _, rows, _ = stream(sent(SHORE, 3), "--response", "new.json", "--plot", "channel.png")
    assert [(row["valid"], row["echo_check"], row["echoes"]) for row in rows] == [
        ("1", "echo", "1")
    ] * 3
    true_ns = float(cable[0]["delay_ns"])
    assert [float(row["delay_ns"]) for row in rows] == pytest.approx([true_ns] * 3, abs=2.5)
    assert float(rows[0]["tracked_delay_ns"]) - true_ns > 80
    assert Path("channel.png").read_bytes().startswith(b"\x89PNG")


def test_a_response_keeps_its_carriers_offset(stream):
    stream(sent(replace(CABLE, offset_hz=-321.5), 2), "--save-response", "new.json")
    assert read_response("new.json").offset_hz == -321.5


def test_two_way_takes_the_noise_alone_from_a_log(tmp_path):
    log = tmp_path / "b.csv"
    log.write_text("utc,delay_ns,sigma_ns,noise_ns\n2026-03-18T12:00:00Z,30000,2.5,0.6\n")
    assert read_delay_log(log).sigma_ns == [2.5]
    assert read_delay_log(log, any_clock=True).sigma_ns == [0.6]


def test_a_second_whose_channel_frame_is_lost_is_not_valid(stream):
    pairs = list(frame_pairs(SHORE, 3))
    data = b"".join([*pairs[0], pairs[1][0], pairs[1][1][:-1], *pairs[2]])
    _, rows, messages = stream(data, "--response", "cable.json")
    assert [(row["valid"], row["echo_check"]) for row in rows] == [
        ("1", "echo"),
        ("0", "no_channel"),
        ("1", "echo"),
    ]
    assert rows[1]["delay_ns"] == ""
    assert "second 1 has no channel frame" in messages


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (lambda: sent(CABLE, 2, valid=0), "--save-response cable.json", "has no valid second"),
        (lambda: receiver_bytes(1, 2), "--save-response cable.json", "sent no channel frames"),
        (
            lambda: sent(CABLE, 1) + sent(CABLE, 1, if_word=2**42),
            "--save-response cable.json",
            "IF changed",
        ),
        (lambda: sent(CABLE, 1), "--save-response log.bin", "log.bin: already exists"),
        (lambda: sent(CABLE, 1), "--save-response no/new.json", "folder does not exist"),
        (lambda: sent(CABLE, 1), "--response none.json", "none.json: no such response"),
        (lambda: sent(CABLE, 1), "--response log.bin", "log.bin: not a response"),
        (lambda: sent(CABLE, 1), "--plot channel.txt", "ends in .png"),
        (lambda: transmitter_bytes(1), "--response cable.json", "the board is a transmitter"),
        (
            lambda: sent(CABLE, 1, if_word=if_word_of(10.7e6)),
            "--response cable.json",
            "cable.json: a response for an IF of 455000 Hz, and the receiver's is 10700000 Hz",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_does_not_belong_is_refused_and_nothing_is_lost(stream, data, options, cause):
    before = Path("cable.json").read_bytes()
    status, _, messages = stream(data(), *options.split())
    assert status == 2
    assert cause in messages
    assert (Path("cable.json").read_bytes(), Path("log.bin").read_bytes()) == (before, data())


def test_a_file_of_the_first_version_still_takes_an_echo_out(stream):
    """It is from another program's samples, whose filter added 5496.8 ns to the tracked delay."""
    _, rows, _ = stream(sent(SHORE, 2), "--response", RELEASED)
    assert [row["echoes"] for row in rows] == ["1", "1"]
    assert float(rows[0]["delay_ns"]) == pytest.approx(30_000 + 5496.8, abs=2.5)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_an_editor_may_save_a_response_again(tmp_path, encoding):
    keys = json.loads(RELEASED.read_text()) | {"if_hz": 455_000, "note": "Fujiazhuang"}
    (file := tmp_path / "again.json").write_text(
        json.dumps(keys, indent=4), encoding, newline="\r\n"
    )
    assert read_response(file).taps.tolist() == read_response(RELEASED).taps.tolist()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 2}, "version 2, and this release reads up to 1"),
        ({"version": None}, "no known version"),
        ({"if_hz": 10.7e6}, "checksum is wrong"),
        ({"i": [0.5] * 191}, "i: list should have at least 192"),
        ({"seconds": 0}, "seconds: input should be greater"),
        ({"cn0_dbhz": float("nan")}, "finite"),
    ],
)
def test_a_damaged_response_is_refused(tmp_path, changes, cause):
    (file := tmp_path / "bad.json").write_text(
        json.dumps(json.loads(RELEASED.read_text()) | changes)
    )
    with pytest.raises(InputError, match=f"bad.json: .*{cause}"):
        read_response(file)


@settings(
    deadline=None, derandomize=True, suppress_health_check=[HealthCheck.function_scoped_fixture]
)
@given(st.integers(0, 4000), st.integers(0, 5000), st.binary(max_size=3))
def test_any_change_gives_the_same_response_or_a_message(tmp_path, place, length, put):
    clean = RELEASED.read_bytes()
    (file := tmp_path / "changed.json").write_bytes(clean[:place] + put + clean[place + length :])
    try:
        response = read_response(file)
    except InputError:
        return
    assert response.taps.tolist() == read_response(RELEASED).taps.tolist()


@pytest.mark.parametrize("unchecked", [[], ["b.csv"], ["a.csv", "b.csv"]])
def test_correct_warns_once_of_logs_made_with_no_response(stream, capsys, unchecked):
    for log, delay_ns in ("a.csv", 1200.0), ("b.csv", 32_400.0):
        options = [] if log in unchecked else ["--response", "cable.json"]
        rows = stream(sent(replace(CABLE, delay_ns=delay_ns), 3), *options).rows
        lines = [rows[0].keys(), *(row.values() for row in rows)]
        Path(log).write_text("".join(",".join(line) + "\n" for line in lines))
    status, rows, messages = rmode(capsys, "correct", SITE, "a.csv", "b.csv")
    assert (status, len(rows), messages.count("no response")) == (0, 3, bool(unchecked))
    assert not unchecked or f"rmode: {', '.join(unchecked)}: measured with no response" in messages
