"""`rmode toa` on each kind of file."""

import codecs
import json
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import sigmf

from rmode_sim.ais import discriminate, every_second_slot, random_burst
from tests.host.ais.scenes import C, chunk, columns, quantise, record, wav
from tests.host.samples import rows_of

BURSTS = every_second_slot(np.random.default_rng(1), 80, 3)
IQ = columns(record(BURSTS, 96_000, np.random.default_rng(2)))
META = {
    "global": {"core:datatype": "ci16_le", "core:sample_rate": 96_000, "core:version": "1.2.0"},
    "captures": [{"core:sample_start": 0, "core:frequency": 162e6}],
}


def check(rows, bursts=BURSTS):
    assert [int(row["mmsi"]) for row in rows] == [
        int.from_bytes(b.message[1:5]) >> 2 for b in bursts
    ]
    times_ns = [burst.toa_s * 1e9 for burst in bursts]
    assert [float(row["toa_ns"]) for row in rows] == pytest.approx(times_ns, abs=300)


def sigmf_pair(save, meta=META, data=None):
    save("a.sigmf-data", quantise(IQ, "<i2") if data is None else data)
    return save("a.sigmf-meta", meta if isinstance(meta, bytes) else json.dumps(meta))


@pytest.mark.parametrize(
    ("name", "dtype"), [("cu8", "u1"), ("cs8", "i1"), ("cs16", "<i2"), ("cf32", "<f4")]
)
def test_raw_files_take_their_format_from_the_option_or_the_suffix(rmode, save, name, dtype):
    data = quantise(IQ, dtype)
    told = rmode("toa", save("a.bin", data), "--sample-format", name, "--rate", "96000")
    check(told.rows)
    assert told.column("channel") == list("ABA")
    assert (
        rmode("toa", save(f"a.{name}", data), "--rate", "96k", "--center-hz", "162M").out
        == told.out
    )


def test_a_raw_file_names_the_options_that_it_lacks(rmode, save):
    path = save("a.bin", bytes(100))
    assert "--rate" not in rmode("toa", path, "--rate", "96000").refusal
    assert "--sample-format" in rmode("toa", path, "--rate", "96000").refusal
    assert "a.bin: give --rate" in rmode("toa", path, "--sample-format", "cu8").refusal


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--rate", "24999"], "outside the limits"),
        (["--rate", "11M"], "outside the limits"),
        (["--rate", "0"], "outside the limits"),
        (["--rate", "nan"], "not a number"),
        (["--rate", "96k", "--center-hz", "162"], "no AIS channel"),
        (["--rate", "96k", "--start", "noon"], "--start 'noon'"),
    ],
)
def test_bad_options_are_refused(rmode, save, options, cause):
    assert cause in rmode("toa", save("a.cu8", bytes(100)), *options).refusal


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4"])
@pytest.mark.parametrize("extensible", [False, True])
def test_wav_iq_with_extra_chunks(rmode, save, dtype, extensible):
    extra = {"before": chunk(b"auxi", b"odd"), "after": chunk(b"LIST", b"INFO")}
    outcome = rmode("toa", save("a.wav", wav(IQ, 96_000, dtype, extensible=extensible, **extra)))
    check(outcome.rows)
    assert "WAV" not in outcome.err


@pytest.mark.parametrize("length", [0, 4000, 10**7, 0x7FFFF000, 0xFFFFFFFF])
def test_a_wrong_length_in_a_wav_header_loses_nothing(rmode, save, length):
    outcome = rmode("toa", save("a.wav", wav(IQ, 96_000, length=length)))
    check(outcome.rows)
    assert "a.wav: " in outcome.err


def test_a_cut_off_file_gives_what_it_holds_with_a_warning(rmode, save):
    for name, data in ("a.wav", wav(IQ, 96_000)), ("a.cs16", quantise(IQ, "<i2")):
        outcome = rmode("toa", save(name, data[:-3001]), "--rate", "96k")
        check(outcome.rows, BURSTS[:2])
        assert f"{name}: cut off" in outcome.err


def test_values_that_are_not_numbers_spoil_nothing_else(rmode, save):
    values = IQ.copy()
    values[:3] = [np.nan, np.inf], [1e30, 0], [-np.inf, 0]
    outcome = rmode("toa", save("a.cf32", values.tobytes()), "--rate", "96k")
    check(outcome.rows)
    assert "4 values are not numbers" in outcome.err


