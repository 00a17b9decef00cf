"""The search and the two loops, each alone."""

import random
from dataclasses import replace

import cocotb
from amaranth.hdl import signed
from cocotb.triggers import RisingEdge

from rmode_gateware.dsp.design import OFFSET_BITS
from rmode_gateware.receiver.design import SEARCH_BINS, Spacing
from rmode_gateware.receiver.edges import DELAY
from rmode_gateware.receiver.loops import FINE_DELAY, CarrierLoop, CodeLoop
from rmode_gateware.receiver.search import Search
from rmode_sim.golden.receiver.loops import CarrierLoopModel, CodeLoopModel, SearchModel
from tests.gateware.bench import SEED, read, run_bench, start, write
from tests.gateware.receiver.peaks import HEIGHT, present, triangle

OFFSET = signed(OFFSET_BITS)
HZ = 2**32 / 10e6


async def pulse(dut, port):
    port.value = 1
    await RisingEdge(dut.clk)
    port.value = 0


@cocotb.test()
async def searches_like_the_model(dut):
    rng, model = random.Random(SEED), SearchModel()
    await start(dut)
    for best_bin in None, 0, 17, SEARCH_BINS - 1:
        tried_hz = []
        for n in range(SEARCH_BINS):
            height = HEIGHT if n == best_bin else HEIGHT * rng.uniform(0, 0.8 if best_bin else 0.2)
            peak = triangle(1 if n == best_bin else -1, 1 / 2, height)
            assert not read(dut.found)
            assert read(dut.offset, OFFSET) == model.offset
            tried_hz.append(model.offset / HZ)
            await present(dut, peak)
            capture = model.step(peak)
        assert tried_hz[0] < -500 < 500 < tried_hz[-1]
        assert read(dut.found) == (capture is not None) == (best_bin is not None)
        if capture:
            assert read(dut.best_offset, OFFSET) == capture.offset == round(tried_hz[best_bin] * HZ)
            assert read(dut.best_delay, DELAY) == capture.delay == 3 * 400_000
            await pulse(dut, dut.rst)
            await RisingEdge(dut.clk)


def test_the_search_takes_the_strongest_bin_of_a_sweep():
    run_bench(Search(), __name__, "searches_like_the_model")


@cocotb.test()
async def steers_the_carrier_like_the_model(dut):
    rng, model = random.Random(SEED), CarrierLoopModel()
    await start(dut)
    for n in range(600):
        if n % 100 == 0:
            model.start(offset := rng.randrange(-(2**19), 2**19))
            write(dut.start_offset, offset)
            await pulse(dut, dut.start)
        phase = rng.randrange(-(2**15), 2**15)
        steer, by_phase = rng.random() < 0.8, rng.random() < 0.5
        dut.steer.value, dut.by_phase.value = steer, by_phase
        await present(dut, triangle(0, 1 / 8, phase=phase))
        model.step(phase, steer=steer, by_phase=by_phase)
        assert read(dut.offset, OFFSET) == model.offset


def test_the_carrier_loop_matches_its_model():
    run_bench(CarrierLoop(), __name__, "steers_the_carrier_like_the_model")


@cocotb.test()
async def steers_the_code_like_the_model(dut):
    rng, model = random.Random(SEED), CodeLoopModel()
    await start(dut)
    saturations = 0
    for n in range(400):
        if n % 20 == 0:
            model.start(delay := rng.randrange(0, 1_600_000))
            write(dut.start_delay, delay)
            await pulse(dut, dut.start)
        spacing = rng.choice(list(Spacing))
        peak = triangle(rng.gauss(0, 0.08), 1 / spacing.per_chip, rounding=0.1)
        if n % 37 == 0:
            peak = replace(peak, slope=-peak.slope)
        flags = {"steer": rng.random() < 0.8, "fresh": rng.random() < 0.5, "fast": n % 2 == 0}
        for name, value in (flags | {"spacing": spacing}).items():
            write(dut[name], value)
        await present(dut, peak)
        await RisingEdge(dut.done)
        await RisingEdge(dut.clk)
        model.step(peak, spacing=spacing, **flags)
        assert read(dut.estimate, FINE_DELAY) == model.estimate
        assert (read(dut.delay, DELAY), read(dut.saturated)) == (model.delay, model.saturated)
        saturations += model.saturated
    assert 20 < saturations < 380


def test_the_code_loop_matches_its_model():
    run_bench(CodeLoop(), __name__, "steers_the_code_like_the_model")
