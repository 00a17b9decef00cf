import json
import math
from contextlib import suppress

import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from matplotlib.image import imread

from rmode_host.cli.predict.values import MAX_SWEEP, parse_ground, parse_segment, parse_sweep
from rmode_host.errors import InputError
from rmode_host.propagation import GROUNDS, Air, Ground, Segment, predict_loran
from rmode_host.utc import format_utc

MIDNIGHT = 1_773_792_000


@pytest.fixture
def predict(rmode):
    return lambda line, *more: rmode("predict", *line.split(), *more)


@pytest.fixture
def log(save):
    """Two hours either side of midnight: 5000 ns, a ramp of ±10 ns, and ±2 ns in turn."""
    lines = [
        f"{format_utc(MIDNIGHT + 20 * n + 10)},{5000 + (n + 0.5) / 36 + 2 * (-1) ** n}"
        for n in range(-360, 360)
    ]
    return save("log.csv", "\n".join(["utc,delay_ns", *lines, ""]))


def numbers(outcome, name):
    return [float(cell) for cell in outcome.column(name)]


def test_paper_2s_case_from_the_command_line(predict):
    outcome = predict(
        "sea --distance-m 9260:46300:37040 --tx-height-m 50 --rx-height-m 20 --water-c 28"
        " --salinity 32.54 --wind-m-s 15 --wave-m 4 --flat-earth"
    )
    expected = [-0.9215 * math.pi, -0.9845 * math.pi]
    assert numbers(outcome, "reflection_phase_rad") == pytest.approx(expected, abs=2e-4)
    assert numbers(outcome, "air_m") == pytest.approx(
        [9260 * 326.77e-6, 46300 * 326.77e-6], abs=1e-3
    )


def test_a_sweep_of_any_quantity_gives_the_rows_of_single_runs(predict):
    swept = predict("sea --distance-m 5000 --water-c -1:29:15").rows
    assert [row.pop("water_c") for row in swept] == ["-1.0", "14.0", "29.0"]
    assert swept == [predict(f"sea --distance-m 5000 --water-c {c}").rows[0] for c in (-1, 14, 29)]


def test_beyond_the_horizon_there_is_a_status_and_a_reason_but_no_number(predict):
    outcome = predict("sea --distance-m 60000 --format jsonl")
    row = json.loads(outcome.out)
    assert {name for name, cell in row.items() if cell is not None} == {"distance_m", "status"}
    assert row["status"] == "beyond-horizon"
    assert "the sea hides one antenna" in outcome.err


def test_the_fine_correction_is_nothing_under_the_measured_conditions(predict):
    [row] = predict("sea --distance-m 9207 --wind-m-s 12 --measured asf-m=41.2").rows
    assert (row["fine_m"], row["asf_m"]) == ("0.000", "41.200")


def test_the_fine_correction_is_only_what_has_changed(predict):
    outcome = predict("sea --distance-m 9207 --air-c 30 --measured air-c=5 --measured asf_m=40")
    change_m = 9207e-6 * (Air(30).refractivity - Air(5).refractivity)
    assert numbers(outcome, "fine_m") == pytest.approx([change_m], abs=1e-3)
    assert numbers(outcome, "asf_m") == pytest.approx([40 + change_m], abs=1e-3)


def test_a_measured_asf_is_carried_to_other_distances(predict):
    outcome = predict("sea --distance-m 4000:12000:4000 --measured distance-m=8000")
    excess_m = numbers(outcome, "excess_m")
    assert numbers(outcome, "fine_m") == pytest.approx(
        [m - excess_m[1] for m in excess_m], abs=2e-3
    )
    assert outcome.column("asf_m") == [""] * 3


def test_a_measured_path_that_the_model_cannot_predict_gives_no_correction(predict):
    outcome = predict("sea --distance-m 4000 --measured distance-m=80000 --measured asf-m=3")
    assert (outcome.column("fine_m"), outcome.column("asf_m")) == ([""], [""])
    assert "on the measured path" in outcome.err


def test_a_row_of_table_3_from_the_command_line(predict):
    outcome = predict("loran --distance-m 1361597.312 --refractive-index 1.000315 --k-factor 1.14")
    assert numbers(outcome, "pf_us") == pytest.approx([4543.230], abs=1e-3)
    assert numbers(outcome, "sf_asf_us") == pytest.approx([2.719], abs=1e-3)


