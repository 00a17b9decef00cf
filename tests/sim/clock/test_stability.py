import numpy as np
import pytest

from rmode_sim.clock import OscillatorModel, adev, octaves, tdev
from rmode_sim.clock.pps_record import read_pps_record
from tests.shared import shared_file


@pytest.mark.parametrize(("deviation", "name"), [(adev, "OADEV"), (tdev, "TDEV")])
def test_the_real_record_gives_the_stable32_tables(deviation, name):
    phase_s = read_pps_record(shared_file("data/clock/gps_1pps_phase_data.txt.gz"))
    table = np.loadtxt(shared_file(f"data/clock/stable32_{name}_octave.txt"))
    assert octaves(len(phase_s)) == table[:, 0].tolist()
    ours = [deviation(phase_s, tau) for tau in octaves(len(phase_s))]
    np.testing.assert_allclose(ours, table[:, 5], rtol=5e-5)


def test_a_steady_drift_gives_its_closed_forms():
    phase_s = 0.5 * 1e-15 * np.arange(1000.0) ** 2
    np.testing.assert_allclose(adev(phase_s, 100), 1e-15 * 100 / 2**0.5)
    np.testing.assert_allclose(tdev(phase_s, 100), 1e-15 * 100**2 / 6**0.5)


def test_too_short_a_record_is_refused():
    with pytest.raises(ValueError, match="5 phase values cannot give a deviation at 2 s"):
        tdev(np.zeros(5), 2)


def test_the_oscillator_model_has_its_stated_noise_and_ageing():
    rng = np.random.default_rng(1)
    month = OscillatorModel().frequencies(30 * 86_400, rng)
    np.testing.assert_allclose(adev(month.cumsum(), 100), 2e-12, rtol=0.02)
    np.testing.assert_allclose([month[:3600].mean(), month[-3600:].mean()], [3e-10, 3.5e-10], 0.01)
    flicker = OscillatorModel(0, 0, 0, 1e-12).frequencies(2_000_000, rng).cumsum()
    np.testing.assert_allclose([adev(flicker, 100), adev(flicker, 10_000)], 1e-12, rtol=0.2)