def test_stereo_is_found_to_be_one_channel_of_iq_or_two_of_audio(rmode, save):
    rng = np.random.default_rng(3)
    bursts = [random_burst(rng, 86, slot=1), random_burst(rng, 86, slot=3)]
    outcome = rmode("toa", save("iq.wav", wav(columns(record(bursts, 96_000, rng)), 96_000)))
    check(outcome.rows, bursts)
    assert outcome.column("channel") == ["", ""]

    tracks = [np.resize(discriminate(record([b], rng=rng), 48_000), 5200) for b in bursts]
    tracks[0][2600:] = 0
    path = save("audio.wav", wav(np.transpose(tracks), 48_000))
    check(rmode("toa", path).rows, bursts)
    outcome = rmode("toa", path, "--signal", "iq")
    assert (outcome.rows, "no AIS burst" in outcome.err) == ([], True)


def test_what_the_sigmf_library_writes_is_read_by_any_of_its_names(rmode, tmp_path):
    IQ.tofile(tmp_path / "a.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:sample_rate": 96_000}
    recording = sigmf.SigMFFile(data_file=tmp_path / "a.sigmf-data", global_info=fields)
    recording.add_capture(0, {"core:frequency": 162e6, "core:datetime": "2026-03-18T13:28:00Z"})
    recording.tofile(tmp_path / "a.sigmf-meta")
    recording.archive(tmp_path / "b.sigmf")
    for name in "a", "a.sigmf-meta", "a.sigmf-data", "b.sigmf":
        outcome = rmode("toa", tmp_path / name)
        check(outcome.rows)
        assert outcome.column("slot") == ["1", "3", "5"]


def test_sigmf_saved_by_windows_with_big_endian_samples_behind_a_header(rmode, save):
    meta = {
        "global": META["global"] | {"core:datatype": "ci16_be"},
        "captures": [{"core:header_bytes": 7}],
    }
    text = codecs.BOM_UTF16_LE + json.dumps(meta).encode("utf-16-le")
    check(rmode("toa", sigmf_pair(save, text, b"HEADER!" + quantise(IQ, ">i2"))).rows)


START = "2026-03-18T13:28:00Z"
CUT = 6000
"""A sample between the first burst and the second."""


def ranges_of(outcome):
    return [cell and float(cell) for cell in outcome.column("pseudorange_m")]


def true_ranges(bursts=BURSTS):
    due_s = [(256 * (2 * number + 1) + 32) / 9600 for number in range(len(bursts))]
    return [(burst.toa_s - due) * C for burst, due in zip(bursts, due_s, strict=True)]


def two_captures(save, second, values):
    first = {"core:sample_start": 0, "core:frequency": 162e6, "core:datetime": START}
    meta = META | {"captures": [first, {"core:sample_start": CUT} | second]}
    return sigmf_pair(save, meta, quantise(values, "<i2"))


@pytest.mark.parametrize(
    ("second", "later_s"),
    [
        ({"core:global_index": CUT + 100}, 0),
        ({"core:global_index": CUT + 100 + 96_000 * 3600}, 3600),
        ({"core:datetime": "2026-03-18T13:28:00.063541667Z"}, 0),
        ({"core:datetime": "2026-03-18T13:29:00.063541666666666667Z"}, 60),
        ({"core:global_index": CUT + 100, "core:datetime": "2026-03-18T13:28:00.063Z"}, 0),
    ],
)
def test_ranges_are_right_after_a_declared_gap(rmode, save, second, later_s):
    outcome = rmode("toa", two_captures(save, second, np.delete(IQ, range(CUT, CUT + 100), 0)))
    check(outcome.rows, [BURSTS[0], *(replace(b, toa_s=b.toa_s + later_s) for b in BURSTS[1:])])
    assert ranges_of(outcome) == pytest.approx(true_ranges(), abs=90)
    assert "lost in 1 gap" in outcome.err


@pytest.mark.parametrize(
    "second", [{"core:datetime": "2026-03-18T13:28:00.2Z"}, {"core:global_index": 0}]
)
def test_no_range_follows_a_gap_whose_length_is_in_doubt(rmode, save, second):
    outcome = rmode("toa", two_captures(save, second, IQ))
    assert ranges_of(outcome) == pytest.approx([true_ranges()[0], "", ""], abs=90)
    assert f"no pseudorange across the break at sample {CUT}" in outcome.err


@pytest.mark.parametrize(
    "second",
    [
        {"core:datetime": "2026-03-18T13:28:00.061000Z"},
        {"core:datetime": "2026-03-18T13:28:00.064000Z", "core:global_index": CUT},
    ],
)
def test_times_that_the_samples_contradict_give_no_pseudorange(rmode, save, second):
    outcome = rmode("toa", two_captures(save, second, IQ))
    check(outcome.rows)
    assert "pseudorange_m" not in outcome.rows[0]
    assert "core:datetime is not used" in outcome.err


