"""`rmode bench` tells a met target from a missed one."""

import math
from threading import Event

import pytest

from rmode_host.link import Measurement
from rmode_sim.bench import BenchOptions, Figure, Target, measure_group
from rmode_sim.bench.receiver.runs import Outcome, Trial, run_trials
from rmode_sim.parallel import map_on_all_cores
from tests.shared import shared_file
from tests.sim.command import rmode

NS_PER_M = 1e9 / 299_792_458


def receiver_with(monkeypatch, group, error_m, sigma_m=1.0):
    """The group's figures for a receiver with these errors; None is a second that is not valid."""

    def second_of(trial, second):
        error = error_m(trial, second)
        if error is None:
            return Measurement(second, "S1", False, doubts="unsettled")
        delay_ns = trial.delay_ns + (trial.speed_m_s * (second + 0.5) + error) * NS_PER_M
        return Measurement(second, "S4", True, delay_ns, sigma_m * NS_PER_M)

    def pretend(title, trials, options):
        return [Outcome(t, [second_of(t, n) for n in range(t.seconds)]) for t in trials]

    monkeypatch.setattr(f"rmode_sim.bench.receiver.{group}.run_trials", pretend)
    return {figure.name: figure for figure in measure_group(group, BenchOptions())}


@pytest.mark.parametrize(
    "group", ["noiseless", "scatter", "acquisition", "weak", "rejection", "motion"]
)
def test_a_receiver_that_is_never_valid_misses_a_target_in_every_group(monkeypatch, group):
    figures = receiver_with(monkeypatch, group, lambda trial, second: None)
    assert "missed" in [figure.verdict for figure in figures.values()]


def test_a_receiver_that_is_always_valid_misses_every_rejection_target(monkeypatch):
    figures = receiver_with(monkeypatch, "rejection", lambda trial, second: 0.0)
    assert [figure.verdict for figure in figures.values()] == ["missed"] * 3


def test_scatter_is_taken_about_the_truth_and_sigma_against_it(monkeypatch):
    figures = receiver_with(monkeypatch, "scatter", lambda trial, second: 0.37, sigma_m=0.185)
    scatter = figures["scatter, narrow, 85 dB-Hz, 200 kHz"]
    sigma = figures["reported sigma, narrow, 85 dB-Hz, 200 kHz"]
    assert (scatter.measured, scatter.verdict) == (pytest.approx(2, rel=0.005), "missed")
    assert (sigma.measured, sigma.verdict) == (pytest.approx(0.5), "missed")


def test_a_wait_runs_to_the_end_of_the_first_valid_second(monkeypatch):
    figures = receiver_with(monkeypatch, "acquisition", lambda _, second: 0 if second > 4 else None)
    wait = figures["first valid delay after reset"]
    assert (wait.measured, wait.verdict) == (6, "missed")


@pytest.mark.parametrize(
    ("measured", "verdict"), [(0.75, "met"), (1.25, "met"), (1.26, "missed"), (math.nan, "missed")]
)
def test_a_verdict_follows_from_the_figure(measured, verdict):
    assert Figure("ratio", measured, "x", Target(0.75, 1.25)).verdict == verdict


def test_the_channel_and_an_outside_generator_make_the_same_trial():
    trial = Trial(4, 1, -9000.5, offset_hz=-300, speed_m_s=-15, bandwidth_hz=25e3, outage=(3, 4))
    for generator in (None, shared_file("tools/if_capture.py")):
        (outcome,) = run_trials("Trial", [trial], BenchOptions(generator=generator))
        assert outcome.errors_m == {2: pytest.approx(0, abs=0.1)}
        assert outcome.seconds[2].offset_hz == pytest.approx(-292, abs=0.1)


def test_a_missed_target_is_a_row_and_exit_status_1(monkeypatch, capsys):
    receiver_with(monkeypatch, "motion", lambda trial, second: -0.31)
    status, (row,), messages = rmode(capsys, "bench", "motion")
    assert (row["measured"], row["target"], row["verdict"]) == ("0.310", "at most 0.3", "missed")
    assert status == 1
    assert "0 targets met and 1 missed" in messages


def test_a_generator_that_fails_is_quoted(tmp_path, capsys):
    generator = tmp_path / "broken.py"
    generator.write_text("raise SystemExit('no such band')")
    status, rows, messages = rmode(capsys, "bench", "motion", "--generator", generator)
    assert (status, rows) == (2, [])
    assert "broken.py: holds 0 samples" in messages
    assert "it said: no such band" in messages


def test_an_unknown_group_is_refused_with_the_choices(capsys):
    status, _, messages = rmode(capsys, "bench", "sped")
    assert status == 2
    assert "no group 'sped'; choose from noiseless, scatter" in messages


def test_one_failure_ends_the_work_on_other_cores(monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    started = Event()

    def work(fails, advance):
        if fails:
            started.wait()
            raise KeyError("the cause")
        started.set()
        while True:
            advance(1)

    with pytest.raises(KeyError, match="the cause"):
        map_on_all_cores(work, [False, True], lambda amount: None)


def test_a_target_about_zero_does_not_read_as_a_spreadsheets_formula():
    assert str(Target(-0.25, 0.25)) == "within 0.25"
