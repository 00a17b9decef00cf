from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rmode_host.beacon import read_beacon_settings
from rmode_host.errors import InputError
from tests.sim.command import rmode

EXAMPLE = (Path(__file__).parents[3] / "examples" / "beacon.toml").read_text()
PAYLOAD = 'payload = "803t4l@00E9=ClA5"'


def read(folder, text, encoding="utf-8"):
    (folder / "beacon.toml").write_text(text, encoding)
    return read_beacon_settings(folder / "beacon.toml")


def test_check_lists_a_minutes_slots(capsys, tmp_path):
    read(tmp_path, EXAMPLE.replace(PAYLOAD, f'payload = "8{"0" * 167}"'))
    rows = rmode(capsys, "beacon", tmp_path / "beacon.toml", "--check").rows
    assert len(rows) == 60 + 6 + 1
    assert rows[2] == {"slot": "30", "slots": "5", "kind": "ais", "if_hz": "642500.000"}


def test_a_file_saved_on_windows_in_other_letters_is_the_same(tmp_path):
    saved = EXAMPLE.replace('"vdes"', '"VDES"').replace("mmsi", "MMSI").replace("\n", "\r\n")
    assert read(tmp_path, saved, "utf-16") == read(tmp_path, EXAMPLE)


def test_a_sequence_is_found_beside_the_file_and_the_default_follows_the_name(tmp_path):
    def sent(text):
        beacon = read(tmp_path, text)
        return beacon.pattern(beacon.burst[0], 0, 0).bits[150:-64]

    (tmp_path / "lingjing.txt").write_text("01" * 1877)
    assert sent(EXAMPLE.replace("# sequence", "sequence")) == (0, 1) * 1877
    assert sent(EXAMPLE) != sent(EXAMPLE.replace('"Lingjing"', '"Other"'))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("version = 1", "version = 2\nnew = 1", "of version 2, and this release reads 1"),
        ("version = 1", "", "version is missing"),
        ("slots = [20]", "slots = [85]", "number 2 overlaps number 1 in slot 85"),
        ("slots = [20]", "slots = [20, 395]", "number 2 overlaps itself"),
        ("slots = [20]", "slots = [2250]", "number 2 slots number 1 '2250' should be less"),
        ("slots = [20]", "slots = 20", "must be a list"),
        ("every = 375", "every = 376", "does not divide 2250"),
        ("if_hz = 455000", "if_hz = 10.7e6", "between 400000 and 4600000 Hz"),
        ("if_hz = 455000", "if_hz = nan", "between 400000 and 4600000 Hz"),
        ("if_hz = 455000", PAYLOAD, 'has payload, which is for kind = "ais"'),
        ("mmsi =", "# mmsi =", "Message 4 needs mmsi, lat and lon"),
        ('# sequence = "lingjing.txt', 'sequence = "beacon.toml', "is not 0 or 1"),
        (PAYLOAD, "", "number 3 needs a payload"),
        (PAYLOAD, 'payload = "!AIVDM,1,1"', "is not six-bit text"),
        (PAYLOAD, f'payload = "{"0" * 210}"', "more than 5 slots"),
    ],
    ids=lambda text: text[:20],
)
def test_a_faulty_file_is_refused_with_its_cause(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"beacon.toml: .*{cause}"):
        read(tmp_path, EXAMPLE.replace(old, new))


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.sampled_from([line for line in EXAMPLE.splitlines() if " = " in line]),
    st.sampled_from(["0", "-1", "1e99", "true", '""', '"x"', "[]", "[[1]]", "{a=1}", "2026-01-01"]),
)
def test_any_value_is_taken_or_refused_in_words(tmp_path_factory, line, value):
    with suppress(InputError):
        text = EXAMPLE.replace(line, f"{line.split(' = ')[0]} = {value}")
        assert read(tmp_path_factory.getbasetemp(), text).burst
