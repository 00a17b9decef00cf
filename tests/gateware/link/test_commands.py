import random
import zlib

import cocotb
import pytest
from cocotb.triggers import ClockCycles, FallingEdge, RisingEdge

from rmode_gateware.frames import (
    PAYLOADS,
    SYNC,
    Kind,
    SetDiscriminator,
    SetIf,
    SetTransmitter,
    encode,
    envelope,
)
from rmode_gateware.link import CommandDecoder
from rmode_gateware.plan import if_word_of
from rmode_gateware.two_way_frames import Place, Schedule, SetOffset, SetSchedule, SetTimeSource
from rmode_sim.golden.link import CommandDecoderModel
from tests.gateware.bench import read, run_bench, start

KINDS = [Kind.SET_IF, Kind.SET_DISCRIMINATOR, Kind.SET_TRANSMITTER]
KINDS += [Kind.SET_SCHEDULE, Kind.SET_OFFSET, Kind.SET_TIME_SOURCE]
EDGES_HZ = [400e3, 4.6e6, 5.4e6, 9.6e6, 10.4e6, 159.6e6]
LEGAL = [
    *(SetIf(if_word_of(hz)) for hz in [455e3, 10.7e6, *EDGES_HZ]),
    SetIf(int.from_bytes(SYNC * 2 + b"\x00\x01", "little")),
    *(
        record(value)
        for record in (SetDiscriminator, SetTransmitter, SetTimeSource)
        for value in (0, 1)
    ),
    SetSchedule(Schedule(8, 20, 7), 2**32 - 1, Place(7, 19)),
    SetSchedule(Schedule(1, 3, 0), 0, Place(0, 0)),
    *(SetOffset(offset, 1) for offset in (-16_384, 16_384)),
]
ILLEGAL = [
    *(SetIf(if_word_of(hz) + (1 if n % 2 else -1)) for n, hz in enumerate(EDGES_HZ)),
    SetIf(0),
    SetIf(2**48 - 1),
    *(
        record(value)
        for record in (SetDiscriminator, SetTransmitter, SetTimeSource)
        for value in (2, 0x81)
    ),
    *(
        SetSchedule(Schedule(*each), 5, Place(0, 0))
        for each in [(9, 5, 0), (0, 5, 0), (2, 2, 0), (2, 21, 0), (2, 5, 2)]
    ),
    *(SetSchedule(Schedule(2, 5, 0), 5, Place(*each)) for each in [(2, 0), (0, 5)]),
    *(SetOffset(offset, 0) for offset in (-32_768, -16_385, 16_385)),
]


async def obeyed(dut, octets):
    """The commands that the gateware finds, which must be those that the model finds."""
    commands = []

    async def watch(kind):
        name = f"commands__{kind.name.lower()}"
        while True:
            await RisingEdge(dut[f"{name}__valid"])
            await FallingEdge(dut.clk)
            while dut[f"{name}__valid"].value:
                commands.append(read(dut[f"{name}__payload"], PAYLOADS[kind]))
                await FallingEdge(dut.clk)

    await start(dut)
    for kind in KINDS:
        cocotb.start_soon(watch(kind))
    for byte in octets:
        dut.i__payload.value, dut.i__valid.value = byte, 1
        await RisingEdge(dut.clk)
        dut.i__valid.value = 0
        await ClockCycles(dut.clk, 9)
    await ClockCycles(dut.clk, 3)
    assert commands == CommandDecoderModel(KINDS).feed(octets)
    return commands


def sealed(checked):
    return SYNC + checked + zlib.crc32(checked).to_bytes(4, "little")


@cocotb.test()
async def obeys_only_values_that_the_signal_plan_allows(dut):
    mixed = random.sample(LEGAL + ILLEGAL, len(LEGAL + ILLEGAL))
    found = await obeyed(dut, b"".join(map(encode, mixed)))
    assert found == [command for command in mixed if command in LEGAL]


@cocotb.test()
async def ignores_a_wrong_version_kind_or_length(dut):
    wrong = [
        sealed(b"\x02\x82\x01\x00\x01"),  # Another version.
        sealed(b"\x01\x82\x01\x01\x01"),  # A length of 257.
        envelope(Kind.SET_TRANSMITTER, b""),
        envelope(Kind.SET_TRANSMITTER, b"\x01\x01"),
        envelope(Kind.SET_IF, b"\x01"),
        envelope(0x83, b"\x01"),
        envelope(Kind.TRANSMITTER, b"\x01"),
    ]
    right = sealed(b"\x01\x82\x01\x00\x00")
    assert await obeyed(dut, b"".join(wrong) + right) == [SetTransmitter(0)]


@cocotb.test()
async def ignores_a_frame_with_any_one_bit_flipped(dut):
    frame = encode(SetTransmitter(0))
    bits = int.from_bytes(frame)
    flipped = [(bits ^ 1 << bit).to_bytes(len(frame)) for bit in range(8 * len(frame))]
    assert await obeyed(dut, b"".join(flipped) + frame) == [SetTransmitter(0)]


@cocotb.test()
async def obeys_a_command_right_after_garbage_or_half_a_frame(dut):
    long = encode(SetIf(if_word_of(1e6)))
    debris = [long[:cut] for cut in range(len(long))]
    debris += [long[cut:] for cut in (1, 6, 12)] + [SYNC[:1] * 3, SYNC * 3, random.randbytes(100)]
    commands = random.choices(LEGAL, k=len(debris))
    octets = b"".join(before + encode(c) for before, c in zip(debris, commands, strict=True))
    assert await obeyed(dut, octets) == commands


def test_every_good_command_is_obeyed_and_nothing_else():
    run_bench(CommandDecoder(KINDS), __name__)


def test_a_kind_that_is_not_a_command_is_refused():
    with pytest.raises(ValueError, match="not a command: RECEIVER"):
        CommandDecoder([Kind.RECEIVER])
