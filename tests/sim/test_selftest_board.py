import subprocess

import pytest

from tests.sim.command import RMODE, rmode

COMMAND = ["sim", "board", "--design", "selftest", "--engine", "model", "--until-eof"]


def test_the_host_sets_its_signal_and_streams_that_delay(capsys):
    pipe = subprocess.PIPE
    with subprocess.Popen([*RMODE, *COMMAND], stdin=pipe, stdout=pipe, text=True) as board:
        port = [board.stdout.readline().strip(), "--timeout", 300]
        [confirmed] = rmode(capsys, "set", *port, "--delay-ns", 12_345.678, "--cn0", 105).rows
        last = rmode(capsys, "stream", *port, "--seconds", 3).rows[-1]
    assert float(confirmed["set_delay_ns"]) == pytest.approx(12_345.678, abs=0.003)
    assert (last["valid"], last["clock_state"], last["set_cn0_dbhz"]) == ("1", "self-test", "105.0")
    assert float(last["delay_ns"]) == pytest.approx(12_345.678, abs=0.333)
    assert float(last["offset_hz"]) == pytest.approx(137, abs=0.1)


def test_it_refuses_the_options_of_a_channel_that_it_does_not_have(capsys):
    refused = rmode(capsys, *COMMAND, "--delay-ns", 5)
    assert refused.status == 2
    assert "takes no --delay-ns" in refused.messages
