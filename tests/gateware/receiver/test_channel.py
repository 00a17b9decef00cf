"""The channel meter on sweeps of a few chips, and its sender."""

import random
import struct

import cocotb
import numpy as np
import pytest
from amaranth.hdl import signed
from cocotb.triggers import ClockCycles, RisingEdge, Timer

from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.plan import CODE
from rmode_gateware.receiver import design
from rmode_gateware.receiver.channel import ChannelMeter
from rmode_gateware.receiver.channel_sender import ChannelSender
from rmode_gateware.receiver.edges import DELAY
from rmode_sim.golden.receiver.channel import sweep_of
from tests.gateware.bench import SEED, read, run_bench, start, write
from tests.gateware.receiver.test_correlators import running_sum

BITS = 22
LAG = design.lag_quanta(7)
FIRST_CHIP, CHIPS = 12, 9
CLOCKS = 27_000
START = design.UPDATE_CLOCK - 1 - design.BASEBAND_LATENCY
SWEEPS = [(design.MIN_DELAY, 2**21), (design.MAX_DELAY, 2**8), (12_345, 2**21), (-1, 2**17)]
"""The delay, and the signal's size."""


def signal(rng, size):
    """The code upon noise, held for some clocks at a time so that the bench writes less often."""
    code = 2 * np.array(CODE)[np.arange(0, CLOCKS, 10) * 10_200 // 10**7] - 1
    return (code * size // 2 + rng.integers(-size // 2, size // 2, (2, len(code)))).repeat(10, 1)


async def words_of(dut):
    words = []
    for address in range(384):
        dut.o__address.value, dut.o__read.value = address, 1
        await RisingEdge(dut.clk)
        dut.o__read.value = 0
        await ClockCycles(dut.clk, 2)
        words.append(read(dut.o__word, signed(16)))
    return tuple(words)


@cocotb.test()
async def sweep_like_the_model(dut):
    rng, expected, exponents = np.random.default_rng(SEED), None, set()
    await start(dut)
    changes = sorted({*range(0, CLOCKS, 10), START, START + 1})
    for delay, size in [*SWEEPS, SWEEPS[0]]:
        samples, reading = signal(rng, size), None
        await RisingEdge(dut.clk)
        await Timer(10, "ns")
        write(dut.delay, delay)
        for clock, until in zip(changes, [*changes[1:], CLOCKS], strict=True):
            i, q = samples[:, clock].tolist()
            write(dut.i, {"i": i, "q": q}, iq(BITS))
            dut.start.value = clock == START
            if expected and clock == 17_000:  # The next sweep is under way at any delay.
                assert read(dut.o__centre, DELAY) == expected.centre
                assert read(dut.o__exponent) == expected.exponent
                reading = cocotb.start_soon(words_of(dut))
            await Timer(100 * (until - clock), "ns")
        if reading:
            assert await reading == expected.words
        expected = sweep_of(running_sum(samples), LAG, delay, FIRST_CHIP, CHIPS)
        exponents.add(expected.exponent)
    assert len(exponents) > 2


def test_the_meter_matches_its_model_and_holds_a_sweep_through_the_next():
    run_bench(ChannelMeter(BITS, LAG, FIRST_CHIP, CHIPS), __name__, "sweep_like_the_model")


@pytest.mark.parametrize(("delay", "size"), SWEEPS)
def test_the_model_sums_the_signal_about_each_edge(delay, size):
    samples = signal(np.random.default_rng(SEED), size)
    sweep = sweep_of(running_sum(samples), LAG, delay, FIRST_CHIP, CHIPS)

    area = 408 * np.append(0, (samples[0] + 1j * samples[1]).cumsum())
    opening = (FIRST_CHIP - 0.5) * 400_000
    expected = np.zeros(192, complex)
    for chip in range(FIRST_CHIP - 2, FIRST_CHIP + CHIPS + 2):
        cuts = np.clip(chip * 400_000 + 6250 * np.arange(-96, 97), opening, opening + CHIPS * 4e5)
        taps = np.diff(np.interp((cuts + delay + LAG) / 408, np.arange(CLOCKS + 1), area))
        expected += (CODE[chip] - CODE[chip - 1]) * taps / 2 ** (15 + sweep.exponent)
    assert np.array(sweep.words) + 0.5 == pytest.approx(expected.view(float), abs=0.501)


@cocotb.test()
async def send_every_word_through_stalls(dut):
    await start(dut, second=0x01020304, channel__centre=-5, channel__exponent=9)
    words = []

    async def answer():
        while True:
            await RisingEdge(dut.clk)
            if read(dut.channel__read):
                word = words[read(dut.channel__address)]
                await RisingEdge(dut.clk)
                write(dut.channel__word, word)

    cocotb.start_soon(answer())
    for readiness in 1, 0.3:
        words[:] = [random.randrange(-(2**15), 2**15) for _ in range(384)]
        packet, last = bytearray(), False
        dut.send.value = 1
        while not last:
            dut.o__ready.value = ready = random.random() < readiness
            await RisingEdge(dut.clk)
            dut.send.value = 0
            if ready and read(dut.o__valid):
                last, byte = divmod(read(dut.o__payload), 256)
                packet.append(byte)
        assert packet == bytes.fromhex("01070803 04030201 fbffff 09") + struct.pack("<384h", *words)
        await ClockCycles(dut.clk, 20)
        assert not read(dut.o__valid)


def test_the_sender_gives_the_documented_packet():
    run_bench(ChannelSender(), __name__, "send_every_word_through_stalls")
