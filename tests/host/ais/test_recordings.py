"""`rmode toa` on each kind of file."""

import codecs
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st

from rmode_host.errors import InputError
from rmode_host.recordings.recording import open_recording
from rmode_host.recordings.sigmf_meta import parse_metadata
from rmode_sim.ais import discriminate, every_second_slot, random_burst
from tests.host.ais.scenes import chunk, columns, quantise, record, wav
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


def test_sigmf_with_a_gap_between_captures_gives_no_pseudorange(rmode, save):
    captures = [
        {"core:sample_start": 0, "core:datetime": "2026-03-18T13:28:00Z"},
        {"core:sample_start": 9600, "core:datetime": "2026-03-18T13:28:00.2Z"},
    ]
    outcome = rmode("toa", sigmf_pair(save, META | {"captures": captures}))
    assert "pseudorange_m" not in outcome.rows[0]
    assert "core:datetime is not used" in outcome.err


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


json_values = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
keys = ["sample_rate", "frequency", "datetime", "offset", "sample_start", "header_bytes", "dataset"]
fields = st.dictionaries(st.sampled_from([f"core:{key}" for key in keys]), json_values)


@given(fields, st.lists(fields, max_size=3) | json_values)
def test_any_metadata_is_read_or_refused(whole, captures):
    text = json.dumps({"global": META["global"] | whole, "captures": captures})
    try:
        metadata = parse_metadata(text, print)
    except ValueError:
        return
    assert (metadata.layout.dtype, metadata.header_bytes >= 0) == ("<i2", True)


@given(st.integers(0, 60), st.binary(max_size=8), st.integers(0, 100))
def test_any_damaged_wav_is_read_or_refused(tmp_path_factory, place, damage, length):
    data = wav(IQ[:14], 96_000)
    path = tmp_path_factory.getbasetemp() / "damaged.wav"
    path.write_bytes((data[:place] + damage + data[place + len(damage) :])[:length])
    try:
        with open_recording(path, warn=print) as recording:
            assert all(np.isfinite(block).all() for block in recording.blocks)
    except InputError:
        return


def test_a_pipe_is_read_and_a_warm_start_leaves_the_compiler_unloaded(rmode, save):
    data = quantise(IQ, "u1")
    options = ["--sample-format", "cu8", "--rate", "96000"]
    expected = rmode("toa", save("a.bin", data), *options).out
    script = (
        f"import sys, rmode_host.cli as c; c.main(['toa', '-', *{options}]);"
        "import numba; sys.exit('scipy.linalg' in sys.modules and numba.__version__[:5] == '0.68.')"
    )
    done = subprocess.run([sys.executable, "-c", script], input=data, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
    assert rows_of(done.stdout.decode()) == rows_of(expected)


def test_kernels_run_where_no_cache_can_be_written(save):
    # A file where a folder should be stops even the superuser.
    blocked = save("__pycache__", "")
    module = save(
        "kernel.py",
        "from rmode_host.ais.compiled import compiled\n"
        "@compiled\ndef double(x):\n    return 2 * x\nprint(double(21))\n",
    )
    env = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], str(blocked))
    assert subprocess.check_output([sys.executable, module], env=env, text=True) == "42\n"
