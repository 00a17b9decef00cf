import cocotb
import numpy as np
import pytest
from amaranth.hdl import signed
from cocotb.triggers import RisingEdge

from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.dsp.design import MIXER_LATENCY, PRODUCT_BITS
from rmode_gateware.dsp.mixer import Mixer
from rmode_gateware.plan import if_word_of
from rmode_sim.golden.dsp.mixer import MixerModel
from tests.gateware.bench import SEED, read, run_bench, start, write


@cocotb.test()
async def mixes_like_the_model(dut):
    rng, model = np.random.default_rng(SEED), MixerModel()
    await start(dut)
    expected, seen = [], []
    for if_hz, offset in (455e3, 0), (10.7e6, -200_000), (4.6e6, 2**19 - 1):
        model.if_word, model.offset = if_word_of(if_hz), offset
        samples = np.append(rng.integers(-2048, 2048, 500), [-2048, 2047] * 20).astype(np.int16)
        products = np.empty((2, len(samples)), np.int64)
        model.mix(samples, products)
        expected += products.T.tolist()
        write(dut.if_word, model.if_word)
        write(dut.offset, offset)
        for sample in samples:
            write(dut.sample, sample)
            await RisingEdge(dut.clk)
            product = read(dut.o, iq(PRODUCT_BITS))
            seen.append([product.i, product.q])
    assert seen[MIXER_LATENCY:] == expected[:-MIXER_LATENCY]
    await RisingEdge(dut.clk)
    assert read(dut.offset_phase, signed(64)) == model.offset_phase


def test_the_mixer_matches_its_model():
    run_bench(Mixer(), __name__, "mixes_like_the_model")


@pytest.mark.parametrize("if_hz", [455e3, 10.7e6, 9.3e6])
def test_the_mixer_model_brings_the_if_to_zero_with_its_phase(if_hz):
    model = MixerModel()
    model.if_word = if_word_of(if_hz)
    tone = np.rint(1000 * np.cos(2 * np.pi * if_hz * np.arange(50_000) / 10e6 + 1.0))
    products = np.empty((2, len(tone)), np.int64)
    model.mix(tone.astype(np.int16), products)
    assert complex(*products.mean(axis=1)) == pytest.approx(500 * 2047 / 256 * np.exp(1j), rel=1e-3)
