"""The whole station through its UART, and its signal by the bench's instruments."""

import subprocess
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from rmode_gateware.beacon.design import AMPLITUDES, PULSE
from rmode_gateware.beacon_frames import BeaconReport, LoadBits, Modulation, QueueBurst, Switch
from rmode_gateware.beacon_plan import Pattern
from rmode_gateware.frames import SetTransmitter, encode
from rmode_gateware.vdes_plan import default_sequence
from rmode_host.beacon import read_beacon_settings, run_beacon
from rmode_host.beacon.messages import ais_pattern
from rmode_sim.ais.messages import FIVE_SLOT_BITS, random_message
from rmode_sim.bench.beacon.estimators import ais_lateness_ns, mask_margin_db, vdes_errors
from rmode_sim.engine import Engine
from rmode_sim.golden.beacon_station import BeaconStationModel
from rmode_sim.stations.ais import records_in
from rmode_sim.stations.beacon import SHORT_SECOND_CLOCKS, BeaconRtl, sent_burst
from tests.sim.command import RMODE, rmode

EXAMPLE = Path(__file__).parents[2] / "examples" / "beacon.toml"
SEQUENCE = default_sequence("Lingjing")
MESSAGE = random_message(np.random.default_rng(1), FIVE_SLOT_BITS)


def from_both_engines(pattern, half_slot):
    rtl, model = (sent_burst(pattern, engine, half_slot) for engine in (Engine.RTL, Engine.MODEL))
    assert rtl.start_s == model.start_s
    assert np.array_equal(rtl.samples, model.samples)
    return rtl


def test_a_vdes_burst_is_on_time_and_clean():
    late_ns, error = vdes_errors(
        from_both_engines(Pattern.of_sequence(SEQUENCE), 1).envelope, SEQUENCE
    )
    assert abs(late_ns) < 0.3
    assert error < 2


def test_a_five_slot_message_is_on_time_and_inside_the_mask():
    burst = from_both_engines(ais_pattern(MESSAGE), 2)
    assert abs(ais_lateness_ns(burst.envelope, MESSAGE)) < 0.3
    assert mask_margin_db(burst.envelope, burst.end_s) > 0


def test_the_instruments_see_a_late_burst_a_wrong_bit_and_a_cut():
    ais, vdes = sent_burst(ais_pattern(MESSAGE)), sent_burst(Pattern.of_sequence(SEQUENCE))
    ais_late, vdes_late = (replace(each, start_s=each.start_s + 2e-9) for each in (ais, vdes))
    assert ais_lateness_ns(ais_late.envelope, MESSAGE) == pytest.approx(2, abs=0.1)
    assert vdes_errors(vdes_late.envelope, SEQUENCE)[0] == pytest.approx(2, abs=0.1)
    assert vdes_errors(vdes.envelope, (1 - SEQUENCE[0], *SEQUENCE[1:]))[1] > 2
    assert mask_margin_db(replace(ais, samples=ais.samples[:100_000]).envelope, 0.02) < 0


def test_no_sequence_can_reach_a_rail():
    worst = np.abs(np.reshape(PULSE, (-1, 8))).sum(axis=0).max() / 2**16
    assert worst * AMPLITUDES[Modulation.VDES] < 2040


@pytest.mark.parametrize("engine", Engine)
def test_the_frames_tell_what_was_sent_and_dropped_and_that_the_host_fell_silent(engine):
    rtl = engine == Engine.RTL
    station = BeaconRtl.with_short_seconds() if rtl else BeaconStationModel()
    second = np.zeros(SHORT_SECOND_CLOCKS if rtl else 10_000_000, np.int16)
    pattern = Pattern(Modulation.VDES, (1, 0) * 64)
    undisciplined, good, late = (pattern.order(s, 1, 0, 455e3) for s in (0, 2, 1))
    commands = [SetTransmitter(1), LoadBits(0, 0, *pattern.words())]
    commands += [QueueBurst(n, order) for n, order in enumerate([undisciplined, good, late], 1)]
    illegal = {"half_slot": 75}, {"modulation": 2}, {"address": 512}, {"bits": 1}, {"if_word": 9}
    commands += [QueueBurst(99, replace(good, **wrong)) for wrong in illegal]
    station.command(b"".join(map(encode, commands)))
    frames = list(records_in(station.feed(second) for _ in range(4 + rtl)))
    assert [(f.report.bursts, f.report.dropped, f.report.rf_on) for f in frames[:3]] == [
        (0, 1, 0),
        (0, 0, 0),
        (1, 1, 1),
    ]
    assert frames[1].report.switch == Switch.ON
    assert frames[3].report == BeaconReport(Switch.HOST_SILENT, 0, 0, 0)


def test_a_virtual_board_goes_on_the_air_and_every_command_knows_it(capsys):
    command = [*RMODE, "sim", "board", "--design", "beacon", "--engine", "model", "--until-eof"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as board:
        port = [board.stdout.readline().strip(), "--timeout", 300]
        settings = read_beacon_settings(EXAMPLE).model_copy(update={"port": port[0]})
        with closing(run_beacon(settings, lambda news: None, timeout_s=300)) as readings:
            assert any(each.frame.report.bursts for each in islice(readings, 300))
        run = rmode(capsys, "beacon", EXAMPLE, "--seconds", 2, "--port", *port)
        [left] = rmode(capsys, "set", *port, "--transmitter", "off").rows
        checks = rmode(capsys, "doctor", *port, "--seconds", 2).rows
    assert (run.status, len(run.rows)) == (0, 2)
    assert "licence" in run.messages
    assert (left["switch"], float(left["cable_delay_ns"])) == ("off", pytest.approx(152, abs=0.01))
    assert (checks[-1]["check"], checks[-1]["result"]) == ("beacon", "skip")
