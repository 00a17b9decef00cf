"""The supervisor at its true rates. The reference is a share of the board's clocks."""

from functools import cache

import pytest
from amaranth.hdl import EnableInserter, Module, Signal
from amaranth.lib import wiring
from amaranth.lib.wiring import In

from rmode_gateware.supervisor import Supervisor
from rmode_gateware.supervisor_frames import ReferenceFault, SupervisorFrame
from rmode_host.link import Deframer
from rmode_sim.rtl import CompiledRtl, Design

BOARD_HZ, BAUD, HASH = 12_000_000, 115_200, 0xC0DE1234
EIGHTH = BOARD_HZ // 8


class Wired(wiring.Component):
    def __init__(self):
        self.supervisor = Supervisor(BOARD_HZ, BAUD, HASH)
        super().__init__({**self.supervisor.signature.members, "step": In(32)})

    def elaborate(self, platform):
        m = Module()
        phase = Signal(33)
        m.d.board += phase.eq(phase[:32] + self.step)
        m.submodules.supervisor = EnableInserter(phase[32])(self.supervisor)
        for name, port in self.supervisor.signature.members.items():
            outer, inner = getattr(self, name), getattr(self.supervisor, name)
            m.d.comb += inner.eq(outer) if port.flow == In else outer.eq(inner)
        return m


@cache
def design():
    return Design(Wired())


class Board:
    """Its PLL locks when it is out of reset, unless it is `broken`."""

    def __init__(self):
        self.rtl = CompiledRtl(design(), {"board": 1, "sync": 1})
        self.uart = self.rtl.attach_uart("station_tx", "tx", BOARD_HZ / BAUD)
        self.broken = False

    def run(self, hz, eighths):
        """Each output in the middle of each eighth of a second, as a string of digits."""
        self.rtl.hold(step=round(hz * 2**32 / BOARD_HZ))
        seen = dict.fromkeys(["running", "pll_reset", "led"], "")
        for part in range(10 * eighths):
            self.rtl.run(EIGHTH // 10)
            self.rtl.hold(pll_locked=not (self.broken or self.rtl.peek("pll_reset")))
            if part % 10 == 4:
                seen = {name: so_far + str(self.rtl.peek(name)) for name, so_far in seen.items()}
        return seen

    def frames(self):
        return Deframer().feed(self.uart.read())


@pytest.fixture
def running():
    board = Board()
    assert board.run(10e6, 7)["running"][-1] == "1"
    return board


@pytest.mark.parametrize("hz", [9_996_000, 10_004_000])
def test_on_a_sound_reference_the_pll_starts_and_then_the_station_with_no_word_said(hz):
    board = Board()
    seen = board.run(hz, 9)
    assert (seen["pll_reset"], seen["running"]) == ("111100000", "000000111")
    board.uart.write(b"the station's")
    board.run(hz, 1)
    assert board.uart.read() == b"the station's"


@pytest.mark.parametrize(
    ("hz", "fault", "blinks"),
    [
        (0, ReferenceFault.ABSENT, "11110000"),
        (10_006_000, ReferenceFault.WRONG_FREQUENCY, "10101010"),
    ],
)
def test_a_bad_reference_starts_nothing_and_is_named_once_a_second(hz, fault, blinks):
    board = Board()
    board.run(hz, 8)
    seen = board.run(hz, 9)
    assert seen == {"running": "0" * 9, "pll_reset": "1" * 9, "led": blinks + blinks[0]}
    assert board.frames() == [SupervisorFrame(HASH, fault, pytest.approx(hz, abs=128))] * 2


def test_a_reference_that_wanders_is_called_unsteady_and_not_wrong():
    board = Board()
    for hz in [7e6, 10e6, 10e6, 10e6, 8e6, 10e6, 7e6, 8e6, 7e6]:
        assert board.run(hz, 1)["running"] == "0"
    assert [frame.fault for frame in board.frames()] == [ReferenceFault.UNSTEADY]


def test_a_pll_that_does_not_lock_is_reset_again_until_it_does():
    board = Board()
    board.broken = True
    seen = board.run(10e6, 11)
    assert (seen["pll_reset"], seen["running"]) == ("11110111101", "0" * 11)
    assert [frame.fault for frame in board.frames()] == [ReferenceFault.PLL_UNLOCKED]
    board.broken = False
    assert board.run(10e6, 6)["running"] == "000001"


@pytest.mark.parametrize("fault", [{"step": 0}, {"pll_locked": 0}], ids=["gap", "unlock"])
def test_a_fault_of_4_microseconds_resets_the_station_and_the_pll(running, fault):
    running.rtl.hold(**fault)
    outputs = running.rtl.run(48, outputs=["running", "pll_reset"])
    assert (outputs["running"][-1], outputs["pll_reset"][-1]) == (0, 1)
    after = running.run(10e6, 8)["running"]
    assert (after[:5], after[-1]) == ("00000", "1")
