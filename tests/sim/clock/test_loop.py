"""The loop's RTL between an oscillator model and a GNSS PPS."""

from dataclasses import replace

import numpy as np
import pytest

from rmode_gateware.clock_plan import ClockOptions, ClockState, Oscillator
from rmode_sim.clock import OscillatorModel, Scenario, adev, run_clock
from rmode_sim.clock.pps_record import read_pps_record
from tests.shared import shared_file

LOCKED, HOLDOVER = ClockState.LOCKED, ClockState.HOLDOVER


def white_ns(seconds):
    return np.random.default_rng(1).normal(0, 4, seconds)


@pytest.mark.parametrize("start_ns", [0, 79, -130, 5e8, -5e8, 123_456_789])
def test_from_any_phase_it_is_near_in_a_minute_and_locked_in_half_an_hour(start_ns):
    run = run_clock(Scenario(white_ns(1800), start_error_ns=start_ns))
    assert np.abs(run.error_ns[60:]).max() < 100
    assert run.states[-1] == LOCKED
    assert np.all(np.diff(run.states.astype(int)) >= 0)
    assert np.abs(run.error_ns[run.states == LOCKED]).max() < 5


def test_it_waits_for_a_warming_oscillator_but_aligns_meanwhile():
    run = run_clock(Scenario(white_ns(1800), warm_up_s=100))
    assert set(run.states[:100]) == {ClockState.WARM_UP}
    assert {run.report(second).steering_word for second in range(100)} == {0}
    assert abs(run.error_ns[50]) < 100
    assert run.states[-1] == LOCKED


def test_an_fe5680a_far_off_frequency_is_pulled_in():
    options, far_off = ClockOptions(Oscillator.FE5680A), OscillatorModel(offset=-1.2e-8)
    run = run_clock(Scenario(white_ns(2400), far_off, options))
    assert run.states[-1] == LOCKED
    assert run.report(2399).steering_word == pytest.approx(1.2e-8 / 6.8126e-13, rel=0.01)


def test_an_oscillator_beyond_the_steering_range_never_reads_as_locked():
    run = run_clock(Scenario(white_ns(3000), OscillatorModel(offset=2.2e-9)))
    assert not np.isin(run.states, [LOCKED, HOLDOVER]).any()
    assert any(run.report(second).flags.at_limit for second in range(2900, 3000))


def test_missing_doubled_and_wild_pulses_disturb_it_by_under_a_nanosecond():
    clean = Scenario(white_ns(5000))
    faulty_ns = clean.gnss_error_ns.copy()
    faulty_ns[3000:3008] = np.nan
    faulty_ns[3200:3208] += [1e3, -2e8, 70, 70, 70, 4e8, -90, 1e6]
    doubled = dict.fromkeys(range(3400, 3408), 300.0)
    run = run_clock(replace(clean, gnss_error_ns=faulty_ns, extra_pulses=doubled))
    assert np.abs(run.error_ns - run_clock(clean).error_ns).max() < 1
    assert not run.jumped[10:].any()


def test_an_hour_of_scattered_pulses_is_a_holdover_and_no_step():
    gnss_ns = white_ns(7000)
    gnss_ns[3000:6600] = np.random.default_rng(2).uniform(-4e8, 4e8, 3600)
    run = run_clock(Scenario(gnss_ns))
    assert set(run.states[3005:6600]) == {HOLDOVER}
    assert (run.states[-1], run.jumped[10:].any()) == (LOCKED, False)


@pytest.mark.parametrize("step_ns", [65, -1000, 3e8])
def test_a_lasting_step_is_flagged_before_any_jump_and_locked_to_again(step_ns):
    gnss_ns = white_ns(3200)
    gnss_ns[1500:] += step_ns
    run = run_clock(Scenario(gnss_ns))
    flagged = np.array([run.report(second).flags.gnss_stepped for second in range(3200)], bool)
    assert 1500 < flagged.argmax() < 1540
    assert flagged[10:][run.jumped[10:]].all()
    assert not (flagged & (run.states >= LOCKED)).any()
    assert (run.states[-1], flagged[-1]) == (LOCKED, False)
    assert run.error_ns[-1] == pytest.approx(step_ns, abs=5)


def test_on_the_real_record_it_follows_gnss_and_holds_over():
    gnss_ns = 1e9 * read_pps_record(shared_file("data/clock/gps_1pps_phase_data.txt.gz"))[:84_000]
    run = run_clock(Scenario(gnss_ns, outages=[(80_000, 83_600)]))
    against_ns = (run.error_ns - gnss_ns)[20_000:80_000]
    assert np.sqrt(np.mean(against_ns**2)) < 8
    assert abs(against_ns.mean()) < 1
    assert adev(1e-9 * run.error_ns[1800:80_000], 1) < 3e-11
    assert np.ptp(run.error_ns[80_000:83_600]) < 20
    assert (run.states[83_599], run.states[-1]) == (HOLDOVER, LOCKED)
    assert not run.jumped[10:].any()
