"""A whole station under its supervisor, on two unrelated clocks, with time shortened."""

from itertools import groupby

import cocotb
from amaranth.hdl import ClockDomain, Module
from amaranth.lib import wiring
from amaranth.lib.cdc import ResetSynchronizer
from amaranth.lib.wiring import In, Out
from cocotb.clock import Clock
from cocotb.triggers import FallingEdge, RisingEdge, Timer, with_timeout

from rmode_gateware.frames import TransmitterFrame
from rmode_gateware.stations import TransmitterStation
from rmode_gateware.supervisor import Supervisor
from rmode_gateware.supervisor_frames import ReferenceFault
from rmode_host.link import Deframer
from tests.gateware.bench import run_bench, start
from tests.gateware.link.wire import Listener

BAUD, HASH = 1_000_000, 0xC0DE1234
BOARD_PS, REFERENCE_PS, SECOND_CLOCKS = 83_334, 100_000, 8320
WINDOWS_PER_S = 4096
REPORT_US = 8 * 10**6 // WINDOWS_PER_S
LOCK_US = 20


class Supervised(wiring.Component):
    """Joined as on a board, less the vendor's cells."""

    reference: In(1)
    gnss_pps: In(1)
    pll_locked: In(1)
    pll_reset: Out(1)
    rf_on: Out(1)
    tx: Out(1)

    def elaborate(self, platform):
        m = Module()
        m.submodules.supervisor = supervisor = Supervisor(12_000_000, BAUD, HASH, WINDOWS_PER_S)
        m.submodules.station = station = TransmitterStation(
            True, HASH, baud=BAUD, second_clocks=SECOND_CLOCKS, frame_delay_clocks=10
        )
        # The carrier's domain needs no clock here.
        m.domains += [sync := ClockDomain("sync"), ClockDomain("carrier")]
        m.submodules.reset = ResetSynchronizer(~supervisor.running)
        m.d.comb += [
            sync.clk.eq(self.reference),
            station.gnss_pps.eq(self.gnss_pps),
            station.pll_locked.eq(self.pll_locked),
            supervisor.pll_locked.eq(self.pll_locked),
            supervisor.station_tx.eq(station.uart_tx),
            self.pll_reset.eq(supervisor.pll_reset),
            self.rf_on.eq(station.rf_on & supervisor.running),
            self.tx.eq(supervisor.tx),
        ]
        return m


async def pll_that_locks_only_after_a_reset(dut):
    while True:
        await FallingEdge(dut.pll_reset)
        await Timer(LOCK_US, "us")
        dut.pll_locked.value = 1
        await RisingEdge(dut.pll_reset)
        dut.pll_locked.value = 0


def gist(frame):
    return frame.rf_on if isinstance(frame, TransmitterFrame) else ReferenceFault(frame.fault).name


@cocotb.test()
async def comes_back_unaided(dut):
    dut.reference.value, dut.pll_locked.value = 0, 0
    await start(dut, "board", BOARD_PS)
    Clock(dut.gnss_pps, SECOND_CLOCKS * REFERENCE_PS, "ps").start()
    cocotb.start_soon(pll_that_locks_only_after_a_reset(dut))
    rubidium = Clock(dut.reference, REFERENCE_PS, "ps")

    # First the FPGA starts before the rubidium. Then the rubidium alone loses its power.
    for _ in range(2):
        await Timer(20, "us")
        assert dut.tx.value == 1
        heard = Listener(dut.tx, BAUD)
        await Timer(REPORT_US + 450, "us")
        rubidium.start()
        await with_timeout(RisingEdge(dut.rf_on), 10, "ms")
        await Timer(SECOND_CLOCKS * REFERENCE_PS + 450 * 10**6, "ps")
        frames = Deframer().feed(bytes(heard.octets))
        story = [each for each, _ in groupby(map(gist, frames)) if each != "UNSTEADY"]
        assert story == ["ABSENT", 0, 1]
        seconds = [frame.status.second for frame in frames if isinstance(frame, TransmitterFrame)]
        assert seconds == list(range(len(seconds)))

        # It stops in the midst of a byte, with the line low.
        heard.stop()
        await FallingEdge(dut.tx)
        rubidium.stop()


def test_a_station_comes_back_on_the_air_when_the_fpga_starts_before_the_rubidium():
    run_bench(Supervised(), __name__)
