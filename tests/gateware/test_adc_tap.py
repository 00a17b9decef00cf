import random
from itertools import pairwise

import cocotb
import numpy as np
import pytest
from cocotb.triggers import RisingEdge

from rmode_gateware.adc_frames import AT_ONCE, AdcWiring, SendAdc
from rmode_gateware.adc_tap import AdcTap
from rmode_gateware.frames import CRC_BYTES, SYNC
from rmode_host.link import Deframer
from rmode_host.link.deframe import EnvelopeSplitter
from rmode_sim.golden.adc import AdcTapModel, samples_of
from tests.gateware.bench import SEED, parameters, read, run_bench, start, write
from tests.gateware.test_adc import pins_of

CLOCKS = 35_000
REQUESTS = {5: SendAdc(2047), 40: SendAdc(1500), 9000: SendAdc(AT_ONCE), 20_000: SendAdc(AT_ONCE)}
"""One that waits in vain, one that replaces it, and two that come too soon."""
TRIGGER_CLOCK = 100


def signal():
    rng = np.random.default_rng(SEED)
    samples = rng.integers(-2048, 2048, CLOCKS).astype(np.int16)
    samples[:TRIGGER_CLOCK] = np.minimum(samples[:TRIGGER_CLOCK], 1499)
    samples[TRIGGER_CLOCK] = 1500
    return samples, rng.random(CLOCKS) < 0.1


def modelled(wiring):
    (samples, clipped), model = signal(), AdcTapModel(wiring)
    sent = b""
    for first, end in pairwise([0, 5, 40, 9000, CLOCKS]):
        if first in REQUESTS:
            model.request(REQUESTS[first])
        sent += b"".join(model.feed(samples[first:end], clipped[first:end]))
    return sent


@cocotb.test()
async def sends_what_the_model_does(dut):
    await start(dut)
    packets, packet = [], bytearray()
    for clock, (sample, clipped) in enumerate(zip(*signal(), strict=True)):
        dut.sample.value, dut.clipped.value = int(sample) % 4096, int(clipped)
        dut.request__valid.value = clock in REQUESTS
        if clock in REQUESTS:
            write(dut.request__payload, REQUESTS[clock])
        dut.o__ready.value = ready = random.random() < 0.8
        await RisingEdge(dut.clk)
        if ready and read(dut.o__valid):
            last, byte = divmod(read(dut.o__payload), 256)
            packet.append(byte)
            if last:
                packets.append(bytes(packet))
                packet.clear()
    frames = EnvelopeSplitter().feed(modelled(AdcWiring(**parameters())))
    assert packets == [frame.raw[len(SYNC) : -CRC_BYTES] for frame in frames]
    assert not packet


def test_the_tap_sends_one_block_as_its_model_does():
    wiring = AdcWiring(offset_binary=1, msb_first=1, inverted=1)
    run_bench(AdcTap(wiring), __name__, **vars(wiring))


@pytest.mark.parametrize("wiring", [*map(AdcWiring.from_bits, range(8))], ids=str)
def test_the_models_block_is_what_was_on_the_pins_after_the_trigger(wiring):
    parts = Deframer().feed(modelled(wiring))
    assert [(part.prefix.part, part.prefix.wiring) for part in parts] == [
        (number, wiring) for number in range(128)
    ]
    words = np.frombuffer(b"".join(part.data for part in parts), "<i2")
    samples, clipped = (each[TRIGGER_CLOCK + 12_289 :][:4096] for each in signal())
    assert list(words % 4096) == [pins_of(int(level), **vars(wiring)) for level in samples]
    assert list(words >> 12) == list(clipped)
    assert list(samples_of(words % 4096, wiring)) == list(samples)
