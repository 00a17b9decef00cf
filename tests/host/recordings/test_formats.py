import bz2
import gzip
import io
import lzma

import numpy as np
import pytest
import soundfile
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.errors import InputError
from rmode_host.recordings.names import parse_name
from tests.host.recordings.files import (
    DATA,
    UTC,
    VALUES,
    auxi,
    kiwi,
    meta,
    npy,
    plain,
    read,
    sdriq,
    tar,
    zipped,
)

COMPLEX = VALUES[:, 0] + 1j * VALUES[:, 1]


def sound(container, values=VALUES, **options):
    soundfile.write(file := io.BytesIO(), values, 96_000, format=container, **options)
    return file.getvalue()


FILES = {
    "wav": plain(after=auxi(162_000_000)),
    "kiwi": kiwi([(0, 0, 0)] * 10),
    "sdriq": sdriq(),
    "sdriq24": sdriq(VALUES.astype("<i4").tobytes(), 24),
    "npy": npy(COMPLEX.astype("<c8")),
    "npy16": npy(COMPLEX.astype(">c16")),
    "npy columns": npy(VALUES),
    "npy transposed": npy(VALUES.T),
    "gz": gzip.compress(plain(), mtime=0),
    "xz": lzma.compress(sdriq()),
    "bz2": bz2.compress(plain()),
    "zip": zipped({"a.wav": plain(), "__MACOSX/._a.wav": b"x"}),
    "sigmf": tar({"a.sigmf-meta": meta(), "a.sigmf-data": DATA})[:5536],
    "flac": sound("FLAC"),
    "w64": sound("W64"),
    "aiff": sound("AIFF"),
    "rifx": sound("WAV", endian="BIG"),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_header_is_known_by_its_bytes_and_never_read_as_samples(save, kind):
    for source in save("a.raw", FILES[kind]), FILES[kind]:
        found = read(source, "cu8", 96_000)
        scale = 32_768 if np.abs(found.values).max() <= 1 else 1
        assert np.array_equal(scale * found.values, VALUES)
        assert "--sample-format is not used" in found.told


@pytest.mark.parametrize("kind", FILES)
def test_no_file_that_is_cut_off_stops_in_silence(save, kind):
    try:
        found = read(save("a", FILES[kind][: len(FILES[kind]) // 2 | 1]), rate_hz=96_000)
    except InputError as error:
        told = str(error)
    else:
        told = found.told
    assert "cut off" in told


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=30)
@given(st.integers(0, 140) | st.integers(0, 4000), st.binary(min_size=1, max_size=6), st.booleans())
def test_any_damaged_file_is_read_or_refused(tmp_path_factory, kind, place, damage, piped):
    data = FILES[kind][:place] + damage + FILES[kind][place + len(damage) :]
    path = tmp_path_factory.getbasetemp() / "damaged"
    path.write_bytes(data)
    try:
        found = read(data if piped else path, rate_hz=96_000)
    except InputError:
        return
    assert np.isfinite(found.values).all()


def test_a_flac_that_was_streamed_or_cut_gives_its_whole_frames(save):
    data = bytearray(sound("FLAC", np.tile(VALUES, (20, 1))))
    found = read(save("a.flac", bytes(data[: len(data) // 2])))
    assert np.array_equal(32_768 * found.values[:8000], np.tile(VALUES, (8, 1)))
    assert "of its 20000 samples" in found.told
    data[22:26] = bytes(4)  # Its count of samples, which a live encoder cannot know.
    found = read(save("a.flac", bytes(data)))
    assert (len(found.values), found.told) == (20_000, "")


def test_no_sample_of_a_damaged_flac_is_given_out_of_its_place(save):
    values = np.random.default_rng(2).integers(-3000, 3000, (20_000, 2)).astype("<i2")
    data = sound("FLAC", values)
    assert len(read(save("a.flac", data + b"TAG" + bytes(125))).values) == 20_000
    found = read(save("a.flac", data[:30_000] + bytes(9) + data[30_009:]))
    assert np.array_equal(32_768 * found.values, values[:8192])
    assert "what follows sample 8192 is left out" in found.told


@pytest.mark.parametrize("time", [UTC, UTC * 1000 + 250])
def test_sdrangel_gives_rate_and_tuning_and_no_time_to_range_by(time):
    found = read(sdriq(DATA[:1600], time=time) + sdriq(DATA[1600:]))
    assert np.array_equal(found.values, VALUES)
    assert (found.rate_hz, found.layout.center_hz) == (96_000, 162.025e6)
    assert (found.layout.start, found.layout.rough_utc) == (None, UTC)
    assert "joined on at sample 400" in found.told


def test_a_second_array_or_flac_in_one_file_is_counted(save):
    twice = save("a.flac", 2 * sound("FLAC", np.tile(VALUES, (20, 1))))
    assert "that follow sample 20000 are left out" in read(twice).told
    assert "4128 bytes after its first array" in read(2 * npy(VALUES), rate_hz=96_000).told


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("a.cu8.zst", b"\x28\xb5\x2f\xfd" + DATA, "zstd"),
        ("a.mat", b"MATLAB 5.0 MAT-file" + DATA, "MATLAB"),
        ("a.ogg", sound("OGG"), "lossy"),
        ("a.sdriq", b"\1" + sdriq()[1:], "good CRC"),
        ("a.npy", npy(np.ascontiguousarray(VALUES.T)), r"shape \(2, 1000\)"),
        ("a.npy", npy(np.array(["text"])), "holds str"),
        ("a.json", meta(), "give a .sigmf-meta"),
        ("a.zip", zipped({"a.wav": plain(), "b.wav": plain()}), "exactly one recording"),
        ("a.gz", gzip.compress(gzip.compress(FILES["gz"])), "packed several times"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_refused_by_its_name(save, name, data, cause):
    with pytest.raises(InputError, match=cause):
        read(save(name, data), "cs16", 96_000)


@pytest.mark.parametrize(
    ("name", "center_hz", "rate_hz", "utc"),
    [
        ("HDSDR_20260318_132800Z_161950kHz_RF.wav", 161.95e6, None, UTC),
        ("SDRuno_20260318_132800Z_100kHz.wav", 100e3, None, UTC),
        ("SDRconnect_IQ_20260318_132800_162000000HZ.wav", 162e6, None, UTC),
        ("13-28-00_162025000Hz.wav", 162.025e6, None, None),
        ("baseband_100000Hz_13-28-00_18-03-2026.wav", 100e3, None, UTC),
        ("18-Mar-2026 132800.123 161.975MHz 000.wav", 161.975e6, None, None),
        ("gqrx_20260318_132800_162025000_250000_fc.raw", 162.025e6, 250e3, UTC),
        ("2026-03-18_13-28-00_2400000SPS_162000000Hz.cs16", 162e6, 2.4e6, UTC),
        ("20260318T132800Z_100000_G4FUI_iq.wav", 100e3, None, UTC),
        ("20260318T132800Z_100000_iq.wav", 100e3, None, UTC),
        ("g001_161.975M_250k.cu8", 161.975e6, 250e3, None),
        ("harbour 162,025 MHz 2.4MHz.cu8", 162.025e6, None, None),
        ("harbour_96kHz.wav", None, None, None),
        ("161.975MHz and 162.025MHz.wav", None, None, None),
        ("harbour_20260318T132800Z.wav", None, None, UTC),
    ],
)
def test_names(name, center_hz, rate_hz, utc):
    named = parse_name(name)
    assert (named.center_hz, named.rate_hz, named.rough_utc) == (center_hz, rate_hz, utc)


words = st.sampled_from(
    ["gqrx", "20260318", "99999999", "132800Z", "0", "162.5", "kHz", "fc", "iq"]
)


@given(st.lists(words | st.sampled_from("_T.-") | st.text(max_size=3), max_size=12))
def test_any_name_gives_figures_above_zero_or_none(parts):
    named = parse_name("".join(parts))
    assert all(hertz is None or 0 < hertz < 1e22 for hertz in (named.center_hz, named.rate_hz))


def test_a_name_serves_through_packing_and_options_overrule_it(save):
    data = gzip.compress(VALUES.astype("<f4").tobytes())
    path = save("gqrx_20260318_132800_162025000_250000_fc.raw.gz", data)
    assert np.array_equal(read(path).values, VALUES)
    assert read(path, center_hz=162e6).origins == (
        "tuned to 162 MHz, from --center-hz;"
        " 250000 samples a second, 2 x 32-bit float, from its name"
    )