def test_segments_give_the_path_and_its_length(predict):
    outcome = predict("loran --segment 100000:Land --segment 300000:4/70")
    path = [Segment(100e3, GROUNDS["land"]), Segment(300e3, Ground(4, 70))]
    assert numbers(outcome, "distance_m") == [400e3]
    assert numbers(outcome, "excess_m") == pytest.approx(
        predict_loran(400e3, path).excess_m, abs=1e-3
    )


def test_a_log_is_split_row_by_row(predict, log):
    outcome = predict("split", log)
    assert set(outcome.column("constant_ns")) == {"5000.000"}
    assert numbers(outcome, "noise_ns") == pytest.approx([2, -2] * 360, abs=0.1)


def test_a_log_is_summed_up_day_by_day(predict, log):
    outcome = predict("split --daily", log)
    assert outcome.column("date") == ["2026-03-17", "2026-03-18"]
    assert numbers(outcome, "slow_min_ns") == pytest.approx([-10, 0], abs=0.1)
    assert numbers(outcome, "slow_max_ns") == pytest.approx([0, 10], abs=0.1)
    assert numbers(outcome, "noise_rms_ns") == pytest.approx([2, 2], abs=0.01)


@pytest.mark.parametrize(
    "line", ["sea --distance-m 10000:60000:5000", "loran --distance-m 1e4:1e6:1e5", "split"]
)
def test_each_command_draws_its_curves(predict, log, tmp_path, line):
    assert predict(line, *[log] * (line == "split"), "--plot", tmp_path / "plot.png").rows
    red, _, blue, _ = imread(tmp_path / "plot.png").T
    assert (blue - red > 0.3).sum() > 500


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("sea --distance-m 0", "distance_m must lie between 10 and"),
        ("sea --distance-m nan", "--distance-m: 'nan' is not a number"),
        ("sea --distance-m 9,260", "is ambiguous"),
        ("sea --distance-m 1e3 --rx-height-m 0", "rx_height_m must lie between 1 and"),
        ("sea --distance-m 1e3 --water-c 288", "water_c must lie between -2 and 40, not 288"),
        ("sea --distance-m 1e3:2e3:1e-9", "limit of 10000 steps"),
        ("sea --distance-m 1e3:2e3", "FROM:TO:STEP"),
        ("sea --distance-m 1e3:2e3:10 --wave-m 1:2:1", "one option at a time"),
        ("sea --distance-m 1e3 --measured tide=2", "with one of distance-m"),
        ("sea --distance-m 1e3 --measured air-c=99", "--measured: air_c must lie"),
        ("sea --distance-m 1e3 --wave-m 1 --measured wind-m-s=9", "overrides the wind"),
        ("sea --distance-m 1e3 --plot results.csv", "must end in .png"),
        ("loran", "give --distance-m"),
        ("loran --distance-m 900", "distance_m must lie between 3000 and"),
        ("loran --distance-m 9e4 --ground mud", "'mud' is not a ground"),
        ("loran --distance-m 9e4 --k-factor nan", "k_factor must lie"),
        ("loran --distance-m 9e4 --segment 5e4:sea", "the segments end at 50000 m"),
        ("loran --segment 5e4:sea --ground land", "not both"),
    ],
)
def test_bad_input_is_refused_with_its_cause(predict, line, cause):
    assert cause in predict(line).refusal


@seed(0)
@settings(max_examples=50, deadline=None)
@given(st.integers(-999, 999), st.integers(0, 500), st.integers(1, 99))
def test_a_sweep_in_tenths_has_both_its_ends(first, count, step):
    text = f"{first / 10}:{(first + count * step) / 10}:{step / 10}"
    expected = [(first + n * step) / 10 for n in range(count + 1)]
    assert parse_sweep({"distance_m": text}).values == expected


@seed(0)
@settings(max_examples=200, deadline=None)
@given(st.lists(st.sampled_from([*"0159:/.,-e ", "1e308", "sea", "1e-320"]), max_size=9))
def test_any_text_is_read_within_its_limits_or_refused(pieces):
    text = "".join(pieces)
    with suppress(InputError):
        assert 1 <= len(parse_sweep({"distance_m": text}).values) <= MAX_SWEEP
    with suppress(InputError):
        assert parse_ground("--ground", text).conductivity_s_m > 0
    with suppress(InputError):
        assert math.isfinite(parse_segment(text).length_m)
