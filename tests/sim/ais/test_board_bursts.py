"""An AIS board's frames, from the model, through `rmode stream` and `rmode sim ais`."""

from functools import cache
from itertools import islice

import numpy as np
import pytest

from rmode_gateware.frames import Kind
from rmode_host.link.deframe import EnvelopeSplitter
from rmode_sim.ais import Burst, random_message, real_if
from rmode_sim.bench.ais_board.recordings import measure_recording
from rmode_sim.channel.digitiser import digitised, envelope_blocks
from rmode_sim.engine import Engine
from rmode_sim.stations.ais_baseband import BasebandStation
from tests.shared import shared_file
from tests.sim.command import rmode

M_PER_S = 299_792_458
NOON = "2026-03-18T12:00:00Z"
RANGES_M = {10: 3000, 80: 5000, 112: 7000, 200: 9000, 201: 11_000}
"""By slot. The first is before the PPS is aligned, and the third lies across one."""


@cache
def frames():
    rng = np.random.default_rng(0)
    bursts = [
        Burst(
            random_message(rng, mmsi=slot),
            toa_s=(256 * slot + 32) / 9600 + range_m / M_PER_S,
            cn0_dbhz=86,
            offset_hz=25e3 * (-1) ** slot,
        )
        for slot, range_m in RANGES_M.items()
    ]
    return EnvelopeSplitter().feed(b"".join(BasebandStation().hear(bursts, rng)))


def streamed(capsys, tmp_path, frames, *options):
    (log := tmp_path / "log.bin").write_bytes(b"".join(frame.raw for frame in frames))
    return rmode(capsys, "stream", log, *options).rows


@pytest.mark.parametrize(
    ("method", "sigma_m"), [("ml", 10), ("zero-crossing", 21), ("peak", 58), ("fused", 21)]
)
def test_each_method_gives_slots_and_ranges(capsys, tmp_path, method, sigma_m):
    early, *rows = streamed(capsys, tmp_path, frames(), "--start", NOON, "--method", method)
    assert (early["pseudorange_m"], early["doubts"]) == ("", "timebase")
    assert [int(row["slot"]) for row in rows] == [*RANGES_M][1:]
    assert rows[1]["utc"] == "2026-03-18T12:00:02.986666667Z"
    for row in rows:
        assert row["method"] == method
        assert float(row["sigma_m"]) == pytest.approx(sigma_m, rel=0.3)
        assert abs(float(row["pseudorange_m"]) - RANGES_M[int(row["mmsi"])]) < 4 * sigma_m


@pytest.mark.parametrize(
    ("start", "doubt"), [((), "utc"), (("--start", "2026-03-18T12:00:01Z"), "slot")]
)
def test_there_is_no_pseudorange_without_the_right_parity(capsys, tmp_path, start, doubt):
    rows = streamed(capsys, tmp_path, frames(), *start)[1:]
    assert [(row["pseudorange_m"], row["doubts"]) for row in rows] == [("", doubt)] * 4


def test_a_lost_piece_of_a_snapshot_costs_only_that_bursts_refinement(capsys, tmp_path):
    pieces = [frame for frame in frames() if frame.header.kind == Kind.SNAPSHOT]
    damaged = [frame for frame in frames() if frame is not pieces[11]]
    whole, rows = (
        streamed(capsys, tmp_path, each, "--start", NOON) for each in (frames(), damaged)
    )
    hurt = rows.pop(1)
    assert rows == whole[:1] + whole[2:]
    assert (hurt["method"], hurt["snapshot"]) == ("zero-crossing", "lost")
    assert float(hurt["pseudorange_m"]) == pytest.approx(RANGES_M[80], abs=4 * 21)


def test_the_seconds_can_be_shown_instead(capsys, tmp_path):
    rows = streamed(capsys, tmp_path, frames(), "--rows", "seconds", "--seconds", 2)
    assert [(row["bursts"], row["dropped_snapshots"]) for row in rows] == [("1", "0")] * 2


@pytest.mark.parametrize("engine", Engine)
def test_sim_ais_times_a_burst_at_the_very_end_of_a_short_capture(capsys, tmp_path, engine):
    rng = np.random.default_rng(1)
    burst = Burst(random_message(rng), 0.00512345, 86, offset_hz=-25_300)
    samples = real_if([burst], 455e3, round((burst.end_s - 2 / 9600) * 1e7), rng)
    np.rint(0.02 * samples).astype("<i2").tofile(capture := tmp_path / "capture.s16")
    (row,) = rmode(capsys, "sim", "ais", capture, "--engine", engine).rows
    assert (row["channel"], row["method"]) == ("A", "ml")
    assert float(row["toa_ns"]) == pytest.approx(5_123_450, abs=4 * 10 / 0.3)


@pytest.mark.parametrize(
    ("data", "complaint"), [(b"", "holds 0 samples"), (bytes(400_001), "half a sample")]
)
def test_sim_ais_refuses_a_capture_that_cannot_hold_a_burst(capsys, tmp_path, data, complaint):
    (capture := tmp_path / "capture.s16").write_bytes(data)
    result = rmode(capsys, "sim", "ais", capture, "--engine", "model")
    assert (result.status, result.rows) == (2, [])
    assert complaint in result.messages


def test_the_quick_adc_gives_the_samples_of_the_closed_form():
    burst = Burst(random_message(np.random.default_rng(2)), 0.02, 60, offset_hz=25_400)
    quick = np.concatenate(list(islice(digitised(envelope_blocks([burst], None), 1.5), 2)))
    exact = 1.5 / 2**0.5 * real_if([burst], 455e3, len(quick), None)
    assert exact.max() > 1400
    assert np.std(quick - exact) < 0.4


@pytest.mark.parametrize(
    ("name", "hz_per_count"), [("rtl-fm-test", 25_000 / 16_384), ("fm-decode-long-test", 1)]
)
def test_real_audio_on_the_if_gives_every_message_on_both_channels(name, hz_per_count):
    figure = measure_recording(shared_file(f"data/ais-audio/{name}.wav"), Engine.MODEL)
    assert (figure.measured, figure.verdict) == (100, "met")
    assert float(figure.case.split()[-4]) == pytest.approx(hz_per_count, rel=0.35)
