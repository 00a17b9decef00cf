import random

import cocotb
import pytest
from amaranth.hdl import Module
from amaranth.lib import wiring
from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import ClockCycles, RisingEdge, Timer

from rmode_gateware.timebase import Vernier
from rmode_gateware.timebase.vernier import PadVernier
from tests.gateware.bench import SEED, read, run_bench, start

CLOCK_PS, STEP_PS = 100_000, 6250


@cocotb.test()
async def times_any_edge_to_its_sixteenth(dut):
    dut.carrier_rst.value = 0
    Clock(dut.carrier_clk, STEP_PS, "ps").start()
    await start(dut)
    await ClockCycles(dut.clk, 3)
    rng = random.Random(SEED)
    edges_ps = [n * STEP_PS + within for n in range(16) for within in (1, STEP_PS - 1)]
    for after_ps in edges_ps:
        await RisingEdge(dut.clk)
        began_ps = get_sim_time("ps")
        await Timer(after_ps, "ps")
        cocotb.start_soon(pulse(dut, rng.choice([7_000, 250_000])))
        seen = []
        for _ in range(6):
            await RisingEdge(dut.clk)
            if read(dut.pulse):
                seen.append((get_sim_time("ps") - began_ps, read(dut.fraction)))
        # An edge shows what the clock that it ends held.
        assert seen == [((Vernier.LATENCY + 1) * CLOCK_PS, after_ps // STEP_PS)]
        assert read(dut.fraction) == after_ps // STEP_PS


async def pulse(dut, width_ps):
    dut.i.value = 1
    await Timer(width_ps, "ps")
    dut.i.value = 0


class BehindARegister(wiring.Component):
    """As on a board, whose pad holds one."""

    def __init__(self):
        self.vernier = PadVernier()
        super().__init__(self.vernier.signature)

    def elaborate(self, platform):
        m = Module()
        m.submodules.vernier = vernier = self.vernier
        m.d.carrier += vernier.i.eq(self.i)
        m.d.comb += [self.pulse.eq(vernier.pulse), self.fraction.eq(vernier.fraction)]
        return m


@pytest.mark.parametrize("vernier", [Vernier, BehindARegister])
def test_the_vernier_has_steps_of_6_25_ns_and_the_latency_that_it_declares(vernier):
    run_bench(vernier(), __name__)
