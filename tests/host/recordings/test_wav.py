import io
import struct
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rmode_host.files.samples import read_blocks
from rmode_host.files.wav import read_wav_header

from rmode_host.recordings.recording import open_recording
from rmode_host.recordings.stream import ByteStream
from rmode_host.recordings.wav_chunks import find_chunk, parse_auxi
from tests.host.ais.scenes import chunk
from tests.host.recordings.files import (
    DATA,
    UTC,
    VALUES,
    Trickle,
    auxi,
    fmt,
    kiwi,
    plain,
    read,
    riff,
)

NOTES = chunk(b"LIST", b"INFOISFT\5\0\0\0rmode")
STAMPS = [(number, 604_799 + number // 5, number % 5 * 10**7) for number in range(10)]
XML = '<?xml version="1.0"?><SDR-XML-Root><Definition RadioCenterFreq="161950000" UTCSeconds="{}"/>'


@pytest.fixture(params=["file", "pipe"])
def load(request, save):
    return lambda data: read(save("a.wav", data) if request.param == "file" else data)


def long_form(magic, length):
    sizes = chunk(b"ds64", struct.pack("<QQQI", 0, length, 0, 0))
    return riff(sizes, fmt(), chunk(b"data", DATA, 0xFFFFFFFF), NOTES, magic=magic)


@pytest.mark.parametrize(
    "data",
    [
        pytest.param(plain(after=NOTES + chunk(b"cue ", bytes(4))), id="notes after"),
        pytest.param(long_form(b"RF64", len(DATA)), id="RF64"),
        pytest.param(long_form(b"BW64", len(DATA)), id="BW64"),
        pytest.param(riff(fmt(), chunk(b"note", b"odd")[:-1], plain()[36:])[:-1], id="no padding"),
        pytest.param(riff(fmt(12), plain()[36:]), id="12 bits in 16"),
        pytest.param(riff(fmt()[:-4] + b"\x20\0\x10\0", plain()[36:]), id="align in bits"),
        pytest.param(riff(fmt(), chunk(b"data", b""), plain()[36:]), id="empty chunk first"),
    ],
)
def test_sound_files_give_their_samples_and_no_warning(load, data):
    found = load(data)
    assert (found.values.tolist(), found.told, found.rate_hz) == (VALUES.tolist(), "", 96_000)


@pytest.mark.parametrize(
    "store",
    [lambda v: v, lambda v: v << 8, lambda v: v & 0xFFFFFF],
    ids=["low", "high", "unsigned"],
)
def test_24_bits_in_32_wherever_they_lie(load, store):
    found = load(riff(fmt(24, 4), chunk(b"data", store(VALUES.astype("<i4")).tobytes())))
    assert np.array_equal(found.values / (found.values[0, 0] / VALUES[0, 0]), VALUES)


@pytest.mark.parametrize("length", [0, 400, 401, 5000, 0x7FFFF000, 0xFFFFFFFF])
@pytest.mark.parametrize("after", [b"", NOTES, auxi(1)], ids=["end", "notes", "auxi"])
def test_a_wrong_length_loses_no_sample_and_adds_none(load, length, after):
    found = load(plain(length=length, after=after))
    assert np.array_equal(found.values, VALUES)
    assert found.told or found.seconds is None


def test_a_length_that_wrapped_at_4_gib_is_read_past(tmp_path):
    with (path := tmp_path / "a.wav").open("wb") as file:
        file.write(plain(length=400))
        file.truncate(44 + 400 + (1 << 32))
    with open_recording(path, warn=print) as recording:
        assert recording.seconds == (100 + (1 << 30)) / 96_000
        assert np.array_equal(next(recording.blocks)[:1000], VALUES)


@pytest.mark.parametrize("tag", [b"TAG" + bytes(125), b"ID3\4\0" + bytes(123)], ids=["v1", "v2"])
def test_a_tag_after_the_file_is_counted_and_not_read(load, tag):
    found = load(plain() + tag)
    assert np.array_equal(found.values, VALUES)
    assert "128 bytes that are in no chunk are left out" in found.told


@pytest.mark.parametrize("length", [None, 0, 3000, 0xFFFFFFFF])
def test_joined_files_are_read_on_whatever_the_first_says_of_its_length(load, length):
    found = load(plain(DATA[:1600], length) + plain(DATA[1600:]))
    assert np.array_equal(found.values, VALUES)
    assert [(each.sample, each.exact) for each in found.breaks] == [(0, True), (400, False)]
    assert "joined on at sample 400" in found.told


def test_a_file_cut_in_a_sample_does_not_swap_i_and_q_in_the_next(load):
    assert np.array_equal(load(plain()[:-2] + plain()).values[1000:], VALUES)


def test_a_joined_file_may_be_tuned_elsewhere_but_not_have_another_rate(load):
    first, second = (riff(fmt(), auxi(hertz), plain()[36:]) for hertz in (162_000_000, 156_800_000))
    assert load(first + second).breaks[1].retuned_hz == -5_200_000
    found = load(plain() + riff(fmt(rate_hz=48_000), plain()[36:]))
    assert np.array_equal(found.values, VALUES)
    assert "left out, after sample 1000: the rate or the sample format changes" in found.told


@pytest.mark.parametrize(
    "note",
    [
        auxi(161_950_000),
        *(
            chunk(b"auxi", XML.format(UTC).encode(code))
            for code in ("utf-8", "utf-16-le", "utf-16")
        ),
    ],
    ids=["binary", "utf-8", "utf-16-le", "utf-16"],
)
def test_either_kind_of_auxi_gives_the_tuning_from_either_end(save, note):
    for data in riff(fmt(), note, plain()[36:]), plain(after=note):
        found = read(save("HDSDR_20260318_132800Z_162000kHz_RF.wav", data))
        assert (found.layout.center_hz, found.layout.start) == (161.95e6, None)
        assert "161.95 MHz, from its auxi chunk" in found.origins
        assert "its name says 162 MHz" in found.told
    assert parse_auxi(note[8:]).rough_utc == UTC


@given(st.binary(max_size=60))
def test_any_auxi_gives_a_tuning_above_zero_or_none(body):
    assert (parse_auxi(body).center_hz or 1) > 0


def test_kiwi_stamps_come_raw_with_the_sample_that_they_time(load):
    found = load(kiwi(STAMPS))
    assert np.array_equal(found.values, VALUES)
    assert list(found.stamps) == [(100 * number, *each) for number, each in enumerate(STAMPS)]
    assert (found.layout.stamped, found.layout.is_iq, found.told) == (True, True, "")
    assert found.seconds in (0.1, None)


def test_a_block_that_a_kiwi_dropped_is_a_break_and_a_new_week_is_none(load):
    times_ms = [604_799_950 + 10 * (number + (number >= 7)) for number in range(10)]
    found = load(kiwi([(0, ms // 1000 % 604_800, ms % 1000 * 10**6) for ms in times_ms]))
    assert found.breaks[1:] == [(700, pytest.approx(0.01), False, 0)]


def test_a_damaged_kiwi_chunk_costs_only_its_own_samples(load):
    data = bytearray(kiwi(STAMPS))
    data[36 + 3 * 426] = 0
    found = load(bytes(data))
    assert np.array_equal(found.values, np.delete(VALUES, range(300, 400), 0))
    assert found.stamps[3] == (300, *STAMPS[4])
    assert "426 bytes that are in no chunk" in found.told


def test_a_long_kiwi_file_takes_no_more_memory_than_a_short_one(save):
    def peak_bytes(repeats):
        path = save("a.wav", kiwi(STAMPS) + kiwi(STAMPS[:1] * 10)[36:] * repeats)
        tracemalloc.start()
        with open_recording(path, warn=print) as recording:
            for _ in recording.blocks:
                recording.stamps.clear()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    assert peak_bytes(200) < 1.2 * peak_bytes(30)


@given(st.lists(st.integers(0, len(DATA)), max_size=5))
def test_samples_may_be_cut_into_data_chunks_anywhere(cuts):
    edges = [0, *sorted(cuts), len(DATA)]
    parts = [chunk(b"data", DATA[a:b]) for a, b in pairwise(edges)]
    found = read(riff(fmt(), *parts))
    assert (np.array_equal(found.values, VALUES), found.told) == (True, "")


@given(st.integers(0, 200), st.integers(1, 70))
def test_a_header_is_found_however_a_pipe_cuts_it(place, step):
    stream = ByteStream(io.BufferedReader(Trickle(DATA[:place] + plain(), step)), print)
    assert b"".join(stream.pieces(None, find_chunk)) == DATA[:place]


@pytest.mark.parametrize(
    ("data", "count", "warning"),
    [
        (plain(after=NOTES), 1000, ""),
        (plain(length=0), 1000, "gives 0 bytes"),
        (kiwi(STAMPS), 100, "only the first"),
    ],
    ids=["whole", "no length", "kiwi"],
)
def test_the_released_pair_of_functions_still_reads_a_wav(data, count, warning):
    file, told = io.BytesIO(data), []
    blocks = list(read_blocks(file, read_wav_header(file, told.append), 300, told.append))
    assert np.array_equal(np.concatenate(blocks), VALUES[:count])
    assert [warning in each for each in told] == [True] * bool(warning)
