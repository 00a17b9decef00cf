import math

import cocotb
import numpy as np
import pytest
from amaranth.hdl import signed
from cocotb.triggers import RisingEdge

from rmode_gateware.plan import CODE
from rmode_gateware.selftest import SignalGenerator
from rmode_gateware.selftest_plan import SignalSettings, signal_delay_of, signal_noise_of
from rmode_sim.golden.selftest import SignalGeneratorModel
from rmode_sim.rtl import CompiledRtl
from tests.gateware.bench import read, run_bench, start, write

PERIOD, LATENCY = 250_000, SignalGenerator.LATENCY


def settings(delay_ns, cn0_dbhz=math.inf):
    return SignalSettings(signal_delay_of(delay_ns), signal_noise_of(cn0_dbhz))


def second_period(delay_ns, cn0_dbhz=math.inf):
    return SignalGeneratorModel(settings(delay_ns, cn0_dbhz)).run(2 * PERIOD)[PERIOD:]


@cocotb.test()
async def starts_like_the_model(dut):
    """To past the first edge, which ends the code's eighth chip."""
    signal = settings(1234.567, 70)
    await start(dut, settings=signal)
    seen = []
    for clock in range(8000):
        write(dut.pps, clock == 0)
        await RisingEdge(dut.clk)
        seen.append(read(dut.sample, signed(12)))
    assert seen[LATENCY:] == SignalGeneratorModel(signal).run(8000 - LATENCY).tolist()


def test_the_generator_starts_like_its_model():
    run_bench(SignalGenerator(), __name__)


def test_the_generator_matches_its_model_at_both_ends_of_its_ranges():
    for signal in settings(400_000, 55), settings(0):
        rtl, clocks = CompiledRtl(SignalGenerator()), 2 * PERIOD
        rtl.hold(settings=signal.to_bits())
        seen = rtl.run(clocks, {"pps": np.arange(clocks) == 0}, ["sample"])["sample"]
        assert np.array_equal(seen[LATENCY:], SignalGeneratorModel(signal).run(clocks - LATENCY))
        assert np.abs(seen).max() < 2047


@pytest.mark.parametrize("delay_ns", [0, 30_712.85, 399_999.9])
def test_the_signal_is_the_code_on_its_carrier_with_each_edge_centred_on_the_delay(delay_ns):
    times = (PERIOD + np.arange(PERIOD)) / 10e6
    chips = (times - delay_ns * 1e-9) * 10_200
    nearest = np.rint(chips).astype(int)
    before, after = (2 * np.array(CODE)[n % 255] - 1 for n in (nearest - 1, nearest))
    edge_s = 2**21 / 26_112 * 100e-9
    rise = np.sin(np.pi * np.clip((chips - nearest) / 10_200 / edge_s, -0.5, 0.5))
    envelope = (after + before) / 2 + (after - before) / 2 * rise
    ideal = 512 * envelope * np.cos(2 * np.pi * 455_137 * times)
    # Half a count of rounding, and a step of the table's phase.
    assert np.abs(second_period(delay_ns) - ideal).max() < 0.6 + 512 * 2 * np.pi / 4096


@pytest.mark.parametrize("cn0_dbhz", [55, 85])
def test_the_noise_about_the_carrier_has_the_density_that_was_asked_for(cn0_dbhz):
    noise = second_period(0, cn0_dbhz) - second_period(0)
    near = np.abs(np.fft.rfftfreq(PERIOD, 1e-7) - 455e3) < 100e3
    density = 2 * np.mean(np.abs(np.fft.rfft(noise)[near]) ** 2) / PERIOD / 10e6
    assert 10 * np.log10(512**2 / 2 / density) == pytest.approx(cn0_dbhz, abs=0.2)
