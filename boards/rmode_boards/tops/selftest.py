"""The self-test's top level, which uses no pin of any header but an ECP5-EVN's serial port."""

from amaranth.hdl import Value

from rmode_boards.boards import Board
from rmode_boards.options import SelfTestOptions
from rmode_boards.tops.base import BareTop
from rmode_boards.tops.receiver import receiver_leds
from rmode_gateware.stations import SelfTestStation


class SelftestTop(BareTop):
    name = "selftest"

    def __init__(self, board: Board, options: SelfTestOptions, design_hash: int) -> None:
        super().__init__(board, SelfTestStation(design_hash=design_hash, baud=options.baud))

    def leds(self) -> list[Value]:
        return receiver_leds(self.station)
