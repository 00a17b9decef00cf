"""The filters, the gain control and the phase meter."""

import cocotb
import numpy as np
import pytest
from cocotb.triggers import ClockCycles, RisingEdge

from rmode_gateware.ais import design
from rmode_gateware.ais.filters import ChannelFilters
from rmode_gateware.ais.phase import PhaseMeter
from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.dsp.design import CHANNEL_BITS, PRODUCT_BITS
from rmode_gateware.dsp.filters import Cic
from rmode_gateware.dsp.gain import SAMPLE, GainControl
from rmode_sim.golden.ais.front_end import (
    ChannelFiltersModel,
    CicModel,
    PhaseModel,
)
from rmode_sim.golden.dsp.gain import gain_controlled
from tests.gateware.bench import SEED, read, run_bench, start, write


def pair(port, bits):
    value = read(port, iq(bits))
    return [value.i, value.q]


async def strobe(dut):
    dut.valid.value = 1
    await RisingEdge(dut.clk)
    dut.valid.value = 0


@cocotb.test()
async def decimates_like_the_model(dut):
    values = np.random.default_rng(SEED).integers(-16376, 16377, (2, 1000))
    values[:, 500:800] = [[16376], [-16376]]
    await start(dut)
    seen = []
    for i, q in [*values.T.tolist(), (0, 0)]:
        write(dut.i, {"i": i, "q": q}, iq(PRODUCT_BITS))
        await RisingEdge(dut.clk)
        seen += [pair(dut.o, design.CIC_OUTPUT_BITS)] * read(dut.valid)
    assert seen == CicModel(lag=design.CIC_ORDER).feed(values).T.tolist()


def test_the_cic_matches_its_model_up_to_full_scale():
    cic = Cic(PRODUCT_BITS, design.CIC_ORDER, design.CIC_RATIO, design.CIC_SHIFT)
    assert cic.output_bits == design.CIC_OUTPUT_BITS
    run_bench(cic, __name__, "decimates_like_the_model")


@cocotb.test()
async def filters_like_the_model(dut):
    values = np.random.default_rng(SEED).integers(-97_000, 97_000, (2, 320))
    await start(dut)
    seen = []

    async def collect():
        while True:
            await RisingEdge(dut.o_valid)
            await RisingEdge(dut.clk)
            seen.append([pair(dut[f"o__{n}"], CHANNEL_BITS) for n in range(2)])

    cocotb.start_soon(collect())
    for i, q in values.T.tolist():
        write(dut.i, {"i": i, "q": q}, iq(design.CIC_OUTPUT_BITS))
        await strobe(dut)
        await ClockCycles(dut.clk, design.CIC_RATIO - 1)
    await ClockCycles(dut.clk, ChannelFilters.LATENCY)
    assert seen == ChannelFiltersModel().feed(values).transpose(2, 0, 1).tolist()


def test_the_channel_filters_match_their_model():
    run_bench(ChannelFilters(), __name__, "filters_like_the_model")


def response(hz):
    """Of channels A and B to a tone that far from 162.000 MHz, as sample 50 of a steady output."""
    tone = 16_000 * np.exp(2j * np.pi * hz * np.arange(12_000) / 10e6)
    decimated = CicModel().feed(np.rint([tone.real, tone.imag]).astype(np.int64))
    (a_i, a_q), (b_i, b_q) = ChannelFiltersModel().feed(decimated)[:, :, 50]
    return complex(a_i, a_q), complex(b_i, b_q)


@pytest.mark.parametrize("hz", [-9000, -2400, 0, 5000, 9000])
def test_each_channel_is_flat_with_the_declared_delay_and_deaf_to_the_other(hz):
    at_s = (design.FIRST_SAMPLE_CLOCK + 50 * design.SAMPLE_CLOCKS) / 10e6
    for channel, centre_hz in enumerate((-25_000, 25_000)):
        outputs = response(centre_hz + hz)
        expected = 16_000 * 2 * 50**4 / 2**20 * np.exp(2j * np.pi * (centre_hz + hz) * at_s)
        assert outputs[channel] == pytest.approx(expected, rel=1e-3)
        assert abs(outputs[1 - channel]) < 1e-4 * abs(expected)


@pytest.mark.parametrize("hz", [0, 9_400, 40_600, 50_000, 75_000])
def test_neighbouring_channels_are_70_db_down(hz):
    assert abs(response(hz)[1]) < 10 ** (-70 / 20) * abs(response(25_000)[1])


def samples_of_every_size():
    rng = np.random.default_rng(SEED)
    random = rng.integers(-(2**19), 2**19, (2, 200)) >> rng.integers(0, 20, 200)
    return np.hstack([random, [[0, 511, 512, -512, -513, -(2**19)], [0, -1, 0, 511, 0, 2**19 - 1]]])


@cocotb.test()
async def scales_like_the_model(dut):
    values = samples_of_every_size()
    await start(dut)
    for (i, q), expected in zip(values.T.tolist(), gain_controlled(values).T.tolist(), strict=True):
        write(dut.i, {"i": i, "q": q}, iq(CHANNEL_BITS))
        await strobe(dut)
        await RisingEdge(dut.clk)
        scaled = read(dut.o, SAMPLE)
        assert (read(dut.o_valid), [scaled.i, scaled.q, scaled.exponent]) == (1, expected)
        assert scaled.exponent == 0 or max(abs(scaled.i), abs(scaled.q)) >= 256


def test_the_gain_control_matches_its_model_and_fills_the_mantissa():
    run_bench(GainControl(), __name__, "scales_like_the_model")


@cocotb.test()
async def measures_like_the_model(dut):
    samples = gain_controlled(samples_of_every_size())
    await start(dut)
    for (i, q, exponent), level, phase in zip(samples.T, *PhaseModel().feed(samples), strict=True):
        write(dut.i, {"i": int(i), "q": int(q), "exponent": int(exponent)}, SAMPLE)
        await strobe(dut)
        await ClockCycles(dut.clk, PhaseMeter.LATENCY)
        assert read(dut.o_valid)
        assert (read(dut.level), read(dut.phase)) == (level, phase % 2**design.PHASE_BITS)


def test_the_phase_meter_matches_its_model():
    run_bench(PhaseMeter(), __name__, "measures_like_the_model")
