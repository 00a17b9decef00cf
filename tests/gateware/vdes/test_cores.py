"""The channel filter, the header detector and the recorder."""

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, RisingEdge

from rmode_gateware.dsp.arithmetic import iq
from rmode_gateware.dsp.gain import SAMPLE
from rmode_gateware.link.packets import PACKETS
from rmode_gateware.vdes import design
from rmode_gateware.vdes.detector import HeaderDetector
from rmode_gateware.vdes.filters import ChannelFilter
from rmode_gateware.vdes.recorder import Recorder
from rmode_gateware.vdes_frames import FIR_TAPS, VdesPrefix
from rmode_gateware.vdes_plan import default_sequence
from rmode_sim.golden.dsp.gain import gain_controlled
from rmode_sim.golden.vdes.core import ChannelFilterModel, HeaderDetectorModel
from rmode_sim.vdes import Burst, baseband
from tests.gateware.bench import SEED, read, run_bench, start, write


async def strobe(dut, clocks):
    dut.valid.value = 1
    await RisingEdge(dut.clk)
    dut.valid.value = 0
    await ClockCycles(dut.clk, clocks - 1)


@cocotb.test()
async def filters_like_the_model(dut):
    values = np.random.default_rng(SEED).integers(-80_000, 80_000, (2, 240))
    values[:, 100:172] = np.outer([80_000, -80_000], np.sign(FIR_TAPS))
    await start(dut)
    seen = []

    async def collect():
        while True:
            await RisingEdge(dut.o_valid)
            await RisingEdge(dut.clk)
            value = read(dut.o, iq(20))
            seen.append([value.i, value.q])

    cocotb.start_soon(collect())
    for i, q in values.T.tolist():
        write(dut.i, {"i": i, "q": q}, iq(design.CIC_OUTPUT_BITS))
        await strobe(dut, 20)
    await ClockCycles(dut.clk, design.FIR_LATENCY)
    assert seen == ChannelFilterModel().feed(values).T.tolist()


def test_the_channel_filter_matches_its_model_up_to_its_greatest_output():
    run_bench(ChannelFilter(), __name__, "filters_like_the_model")


def test_the_channel_filter_stops_what_would_alias_into_the_channel():
    gain = np.abs(np.fft.rfft(FIR_TAPS, 500)) / 2**18
    assert gain[:46].min() > 0.98
    assert gain[75:].max() < 10 ** (-50 / 20)


@cocotb.test()
async def detects_like_the_model(dut):
    burst = Burst(default_sequence("1"), 60 / 125_000, 70, offset_hz=300, phase_rad=1)
    signal = baseband([burst], 125_000, 200, np.random.default_rng(SEED))
    samples = gain_controlled(np.array([signal.real, signal.imag], int))
    await start(dut)
    seen = []
    for i, q, exponent in samples.T.tolist():
        write(dut.i, {"i": i, "q": q, "exponent": exponent}, SAMPLE)
        await strobe(dut, design.HEADER_SAMPLES + 4)
        seen.append(read(dut.power))
    assert seen == HeaderDetectorModel().feed(samples).tolist()
    assert np.argmax(seen) == 60 + design.HEADER_SAMPLES - 1
    assert max(seen) > 3 * design.THRESHOLD


def test_the_detector_matches_its_model_and_peaks_where_the_header_ends():
    run_bench(HeaderDetector(), __name__, "detects_like_the_model")


@cocotb.test()
async def records_from_the_peak_and_drops_whole(dut):
    await start(dut)
    powers = {2: 1, 5: 3, 9: 2, 90: 1, 175: 1, 260: 1}
    for n in range(345):
        write(dut.power, design.THRESHOLD + powers.get(n, 0))
        write(dut.sample, n)
        write(dut.now__clocks, n)
        await strobe(dut, 24)
    dut.o__ready.value = 1
    sent = []
    for _ in range(900):
        await RisingEdge(dut.clk)
        if read(dut.o__valid):
            sent.append(read(dut.o__payload, PACKETS.members["payload"].shape).byte)
    assert bytes(sent) == b"".join(
        bytes([1, 0x0E, 250, 0])
        + VdesPrefix(0, first, 0, 0).pack()
        + b"".join(n.to_bytes(3, "little") for n in range(first, first + 80))
        for first in (5, 90)
    )


def test_the_recorder_restarts_on_a_higher_peak_and_sends_only_whole_snapshots():
    run_bench(Recorder(queue_bytes=512, parts=1), __name__, "records_from_the_peak_and_drops_whole")
