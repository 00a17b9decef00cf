import cocotb
from cocotb.triggers import FallingEdge, RisingEdge

from rmode_gateware.beacon import HostWatch
from rmode_gateware.beacon_frames import Switch
from tests.gateware.bench import read, run_bench, start


async def clock(dut, switch=None, serial=None, pps=0, room=1):
    """Whether a command was taken in this clock, and the switch after it."""
    dut.set__valid.value, dut.set__payload.value = switch is not None, switch or 0
    dut.serial__valid.value, dut.serial__payload.value = serial is not None, serial or 0
    dut.last_clock.value, dut.room.value = pps, room
    await RisingEdge(dut.clk)
    taken = read(dut.taken)
    await FallingEdge(dut.clk)
    return taken, read(dut.switch)


@cocotb.test()
async def takes_commands_only_in_turn_and_while_it_is_on(dut):
    await start(dut)
    assert await clock(dut, serial=0) == (0, Switch.OFF)
    for fault in {"serial": 3}, {"serial": 1}, {"serial": 2, "room": 0}:
        await clock(dut, switch=1)
        assert [await clock(dut, serial=n) for n in range(2)] == [(1, Switch.ON)] * 2
        assert await clock(dut, **fault) == (0, Switch.COMMAND_LOST)
        assert [await clock(dut, serial=n) for n in range(5)] == [(0, Switch.COMMAND_LOST)] * 5
    assert await clock(dut, switch=0) == (0, Switch.OFF)


@cocotb.test()
async def switches_off_at_the_third_pps_after_the_last_command(dut):
    await start(dut)
    await clock(dut, switch=1)
    for serial in range(3):
        assert [await clock(dut, pps=1) for _ in range(2)] == [(0, Switch.ON)] * 2
        await clock(dut, serial=serial)
    assert [(await clock(dut, pps=1))[1] for _ in range(3)] == [1, 1, Switch.HOST_SILENT]
    assert await clock(dut, serial=3) == (0, Switch.HOST_SILENT)


def test_the_host_watch():
    run_bench(HostWatch(), __name__)
