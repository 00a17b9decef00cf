import gzip
import json
import lzma

import numpy as np
import pytest
import sigmf
from hypothesis import given
from hypothesis import strategies as st
from rmode_host.files.sigmf_meta import parse_metadata

from rmode_host.errors import InputError
from tests.host.recordings.files import DATA, UTC, VALUES, meta, plain, read, tar, zipped

FRAMED = b"HEAD" + DATA[:1600] + b"BETWEEN" + DATA[1600:] + b"END"
FRAMES = [{"sample_start": 0, "header_bytes": 4}, {"sample_start": 400, "header_bytes": 7}]
FRAMED_META = meta(FRAMES, dataset="a.dat", trailing_bytes=3)
LITTER = {"a/._a.sigmf-meta": bytes(9), "a/._a.sigmf-data": bytes(9), "a/notes.txt": b"calm"}


@pytest.mark.parametrize("ending", ["sigmf", "sigmf.gz", "sigmf.xz", "sigmf.zip"])
def test_each_archive_that_the_library_writes_is_read_from_a_file_or_a_pipe(save, ending):
    data = save("a.sigmf-data", DATA)
    written = sigmf.SigMFFile(data_file=data, global_info=json.loads(meta())["global"])
    written.add_capture(0, {"core:frequency": 162e6, "core:datetime": "2026-03-18T13:28:00.5Z"})
    written.tofile(path := data.with_name(f"b.{ending}"))
    for found in read(path), read(path.read_bytes()):
        assert np.array_equal(found.values, VALUES)
        assert (found.layout.center_hz, found.layout.start) == (162e6, (UTC, 0.5))
    assert read(path).told == ""
    assert read(path).origins.endswith("2 x 16-bit signed, from its SigMF metadata")


def test_headers_and_trailers_are_passed_over_by_whichever_name(save):
    members = LITTER | {"a/a.dat": FRAMED, "a/a.sigmf-meta": FRAMED_META}
    archives = [tar(members), zipped(members), gzip.compress(tar(members))]
    paths = [save(f"{number}.sigmf", data) for number, data in enumerate(archives)]
    for path in save("a.sigmf-meta", FRAMED_META), save("a.dat", FRAMED), *paths:
        found = read(path)
        assert (np.array_equal(found.values, VALUES), found.told) == (True, "")


def test_a_header_that_is_not_declared_is_refused(save):
    save("a.wav", plain())
    with pytest.raises(InputError, match="core:header_bytes does not declare"):
        read(save("a.sigmf-meta", meta(dataset="a.wav")))


@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress])
def test_a_cut_off_archive_gives_what_it_holds_if_its_metadata_came_first(save, pack):
    members = {"a.sigmf-meta": meta(), "a.sigmf-data": DATA}
    cut = (lambda data: data[:3600]) if pack is bytes else (lambda data: pack(data)[:2000])
    found = read(save("a.sigmf", cut(tar(members))))
    assert len(found.values) > 300
    assert np.array_equal(found.values, VALUES[: len(found.values)])
    assert f"cut off after {len(found.values)} of its 1000 samples" in found.told
    with pytest.raises(InputError, match="cut off before"):
        read(save("a.sigmf", cut(tar(dict(reversed(members.items()))))))


def test_captures_past_the_end_of_the_data_show_that_it_is_cut_off(save):
    save("a.sigmf-data", DATA)
    found = read(save("a.sigmf-meta", meta([{}, {"sample_start": 1500}])))
    assert "cut off after 1000 of its 1500 samples" in found.told


gaps = st.dictionaries(
    st.integers(1, 999), st.integers(0, 50) | st.integers(10**4, 10**9), max_size=4
)


@given(gaps, st.sampled_from([0, 5000]), st.sampled_from([0, 10**18 + 1]))
def test_every_sample_keeps_its_time_across_any_gaps(tmp_path_factory, gaps, offset, counted):
    true_index = np.arange(1000) + np.cumsum([gaps.get(sample, 0) for sample in range(1000)])
    captures = [
        {"sample_start": offset + sample, "global_index": counted + int(true_index[sample])}
        for sample in [0, *sorted(gaps)]
    ]
    path = tmp_path_factory.getbasetemp() / "gaps.sigmf"
    path.write_bytes(tar({"a.sigmf-meta": meta(captures, offset=offset), "a.sigmf-data": DATA}))
    found = read(path)
    index = np.flatnonzero(found.values.any(axis=1))
    assert np.array_equal(found.values[index], VALUES)
    lost_s = np.zeros(len(index))
    for each in found.breaks:
        lost_s[index >= each.sample] = each.lost_s
    assert np.abs(index + lost_s * 96_000 - true_index).max() < 1e-4
    assert bool(found.told) == any(gaps.values())


json_values = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5)
keys = ["sample_rate", "frequency", "datetime", "offset", "sample_start", "header_bytes"]
keys += ["dataset", "global_index", "trailing_bytes"]
fields = st.dictionaries(st.sampled_from(keys), st.integers(0, 2000) | json_values, max_size=3)


@given(fields, st.lists(fields, max_size=3))
def test_any_metadata_is_read_or_refused(whole, captures):
    try:
        found = read(tar({"a.sigmf-meta": meta(captures, **whole), "a.sigmf-data": DATA}))
    except InputError:
        return
    assert found.layout.dtype == "<i2"
    assert np.count_nonzero(found.values.any(axis=1)) <= len(VALUES)


def test_the_released_parser_offers_only_what_one_run_of_samples_can_honour():
    first = {"datetime": "2026-03-18T13:28:00.250000000000000000Z", "header_bytes": 4}
    layout, *rest = parse_metadata(meta([first], trailing_bytes=3).decode(), print)
    assert (layout.start, rest) == ((UTC, 0.25), [None, 4, 3])
    gap = meta([first, {"sample_start": 5, "global_index": 6}]).decode()
    assert parse_metadata(gap, print).layout.start is None
    with pytest.raises(ValueError, match="headers between"):
        parse_metadata(FRAMED_META.decode(), print)
