"""The detector, and the demodulator with its PLL and timestamps, on bursts at 50 kS/s."""

import random

import cocotb
import numpy as np
from cocotb.triggers import ClockCycles, RisingEdge, Timer

from rmode_gateware.ais import design
from rmode_gateware.ais.demodulator import Demodulator
from rmode_gateware.ais.detector import Detector
from rmode_gateware.ais.hdlc import Hdlc
from rmode_gateware.ais_frames import TimestampSums
from rmode_sim.ais import Burst, baseband, random_message
from rmode_sim.ais.messages import bits_on_air
from rmode_sim.golden.ais.demodulator import DemodulatorModel, DetectorModel, HdlcModel
from rmode_sim.golden.ais.front_end import PhaseModel
from rmode_sim.golden.dsp.gain import gain_controlled
from tests.gateware.bench import SEED, read, run_bench, start, write


def heard(number, cn0_dbhz=60, **changes):
    """A burst whose flag begins at sample 300, with its level and phase."""
    rng = np.random.default_rng(number)
    burst = Burst(
        random_message(rng, 40),
        toa_s=0.006,
        cn0_dbhz=cn0_dbhz,
        offset_hz=400,
        first_training_bit=number % 2,
        polarity=(-1) ** (number // 2),
        **changes,
    )
    samples = baseband([burst], 50e3, 900, rng) * 3000 / 10 ** (cn0_dbhz / 20)
    return burst, *PhaseModel().feed(gain_controlled(np.array([samples.real, samples.imag], int)))


@cocotb.test()
async def detects_like_the_model(dut):
    phase = np.concatenate([heard(number)[2] for number in range(4)])
    phase = np.cumsum((np.diff(phase, prepend=0) + 2**20) % 2**21 - 2**20)
    await start(dut)
    found = {}
    for n, value in enumerate(phase.tolist()):
        dut.phase.value, dut.valid.value = value % 2**design.PHASE_BITS, 1
        await RisingEdge(dut.clk)
        dut.valid.value = 0
        await RisingEdge(dut.clk)
        found |= {n: read(dut.matches)} if read(dut.found) else {}
    assert found == DetectorModel().feed(phase)
    edges = [n - (design.DETECTOR_LAG_TICKS + 300 * run) / 600 for n, run in found.items()]
    np.testing.assert_allclose(edges, [300, 1200, 2100, 3000], atol=0.8)


def test_the_detector_finds_both_training_phases_and_polarities():
    run_bench(Detector(), __name__, "detects_like_the_model")


async def collect(dut, octets):
    while True:
        await RisingEdge(dut.o__valid)
        await RisingEdge(dut.clk)
        octets.append(read(dut.o__payload))


@cocotb.test()
@cocotb.parametrize(
    (
        ("number", "changes", "good"),
        [
            (0, {}, True),
            (1, {"cn0_dbhz": 90, "modulation_index": 0.42}, True),
            (2, {"cn0_dbhz": 90, "modulation_index": 0.68}, True),
            (3, {"flipped_bits": (50,)}, False),
            (4, {"flipped_bits": (31,)}, False),
        ],
    )
)
async def demodulates_like_the_model(dut, number, changes, good):
    burst, levels, phase = heard(number, **changes)
    [(found, matches)] = DetectorModel().feed(phase).items()
    frequencies, offset = np.diff(phase, prepend=0).tolist(), round(400 / 50e3 * 2**21)
    model, octets = DemodulatorModel(matches, offset), bytearray()
    await start(dut, matches=matches, offset=offset)
    cocotb.start_soon(collect(dut, octets))
    n = found - design.DEMODULATOR_DELAY
    while model.good is None:
        assert not read(dut.ended)
        n += 1
        model.step(recent := frequencies[n - 3 : n + 1], int(levels[n]))
        for age, value in enumerate(recent):
            write(dut[f"frequencies__{age}"], value)
        dut.level.value, dut.step.value = int(levels[n]), 1
        await RisingEdge(dut.clk)
        dut.step.value = 0
        await Timer(1350, "ns")
        await RisingEdge(dut.clk)
    assert (read(dut.ended), read(dut.good), model.good) == (1, good, good)
    assert read(dut.crossings, TimestampSums) == model.crossings.sums
    assert read(dut.peaks, TimestampSums) == model.peaks.sums
    assert read(dut.amplitude) == sum(model.levels[1:])
    assert not good or (octets[:-2], octets) == (burst.message, model.hdlc.frame)


def test_the_demodulator_matches_its_model():
    run_bench(Demodulator(), __name__, "demodulates_like_the_model")


@cocotb.test()
async def deframes_like_the_model(dut):
    rng = random.Random(SEED)
    frames = [
        (bits_on_air(message, 0)[32:].tolist(), good)
        for message, good in [
            (b"\xff" * 5, True),
            (b"\x7e" * 21, True),
            (rng.randbytes(158), True),
            (rng.randbytes(159), False),
            (rng.randbytes(4), False),
        ]
    ]
    whole = frames[1][0]
    frames += [([*whole[:-1], 1], False), ([0, *whole], False), ([1 - whole[0], *whole[1:]], False)]
    await start(dut)
    for bits, good in frames:
        model, octets = HdlcModel(), bytearray()
        collecting = cocotb.start_soon(collect(dut, octets))
        while model.good is None:
            assert not read(dut.ended)
            model.take(bit := bits.pop(0))
            dut.i__payload.value, dut.i__valid.value = bit, 1
            await RisingEdge(dut.clk)
            dut.i__valid.value = 0
            await ClockCycles(dut.clk, 2)
        assert (read(dut.ended), read(dut.good), model.good) == (1, good, good)
        assert not good or octets == model.frame
        collecting.cancel()
        dut.rst.value = 1
        await RisingEdge(dut.clk)
        dut.rst.value = 0
        await RisingEdge(dut.clk)


def test_only_a_whole_checked_frame_of_a_legal_length_is_good():
    run_bench(Hdlc(), __name__, "deframes_like_the_model")
