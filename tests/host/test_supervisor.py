"""What the host makes of a board whose supervisor holds its station in reset."""

import pytest

from rmode_gateware.frames import encode
from rmode_gateware.supervisor_frames import SupervisorFrame
from rmode_host.station import Store
from rmode_sim.bench.station.scene import Scene
from tests.host.samples import receiver_bytes
from tests.host.test_stream_ports import cable, ticking  # noqa: F401

ABSENT, AT_5_MHZ = encode(SupervisorFrame(1, 0, 0)), encode(SupervisorFrame(1, 1, 5_000_064))


def test_each_trouble_is_told_once_in_each_outage_and_the_rows_go_on(rmode, save):
    others = b"".join(encode(SupervisorFrame(1, fault, 9_999_872)) for fault in (2, 3, 99))
    outage = ABSENT * 3 + AT_5_MHZ * 2 + others
    log = save("log.bin", outage + receiver_bytes(0, 1) + ABSENT * 2 + receiver_bytes(0))
    outcome = rmode("stream", log)
    assert outcome.column("second") == ["0", "1", "0"]
    words = "no reference", "at 5.000 MHz, not 10 MHz", "not steady", "PLL", "later release"
    assert [outcome.err.count(each) for each in words] == [2, 1, 1, 1, 1]


@pytest.mark.parametrize("command", [["stream"], ["set", "--q-err", "add"]], ids=lambda c: c[0])
def test_a_command_that_gives_up_says_what_the_board_sees(rmode, cable, command):  # noqa: F811
    with ticking(lambda n: cable.send(AT_5_MHZ)):
        outcome = rmode(*command, cable.path, "--timeout", 1.5)
    assert "the reference is at 5.000 MHz, not 10 MHz" in outcome.refusal


def test_a_shore_station_names_the_trouble_until_the_board_runs_or_falls_silent(tmp_path):
    def alarms_after(sent):
        scene.play(10, sent)
        return [(alarm.code, str(alarm)[:15]) for alarm in scene.station.alarms(scene.monotonic_s)]

    with Store(tmp_path / "site.sqlite", create=True) as store:
        scene = Scene(store)
        assert alarms_after({"B": ABSENT}) == [("oscillator", "B: no reference")]
        assert alarms_after({"B": b""}) == [("silent", "B: no frames; c")]
        assert alarms_after({}) == []
        assert scene.published[-1].source == "measured"
