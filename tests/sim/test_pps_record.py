"""Reading records of a PPS's error."""

import gzip

import numpy as np
import pytest

from rmode_host.errors import InputError
from rmode_sim.clock.pps_record import read_pps_record
from tests.shared import shared_file

PLAIN = "# a counter's log\n+2.5E-007\n-1e-9\n0.000000003\n"
# With the time in it, test IDs would differ from one worker to the next.
PACKED = gzip.compress(PLAIN.encode(), mtime=0)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("pps.txt", PLAIN.encode()),
        ("pps.txt.gz", PACKED),
        ("pps.txt", PLAIN.replace("\n", "\r\n").encode("utf-16")),
        ("pps.txt", PLAIN.replace("\n", "\r").encode("utf-8-sig")),
        (
            "pps.csv",
            'Lab at 20 °C\nphase (s);\n2,5E-07;\n\n"-1E-09";\n0,000000003;'.encode("cp1252"),
        ),
        ("pps.txt", b"  2.5e-7  # first\n% a note\n\t-1e-9\n3e-9,\n\x1a"),
    ],
)
def test_a_record_reads_the_same_however_it_was_saved(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert read_pps_record(tmp_path / name).tolist() == [2.5e-7, -1e-9, 3e-9]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("pps.txt", b"# nothing\n", "holds no values"),
        ("pps.txt", b"1e-9\nNaN\n2e-9\n", "line 2: 'NaN' is not a number"),
        ("pps.txt", b"nan\n2e-9\n", "line 1: 'nan' is not a number"),
        ("pps.txt", b"phase\n#DIV/0!\n2e-9\n", "line 2: '#DIV/0!' is not a number"),
        ("pps.txt", b"about 1e-9\n2e-9\n", "line 1: 'about 1e-9' is not a number"),
        ("pps.txt", b"1e-9\ntimeout\n", "line 2: 'timeout' is not a number"),
        ("pps.txt", b"1e-9\n#N/A\n2e-9\n", "line 2: '#N/A' is not a number"),
        (
            "pps.txt",
            b"0 1e-9\n1 2e-9\n",
            "line 1: '0 1e-9' is not a number; a record has one value",
        ),
        ("pps.txt", b"276.8\n", "line 1: '276.8' is too large .* in seconds"),
        ("pps.gz", PACKED[:-9], "not a whole gzip file"),
        ("pps.gz", PLAIN.encode(), "not a whole gzip file"),
        pytest.param("pps.gz", gzip.compress(b"a" * 10**6, mtime=0), "line 1: .* limit", id="long"),
    ],
)
def test_a_faulty_record_is_refused_with_its_line(tmp_path, name, content, cause):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}.*{cause}"):
        read_pps_record(tmp_path / name)


def test_the_gps_record_has_its_published_length_and_allan_deviation():
    late_s = read_pps_record(shared_file("data/clock/gps_1pps_phase_data.txt.gz"))
    assert len(late_s) == 241_218
    assert np.sqrt(np.mean(np.diff(late_s, 2) ** 2) / 2) == pytest.approx(
        6.1244e-9, rel=1e-4, abs=0
    )
