"""The virtual board, as the host's commands see it."""

import signal
import subprocess
from types import SimpleNamespace

import pytest
import serial

from rmode_sim.stations.virtual_board import Pacer, VirtualPort, serve
from tests.sim.command import RMODE, rmode

PATIENCE_S = 300


class PretendClock:
    def __init__(self):
        self.elapsed_s = 0.0

    def monotonic(self):
        return 77 + self.elapsed_s

    def time(self):
        return 1000.25 + self.elapsed_s

    def sleep(self, seconds):
        self.elapsed_s += seconds


@pytest.mark.parametrize("engine", ["rtl", "model"])
def test_the_host_commands_it_and_streams_from_it(engine, capsys):
    command = [*RMODE, "sim", "board", "--engine", engine, "--delay-ns", "12345.6", "--cn0", "inf"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
        try:
            port = [board.stdout.readline().strip(), "--timeout", PATIENCE_S]
            confirmed = rmode(capsys, "set", *port, "--discriminator", "paper")
            streamed = rmode(capsys, "stream", *port, "--seconds", 3)
        finally:
            board.send_signal(signal.SIGINT)
            try:
                status = board.wait(PATIENCE_S / 10)
            finally:
                board.kill()
    clock = {"cable_delay_ns": "0.00", "q_err": "add", "oscillator": "external"}
    assert confirmed.rows == [{"if_hz": "455000.000", "discriminator": "paper", **clock}]
    last = streamed.rows[-1]
    assert (last["valid"], last["discriminator"], last["utc_source"]) == ("1", "paper", "computer")
    assert float(last["delay_ns"]) == pytest.approx(12345.6, abs=0.333)
    assert status == 130


def test_every_byte_value_passes_unchanged_in_both_directions():
    data = bytes(range(256))
    with VirtualPort() as port, serial.Serial(port.path, timeout=PATIENCE_S) as host:
        port.write(data)
        assert host.read(256) == data
        host.write(data)
        received = b""
        while len(received) < 256:
            received += port.read()
    assert received == data


def test_with_no_reader_it_loses_bytes_and_carries_on():
    with VirtualPort() as port:
        for _ in range(10_000):
            port.write(bytes(100))
        assert port.read() == b""
        with serial.Serial(port.path, timeout=PATIENCE_S) as host:
            port.write(b"fresh")
            assert host.read(5) == b"fresh"


def times_of_writes(costs_s):
    """When a station that takes so long over each quarter second has its bytes sent."""
    clock, costs, times, warnings = PretendClock(), iter(costs_s), [], []

    def feed(block):
        clock.sleep(next(costs))
        return b"sent"

    station = SimpleNamespace(command=len, feed=feed)
    port = SimpleNamespace(read=bytes, write=lambda data: data and times.append(clock.time()))
    serve(
        station, [range(2_500_000)] * len(costs_s), port, Pacer(lambda: warnings.append(1), clock)
    )
    return times, len(warnings)


def test_its_seconds_are_the_computers_and_no_byte_leaves_early():
    assert times_of_writes([0.125] * 5) == ([1001.25, 1001.5, 1001.75, 1002.0], 0)


def test_after_a_stall_it_warns_once_and_catches_up():
    times, warnings = times_of_writes([2] + [0] * 10)
    assert (times, warnings) == ([1003.0] * 8 + [1003.25, 1003.5], 1)
