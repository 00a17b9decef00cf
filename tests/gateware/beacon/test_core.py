"""The modulator against its model, on bursts of a few bits in seconds of one short slot."""

import random

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, RisingEdge

from rmode_gateware.beacon import Beacon
from rmode_gateware.beacon.design import LATENCY
from rmode_gateware.beacon_frames import LoadBits, Modulation
from rmode_gateware.beacon_plan import Pattern
from rmode_sim.golden.beacon import burst_samples, start_clock
from tests.gateware.bench import run_bench, start, write

SECOND_CLOCKS = 3125
OUTPUT_LATENCY = 2
TAKEN_UP = SECOND_CLOCKS + start_clock(0, OUTPUT_LATENCY)


async def queue(dut, modulation, bits, *seconds):
    """From reset. It takes 8 clocks, and gives the model's samples for the first burst."""
    await start(dut, allowed=1)
    pattern = Pattern(modulation, tuple(random.getrandbits(1) for _ in range(bits)))
    write(dut.load__payload, LoadBits(0, 511, *pattern.words()))
    dut.load__valid.value = 1
    for second in seconds:
        write(dut.orders__payload, order := pattern.order(second, 0, 511, 1_234_567))
        dut.orders__valid.value = 1
        await RisingEdge(dut.clk)
    dut.load__valid.value = dut.orders__valid.value = 0
    await ClockCycles(dut.clk, 8 - len(seconds))
    return burst_samples(pattern, 0, order.if_word)


async def record(dut, clocks, *ports):
    rows = []
    for _ in range(clocks):
        await RisingEdge(dut.clk)
        rows.append([dut.sample.value.to_signed(), *(int(port.value) for port in ports)])
    return np.array(rows).T


@cocotb.test()
@cocotb.parametrize((("modulation", "bits"), [(Modulation.AIS, 3), (Modulation.VDES, 128)]))
async def sends_the_models_samples_and_drops_an_order_that_overlaps(dut, modulation, bits):
    expected = await queue(dut, modulation, bits, 1, 2)
    await ClockCycles(dut.clk, TAKEN_UP + LATENCY - 8)
    sent, rf_on, begun, dropped = await record(
        dut, len(expected) + 300, dut.rf_on, dut.sent, dut.dropped
    )
    assert np.array_equal(sent, np.pad(expected, (0, 300)))
    assert (begun.sum(), dropped.sum(), rf_on[0], rf_on[-1]) == (1, 1, 1, 0)


@cocotb.test()
async def a_burst_that_is_cut_does_not_resume(dut):
    await queue(dut, Modulation.VDES, 128, 1)
    await ClockCycles(dut.clk, TAKEN_UP + 4000)
    assert (await record(dut, 10))[0].any()
    dut.allowed.value = 0
    await RisingEdge(dut.clk)
    dut.allowed.value = 1
    assert not (await record(dut, 500, dut.rf_on)).any()


@cocotb.test()
async def clearing_forgets_what_was_queued(dut):
    await queue(dut, Modulation.VDES, 128, 1)
    dut.clear.value = 1
    await RisingEdge(dut.clk)
    dut.clear.value = 0
    await ClockCycles(dut.clk, TAKEN_UP)
    assert not (await record(dut, 10, dut.rf_on)).any()


def test_the_beacon_core():
    run_bench(Beacon(OUTPUT_LATENCY, SECOND_CLOCKS), __name__)
