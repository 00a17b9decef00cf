"""The general fit, on a pulse that the product does not use."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from rmode_host.multipath import Copy, Family, Fit, Search

TIMES = np.arange(200.0)
PLACES = np.arange(20, 180, 0.5)


def pulse(place):
    return np.exp(-((TIMES - place) ** 2) / 18 + 0.2j * (TIMES - place))


PULSES = Family(PLACES, np.array([pulse(place) for place in PLACES]), closest=0.25, stride=2)
SEARCH = Search([PULSES], freedom=len(TIMES), most=4)
PATHS = {60.3: 1, 64.1: 0.3j, 140.77: -0.05}


def received(paths, noise, seed):
    hiss = np.random.default_rng(seed).normal(size=2 * len(TIMES)).view(complex)
    return sum(gain * pulse(place) for place, gain in paths.items()) + hiss * np.sqrt(noise / 2)


def explain(paths, seed=0, start=(61,), noise=1e-6):
    copies = [Copy(PULSES, place) for place in start]
    return SEARCH.explain(received(paths, noise, seed), copies, 1e-9, 2e-6)


@pytest.mark.parametrize("start", [(61,), (100,), (30, 60, 90, 120)])
def test_overlapping_copies_are_found_from_any_start(start):
    fit = explain(PATHS, start=start)
    assert [copy.place for copy in fit.copies] == pytest.approx(list(PATHS), abs=0.1)
    assert fit.amplitudes == pytest.approx(list(PATHS.values()), abs=0.005)


def test_the_covariance_is_the_scatter():
    fits = [explain(PATHS, seed, start=PATHS) for seed in range(200)]
    scatter = np.std([[copy.place for copy in fit.copies] for fit in fits], axis=0)
    assert np.sqrt(1e-6 * fits[0].covariance.diagonal()) == pytest.approx(scatter, rel=0.15)


def test_a_copys_gain_is_what_a_general_solver_finds():
    signal = received({60: 1, 63: 0.002 + 0.001j}, 0, 0)
    fit = Fit(signal, [Copy(PULSES, 60)]).refined(1e-15)

    def misses(x):
        model = (x[1] + 1j * x[2]) * pulse(x[0]) + (x[3] + 1j * x[4]) * pulse(65)
        return (signal - model).view(float)

    left = 2 * least_squares(misses, [60, 1, 0, 0, 0], gtol=1e-14).cost
    assert fit.gains(pulse(65)[None])[0] == pytest.approx(fit.misfit - left, rel=0.01)


def test_a_hint_gives_the_pull_of_a_copy_left_out_and_its_scatter():
    paths = {60: 1, 61: 0.002 + 0.001j}
    fits = [
        Fit(received(paths, 1e-10, seed), [Copy(PULSES, 60)]).refined(1e-14) for seed in range(100)
    ]
    hints = [fit.hint(1) for fit in fits]
    pulls = [hint.pull for hint in hints]
    assert np.mean(pulls) == pytest.approx(fits[0].copies[0].place - 60, rel=0.03)
    assert np.std(pulls) == pytest.approx(np.sqrt(1e-10 * hints[0].pull_variance), rel=0.2)


def test_a_fit_follows_a_like_signal_to_the_same_answer_and_no_other():
    fit, signal = explain(PATHS), received(PATHS, 1e-6, 1)
    followed, afresh = fit.followed(signal, 2e-8), Fit(signal, fit.copies).refined(1e-12)
    assert followed.misfit == pytest.approx(afresh.misfit, abs=1e-7)
    for one, other in zip(followed.copies, afresh.copies, strict=True):
        assert one.place == pytest.approx(other.place, abs=1e-3)
    later = {place + 0.05: gain for place, gain in PATHS.items()}
    assert fit.followed(received(later, 1e-6, 1), 2e-8) is None
    assert fit.followed(received(PATHS | {140.77: -0.03}, 1e-6, 1), 2e-8) is None


def test_a_new_copy_is_found_from_an_earlier_fit():
    fit = SEARCH.explain(received(PATHS | {100: 0.004}, 1e-6, 1), explain(PATHS), 1e-9, 2e-6)
    assert [copy.place for copy in fit.copies] == pytest.approx(sorted([*PATHS, 100]), abs=1.5)


def test_too_many_copies_or_too_much_noise_give_no_fit():
    assert explain(dict.fromkeys(range(40, 160, 20), 1)) is None
    assert explain(PATHS, noise=1e-5) is None
