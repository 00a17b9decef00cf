import random
from dataclasses import asdict

import cocotb
import pytest
from cocotb.triggers import ClockCycles, RisingEdge

from rmode_gateware.dsp.cordic import PHASOR
from rmode_gateware.receiver.peak import PeakReader, PeakSignature
from rmode_sim.golden.receiver.peak import peak_of
from tests.gateware.bench import SEED, read, run_bench, start, write
from tests.gateware.receiver.peaks import HEIGHT, LEVEL, triangle


@cocotb.test()
async def reads_peaks_like_the_model(dut):
    rng, members = random.Random(SEED), PeakSignature().members
    await start(dut)
    flags = set()
    for _ in range(300):
        top, fall, noise = rng.uniform(0, 3.2e9), rng.uniform(0, 0.25), rng.choice([0, 0.02, 1])
        heights = [1 - fall * abs(n) - noise * rng.random() for n in range(-4, 5)]
        phasors = [(round(top * abs(h)), rng.randrange(-(2**15), 2**15)) for h in heights]
        level = rng.randrange(2**29)
        write(dut.level, level)
        for magnitude, phase in phasors:
            write(dut.i__payload, {"magnitude": magnitude, "phase": phase}, PHASOR)
            dut.i__valid.value = 1
            await RisingEdge(dut.clk)
            assert not read(dut.o__valid)
            dut.i__valid.value = 0
            await RisingEdge(dut.clk)
        assert read(dut.o__valid)
        await ClockCycles(dut.clk, 2)
        expected = asdict(peak_of(phasors, level))
        assert {name: read(dut[f"o__{name}"], members[name].shape) for name in expected} == expected
        flags |= {item for item in expected.items() if isinstance(item[1], bool)}
    assert len(flags) == 8, "each of the four flags was seen both ways"


def test_the_peak_reader_matches_its_model():
    run_bench(PeakReader(), __name__, "reads_peaks_like_the_model")


@pytest.mark.parametrize("error", [-0.4, 0.1, 0.25])
def test_the_discriminator_over_its_slope_is_the_error_on_a_parabola(error):
    peak = peak_of([(round(HEIGHT - 1e6 * (n - error) ** 2), 0) for n in range(-4, 5)], LEVEL)
    assert 2 * peak.late_minus_early / peak.slope == pytest.approx(error, abs=1e-6)


def test_the_discriminator_is_equation_11_on_a_triangle():
    # Each of the four pairs differs by twice the error.
    assert triangle(0.01, 1 / 8).late_minus_early == pytest.approx(8 * 0.01 * HEIGHT, abs=8)
    assert triangle(0, 1 / 8).slope == 2 * HEIGHT
