import numpy as np

from rmode_sim.golden.receiver.baseband import LowPassModel
from tests.gateware.bench import SEED


def test_the_low_pass_model_is_the_two_boxcars_across_blocks():
    products = np.random.default_rng(SEED).integers(-9999, 9999, (2, 300))
    filtered = np.array([np.convolve(np.convolve(arm, [1] * 11), [1] * 7) for arm in products])
    model = LowPassModel(100)
    for first in 0, 100, 200:
        model.input[:] = products[:, first : first + 100]
        sums = model.running_sum()(np.arange(101))
        assert np.array_equal(np.diff(sums), filtered[:, first : first + 100])
        assert not sums[:, 0].any()
