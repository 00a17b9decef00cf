"""Reading records of a PPS's error."""

import gzip
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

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
        ("pps.txt", b"phase\n#DIV/0!\n2e-9\n", "line 2: '#DIV/0!' is not a number"),
        ("pps.txt", b"about 1e-9\n2e-9\n", "line 1: 'about 1e-9' is not a number"),
        ("pps.txt", b"1e-9\ntimeout\n", "line 2: 'timeout' is not a number"),
        ("pps.txt", b"1e-9\n1 2e-9\n", "line 2: .* not as many columns"),
        ("pps.dat", b"Type: Phase\nTau: 1.0e+01\n1e-9\n", "line 2: 'Tau.* not one value a second"),
        ("pps.dat", b"# tau0 = 0.1 s\n1e-9\n", "line 1: .* not one value a second"),
        ("pps.tim", b'DBL 0x0 "Sample Interval" 10.0\nTIC 1\n1e-9\n', "not one value a second"),
        ("pps.frd", b"Type: Frequency\nTau: 1\n1e-9\n", "line 1: 'Type: Frequency' is not phase"),
        ("pps.csv", b"MJD,Frequency\n61117.0,1e-9\n", "line 1: .* is not phase"),
        ("pps.txt", b"# period (seconds)\n1.000000001 chA\n", "line 1: .* is not phase"),
        ("pps.txt", b"0 1e-9\n10 2e-9\n20 3e-9\n", "not one a second"),
        ("pps.txt", b"0.0 1e-9\n0.1 2e-9\n", "line 2: is not a second or more after"),
        ("pps.txt", b"0.1 chA\n0.1 TI(A->B)\n", "mixes chA, intervals"),
        ("pps.txt", b"1e-9\n" + b"nan\n" * 11 + b"1e-9\n", "a gap of 11 s"),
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


def ticc(second, late_ps, channel):
    whole, picoseconds = divmod(second * 10**12 + late_ps, 10**12)
    return f"{whole}.{picoseconds:012} ch{channel}"


FORMS = {
    "wrapped": ("", lambda n, ps: f"{ps * 1e-12 % 1:+.14E}" if ps else "+9.91E+37"),
    "nanoseconds": ("Phase (ns)", lambda n, ps: f"{ps / 1000}" if ps else "NaN"),
    "TICC interval": (
        "# time interval",
        lambda n, ps: f"{ps / 1e12:.12f} TI(A->B)" if ps else "nan",
    ),
    "TICC stamps": ("# timestamp", lambda n, ps: ticc(9**8 + n, ps, "A") if ps else ""),
    "TICC wrap": ("", lambda n, ps: ticc(95 + n, ps, "B").zfill(20)[1:] if ps else ""),
    "TICC pair": (
        "",
        lambda n, ps: "\n".join(
            [ticc(n, 5 * 10**11, "A"), ticc(n, 5 * 10**11 + ps, "B") if ps else ""]
        ),
    ),
    "Stable32": ("File: a.phd\nType: Phase\nTau: 1.0e+00\n# Header End", lambda n, ps: f"{ps}e-12"),
    "MJD": ("", lambda n, ps: f"{61117 + n / 86400:.8f} {ps}e-12" if ps else ""),
    "dated": ("utc,phase", lambda n, ps: f"2026-03-18 12:00:{n:02},{ps}.0e-12" if ps else ""),
    "TimeLab": (
        '; a note\nDBL "Sample Interval" 1.0\nTIC 9',
        lambda n, ps: f"{ps}e-12" if ps else "nan",
    ),
}


@pytest.mark.parametrize("form", FORMS)
@settings(max_examples=15)
@given(st.lists(st.integers(-(10**6), 10**6).filter(bool), min_size=8, max_size=20), st.data())
def test_each_form_gives_the_pulses_and_the_gap(tmp_path_factory, form, late_ps, data):
    late_ps[data.draw(st.integers(1, len(late_ps) - 2))] = 0
    heading, spell = FORMS[form]
    path, warnings = tmp_path_factory.getbasetemp() / "pps.txt", []
    path.write_text("\n".join([heading, *(spell(*each) for each in enumerate(late_ps))]))
    record = read_pps_record(path, keep_gaps=True, warn=warnings.append)
    np.testing.assert_allclose(record * 1e12, [ps or np.nan for ps in late_ps], atol=0.01)
    assert f"1 of {len(late_ps)} pulses are missing" in warnings[0]


def test_days_with_few_decimals_make_no_gaps(tmp_path):
    (path := tmp_path / "a").write_text(
        "".join(f"{61117 + n / 86400:.5f} 1e-9\n" for n in range(99))
    )
    assert read_pps_record(path, keep_gaps=True).tolist() == [1e-9] * 99


def test_a_short_gap_is_bridged_for_those_who_need_every_second(tmp_path):
    (path := tmp_path / "a").write_text("1e-9\nnan\n#N/A\n4e-9\n")
    assert read_pps_record(path) * 1e9 == pytest.approx([1, 2, 3, 4])


@given(st.lists(st.sampled_from([*"01.,e- \n;", "nan", " chA", " chB", "61117", "Tau:", "1e308"])))
def test_any_text_gives_pulses_or_a_refusal(tmp_path_factory, pieces):
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_text("".join(pieces))
    with suppress(InputError):
        assert (abs(read_pps_record(path)) <= 1).all()


def test_the_gps_record_has_its_published_length_and_allan_deviation():
    late_s = read_pps_record(shared_file("data/clock/gps_1pps_phase_data.txt.gz"))
    assert len(late_s) == 241_218
    assert np.sqrt(np.mean(np.diff(late_s, 2) ** 2) / 2) == pytest.approx(
        6.1244e-9, rel=1e-4, abs=0
    )
