"""Machine code checks no index, so here the kernels run as plain Python, which does."""

import sys

import numpy as np
import pytest

from rmode_host import ais
from rmode_host.ais.compiled import compiled
from rmode_sim.ais import Burst, baseband

MESSAGE = np.random.default_rng(0).bytes(21)


def uncompile(monkeypatch):
    def example() -> None: ...

    modules = [each for name, each in sys.modules.items() if name.startswith("rmode_host.ais.")]
    kernels = [
        (module, name, value.__wrapped__)
        for module in modules
        for name, value in vars(module).items()
        if getattr(value, "__code__", None) is compiled(example).__code__
    ]
    assert len(kernels) > 5
    for kernel in kernels:
        monkeypatch.setattr(*kernel)


@pytest.mark.filterwarnings("ignore:invalid value")  # The silence after the end gives 0 / 0.
@pytest.mark.parametrize(
    ("rate_hz", "toa_s", "length_s", "heard"),
    [(96_000, 0.004, 0.031, 1), (250_001, 0.001, 0.0231, 1), (100_001, 0.004, 0.02, 0)],
    ids=["whole", "at both ends", "cut short"],
)
def test_no_index_is_out_of_range_and_the_result_is_the_same(
    monkeypatch, rate_hz, toa_s, length_s, heard
):
    burst = Burst(MESSAGE, toa_s, 60, 25_300)
    samples = baseband([burst], rate_hz, int(length_s * rate_hz), np.random.default_rng(1))
    blocks = np.array_split(samples.astype(np.complex64).view(np.float32).reshape(-1, 2), 3)

    def arrivals_s():
        receptions = ais.receive(blocks, rate_hz, ais.iq_sources(rate_hz)[1:])
        return [each.arrival and each.arrival.toa_s for each in receptions]

    quick_s = arrivals_s()
    uncompile(monkeypatch)
    assert len(quick_s) == heard
    assert arrivals_s() == pytest.approx(quick_s, abs=1e-9)
