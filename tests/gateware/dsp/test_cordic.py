import cmath
import math
import random

import cocotb
import pytest
from cocotb.triggers import RisingEdge

from rmode_gateware.dsp.cordic import PHASOR, VECTOR, Polar
from rmode_sim.golden.dsp.cordic import polar
from tests.gateware.bench import SEED, read, run_bench, start, write

LARGEST = 1_960_000_000  # A period of full-scale samples.


def vectors():
    rng = random.Random(SEED)
    yield from [(0, 0), (-1, 0), (0, -1), (LARGEST, 0), (-LARGEST, 0), (0, LARGEST), (0, -LARGEST)]
    for _ in range(200):
        vector = cmath.rect(LARGEST ** rng.uniform(0.2, 1), rng.uniform(-math.pi, math.pi))
        yield round(vector.real), round(vector.imag)


@cocotb.test()
async def turns_like_the_model(dut):
    await start(dut)
    for i, q in vectors():
        write(dut.i__payload, {"i": i, "q": q}, VECTOR)
        dut.i__valid.value = 1
        await RisingEdge(dut.clk)
        assert read(dut.i__ready)
        dut.i__valid.value = 0
        await RisingEdge(dut.o__valid)
        await RisingEdge(dut.clk)
        phasor = read(dut.o__payload, PHASOR)
        assert (phasor.magnitude, phasor.phase) == polar(i, q)


def test_the_cordic_matches_its_model():
    run_bench(Polar(), __name__, "turns_like_the_model")


def test_the_cordic_model_gives_magnitude_and_phase():
    for i, q in vectors():
        magnitude, phase = polar(i, q)
        # Each of 16 steps truncates, and inverting for a negation costs up to 1.65 in each arm.
        assert magnitude == pytest.approx(1.646760258 * math.hypot(i, q), abs=16 + 2 * 1.65)
        if magnitude > 100_000:
            error = phase / 2**16 - math.atan2(q, i) / math.tau
            assert abs(math.remainder(error, 1)) < 3e-5
