import numpy as np
import pytest

from rmode_host.errors import InputError
from rmode_host.propagation import split_delays
from rmode_sim.bench.propagation.models import wandering_log

DAY = 86_400


def test_four_days_like_paper_5s_come_apart_into_what_was_put_in():
    utc, delay_ns, slow_ns = wandering_log(seed=1)
    parts = split_delays(utc, delay_ns)
    assert parts.constant_ns == pytest.approx(1_253_145, abs=0.3)
    assert np.std(parts.slow_ns - slow_ns) < 0.7
    assert parts.noise_ns.std() == pytest.approx(11, rel=0.02)
    assert parts.constant_ns + parts.slow_ns + parts.noise_ns == pytest.approx(delay_ns, abs=1e-6)
    assert not parts.outlier.any()


@pytest.mark.parametrize("jump_ns", [150, 10_000, -1_253_145])
def test_wild_delays_are_marked_and_move_nothing(jump_ns):
    utc, delay_ns, _ = wandering_log(seed=2)
    wild = np.random.default_rng(2).random(len(utc)) < 0.03
    wild[[0, -1]] = wild[5000:5020] = True
    clean, parts = split_delays(utc, delay_ns), split_delays(utc, delay_ns + wild * jump_ns)
    assert parts.outlier.tolist() == wild.tolist()
    assert parts.constant_ns == pytest.approx(clean.constant_ns, abs=0.1)
    assert parts.slow_ns == pytest.approx(clean.slow_ns, abs=1.5)


def test_a_gap_of_years_parts_two_runs_and_a_stray_delay_is_left_unsplit():
    run = np.arange(0, 7200, 10)
    utc = np.concatenate([run, [400 * DAY], 4000 * DAY + run])
    delay_ns = np.where(utc < DAY, 100.0, 160.0) + np.random.default_rng(3).normal(0, 1, len(utc))
    parts = split_delays(utc, delay_ns)
    assert parts.slow_ns[:720] == pytest.approx(-30, abs=0.5)
    assert parts.slow_ns[721:] == pytest.approx(30, abs=0.5)
    assert np.isnan([parts.slow_ns[720], parts.noise_ns[720]]).all()


def test_a_constant_log_has_no_wander_noise_or_outliers():
    parts = split_delays(np.arange(100), np.full(100, 1234.5))
    assert parts.constant_ns == 1234.5
    assert not np.any([parts.slow_ns, parts.noise_ns, parts.outlier])


def test_a_coarse_counters_steps_are_noise():
    delay_ns = 10 * np.random.default_rng(4).normal(50, 0.35, 5000).round()
    assert not split_delays(np.arange(5000), delay_ns).outlier.any()


def test_a_log_too_sparse_to_split_is_refused():
    with pytest.raises(InputError, match="cannot be told from noise"):
        split_delays(np.arange(0, 9 * DAY, 3600), np.zeros(216))