def test_a_time_cut_to_milliseconds_is_no_gap(rmode, save):
    outcome = rmode("toa", two_captures(save, {"core:datetime": "2026-03-18T13:28:00.062Z"}, IQ))
    assert ranges_of(outcome) == pytest.approx(true_ranges(), abs=90)


def retuned(values, by_hz):
    turns = np.exp(-2j * np.pi * by_hz / 96_000 * np.arange(len(values)))
    return columns((values.view(np.complex64)[:, 0] * turns).astype(np.complex64))


def test_the_receiver_follows_a_retuning(rmode, save):
    values = np.concatenate([IQ[:CUT], retuned(IQ[CUT:], 15_000)])
    outcome = rmode("toa", two_captures(save, {"core:frequency": 162.015e6}, values))
    assert outcome.column("channel") == list("ABA")
    assert ranges_of(outcome) == pytest.approx(true_ranges(), abs=90)

    outcome = rmode("toa", two_captures(save, {"core:frequency": 100e6}, IQ))
    check(outcome.rows, BURSTS[:1])
    assert f"{len(IQ) - CUT} samples are left out" in outcome.err


def test_the_tuning_in_a_name_gives_the_channels_and_its_time_gives_no_range(rmode, save):
    data = wav(retuned(IQ, 15_000), 96_000)
    outcome = rmode("toa", save("SDRSharp_20260318_132800Z_162015000Hz_IQ.wav", data))
    check(outcome.rows)
    assert outcome.column("channel") == list("ABA")
    assert "pseudorange_m" not in outcome.rows[0]
    assert "tuned to 162.015 MHz, from its name" in outcome.err


def test_a_name_with_a_converters_frequency_is_passed_over(rmode, save):
    outcome = rmode("toa", save("HDSDR_20260318_132800Z_10700kHz_RF.wav", wav(IQ, 96_000)))
    check(outcome.rows)
    assert "that tuning is not used" in outcome.err


def test_joined_wavs_are_read_on_but_ranged_only_up_to_the_join(rmode, save):
    path = save("a.wav", wav(IQ[:CUT], 96_000) + wav(IQ[CUT:], 96_000))
    outcome = rmode("toa", path, "--start", START)
    check(outcome.rows)
    assert ranges_of(outcome) == pytest.approx([true_ranges()[0], "", ""], abs=90)


def test_raw_audio(rmode, save):
    rng = np.random.default_rng(4)
    burst = random_burst(rng, 86, slot=1)
    data = quantise(discriminate(record([burst], rng=rng), 48_000), "<i2")
    check(
        rmode("toa", save("a.raw", data), "--rate", "48k", "--sample-format", "s16").rows, [burst]
    )


@pytest.mark.parametrize(("stated_hz", "warned"), [(96_100, True), (95_950, True), (96_010, False)])
def test_a_wrong_rate_is_noticed_and_the_right_one_named(rmode, save, stated_hz, warned):
    outcome = rmode("toa", save("a.wav", wav(IQ, stated_hz)))
    advice = [int(hertz) for hertz in re.findall(r"probably near (\d+)", outcome.err)]
    assert advice == pytest.approx([96_000] * warned, abs=2)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"core:datatype": "ci12"}, "core:datatype 'ci12'"),
        ({"core:sample_rate": "fast"}, "core:sample_rate"),
        ({"core:sample_rate": None}, "give --rate"),
        ({"core:num_channels": 2}, "core:num_channels"),
        ({"core:dataset": "../other"}, "not a file beside it"),
    ],
)
def test_bad_sigmf_is_refused_by_field(rmode, save, fields, cause):
    refusal = rmode("toa", sigmf_pair(save, META | {"global": META["global"] | fields})).refusal
    assert "a.sigmf-meta: " in refusal
    assert cause in refusal


def test_a_pipe_is_read_and_a_warm_start_leaves_the_compiler_unloaded(rmode, save):
    data = quantise(IQ, "u1")
    options = ["--sample-format", "cu8", "--rate", "96000"]
    expected = rmode("toa", save("a.bin", data), *options).out
    script = (
        f"import sys, rmode_host.cli as c; c.main(['toa', '-', *{options}]);"
        "sys.exit('numba' in sys.modules or 'scipy' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], input=data, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rows_of(done.stdout.decode()) == rows_of(expected)
