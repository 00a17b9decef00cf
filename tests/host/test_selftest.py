"""A self-test's frames are shown, and never become corrections."""

import csv
import io

import pytest

from rmode_gateware.frames import SelfTestFrame, encode
from rmode_gateware.selftest_plan import SignalSettings
from rmode_host.link import Deframer
from rmode_host.station import Store
from rmode_sim.bench.station.scene import Scene
from tests.host.samples import NOON, iso, receiver_bytes, receiver_frame
from tests.host.test_site import EXAMPLE

SIGNAL = SignalSettings(delay=26_112 * 300, noise=819)
"""300 clocks late. The noise is a tenth of the amplitude, so C/N0 is 10e6 / 4 / 0.01."""


def marked(frame):
    """With a locked clock and a valid delay, so that only its kind tells."""
    return encode(SelfTestFrame(frame.status, frame.settings, frame.report, SIGNAL))


@pytest.fixture
def stream(rmode, save):
    def run(sent, *options):
        return rmode("stream", save("log.bin", sent), "--start", iso(NOON), *options)

    return run


SELF_TEST = b"".join(marked(receiver_frame(second)) for second in range(40))


def test_a_row_is_marked_and_has_the_delay_beside_the_one_that_was_set(stream):
    row = stream(SELF_TEST).rows[0]
    shown = [row[name] for name in ("clock_state", "delay_ns", "set_delay_ns", "set_cn0_dbhz")]
    assert shown == ["self-test", "30712.850", "30000.000", "84.0"]


@pytest.mark.parametrize("command", ["correct", "calibrate"])
@pytest.mark.parametrize("deleted", [None, "clock_state", "set_delay_ns"])
def test_its_log_gives_no_correction_and_no_calibration(rmode, save, stream, command, deleted):
    rows, text = stream(SELF_TEST).rows, io.StringIO()
    writer = csv.DictWriter(text, [n for n in rows[0] if n != deleted], extrasaction="ignore")
    writer.writeheader()
    writer.writerows(rows)
    logs = save("a.csv", stream(receiver_bytes(*range(40))).out), save("b.csv", text.getvalue())
    outcome = rmode(command, EXAMPLE, *logs)
    assert "b.csv: no usable delay (rows: 40 from a self-test)" in outcome.refusal


def test_a_shore_station_takes_no_delay_from_it(tmp_path):
    with Store(tmp_path / "site.sqlite", create=True) as store:
        scene = Scene(store)
        send = scene.boards["B"].send
        scene.boards["B"].send = lambda utc: b"".join(map(marked, Deframer().feed(send(utc))))
        scene.play(20)
        [alarm] = scene.station.alarms(scene.monotonic_s)
    assert {each.source for each in scene.published} == {"none"}
    assert str(alarm) == "B: the board is not a receiver, but a self-test"


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        ("--delay-ns=-1", "between 0 and 400000"),
        ("--delay-ns=400000.1", "between 0 and 400000"),
        ("--delay-ns=nan", "between 0 and 400000"),
        ("--cn0=54.9", "between 55 and 130"),
        ("--cn0=-inf", "between 55 and 130"),
    ],
)
def test_a_signal_that_cannot_be_made_is_refused_before_the_port_is_opened(rmode, option, cause):
    assert cause in rmode("set", "no-such-port", option).refusal
