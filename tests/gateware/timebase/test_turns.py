import random

import cocotb
from cocotb.triggers import FallingEdge

from rmode_gateware.timebase.turns import TurnKeeper
from rmode_gateware.two_way_frames import Place, Schedule, SetSchedule
from rmode_sim.golden.turns import TurnKeeperModel
from tests.gateware.bench import read, run_bench, start, write

SECOND_CLOCKS, GUARD_CLOCKS = 20, 2


async def run_second(dut, second, command=None, ready=True):
    """Gives `ours` in each clock. A command comes in the middle."""
    ours = []
    for clock in range(SECOND_CLOCKS):
        await FallingEdge(dut.clk)
        ours.append(read(dut.ours))
        write(dut.last_clock, clock == SECOND_CLOCKS - 1)
        write(dut.next_second, second + 1)
        write(dut.ready, ready or clock != 12)
        write(dut.command__valid, command is not None and clock == 10)
        write(dut.command__payload, command or 0)
    return ours


@cocotb.test()
async def keeps_its_turns_with_no_more_commands(dut):
    await start(dut, ready=1)
    command = SetSchedule(Schedule(turns=3, turn_s=4, own=1), start=2, place=Place(0, 2))
    seconds = [await run_second(dut, n, None if n else command) for n in range(30)]
    assert [n for n, ours in enumerate(seconds) if any(ours)] == [
        *range(4, 8),
        *range(16, 20),
        28,
        29,
    ]
    assert seconds[16] == [0] * GUARD_CLOCKS + [1] * (SECOND_CLOCKS - GUARD_CLOCKS)
    assert all(seconds[19])


@cocotb.test()
async def matches_the_model_through_late_commands_and_lost_alignment(dut):
    await start(dut, ready=1)
    model, on_air = TurnKeeperModel(), 0
    for second in range(300):
        command, ready = None, random.random() > 0.02
        if random.random() < 0.06:
            turns, turn_s = random.randint(1, 3), random.randint(3, 5)
            place = Place(random.randrange(turns), random.randrange(turn_s))
            schedule = Schedule(turns, turn_s, random.randrange(turns))
            command = SetSchedule(schedule, max(0, second + random.randint(-1, 3)), place)
        opening = [model.ours(second, in_guard=True), model.ours(second, in_guard=False)]
        ours = await run_second(dut, second, command, ready)
        if command:
            model.command(command, second)
        if not ready:
            model.stop(second)
        assert [ours[0], ours[5], ours[-1]] == [*opening, model.ours(second, in_guard=False)]
        assert (read(dut.place, Place), read(dut.running)) == (
            model.place(second),
            model.running(second),
        )
        on_air += ours[-1]
    assert on_air > 30


def test_the_schedule_is_kept_in_gateware():
    run_bench(TurnKeeper(SECOND_CLOCKS), __name__)
