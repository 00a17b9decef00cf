import pytest

from tests.sim.command import rmode


@pytest.fixture
def record(tmp_path):
    path = tmp_path / "pps.txt"
    path.write_text("# late by a cable\n" + "2.7e-7\n2.8e-7\n" * 800)
    return path


def test_it_locks_to_the_record_and_holds_over(capsys, record, tmp_path):
    plot = tmp_path / "clock.png"
    result = rmode(capsys, "sim", "clock", record, "--outage", 1400, 1500, "--plot", plot)
    assert [row["second"] for row in result.rows] == [str(n) for n in range(1600)]
    states = [result.rows[n]["state"] for n in (0, 100, 1399, 1450, 1599)]
    assert states == ["coarse", "fine", "locked", "holdover", "locked"]
    assert float(result.rows[-1]["error_ns"]) == pytest.approx(275, abs=5)
    assert (result.rows[1450]["phase_error_ns"], result.rows[1450]["holdover_s"]) == ("", "51")
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_the_cable_delay_is_taken_off_and_both_engines_agree(capsys, record):
    command = "sim", "clock", record, "--cable-delay-ns", 275, "--seed", 3
    rows = rmode(capsys, *command).rows
    assert float(rows[-1]["error_ns"]) == pytest.approx(0, abs=5)
    assert rmode(capsys, *command, "--engine", "model").rows == rows


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--outage", 20, 10], "from second 20 to second 10"),
        (["--outage", 1600, 1700], "past the record's 1600 seconds"),
        (["--cable-delay-ns", 1e6], "cable delay must lie within"),
        (["--adev", -1], "adev_1s must lie between"),
        (["--plot", "nowhere/clock.png"], "there is no folder nowhere"),
    ],
)
def test_bad_options_get_their_cause(capsys, record, options, cause):
    result = rmode(capsys, "sim", "clock", record, *options)
    assert (result.status, result.rows) == (2, [])
    assert cause in result.messages
