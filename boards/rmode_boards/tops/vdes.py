"""The VDES receiver's top level."""

from amaranth.hdl import Const, Value

from rmode_boards.boards import Board
from rmode_boards.options import VdesOptions
from rmode_boards.tops.adc import AdcTop
from rmode_gateware.plan import if_word_of
from rmode_gateware.stations.vdes import VdesStation
from rmode_gateware.vdes_frames import VdesSettings


class VdesTop(AdcTop):
    name = "vdes"

    def __init__(self, board: Board, options: VdesOptions, design_hash: int) -> None:
        settings = VdesSettings(if_word_of(options.if_hz))
        super().__init__(board, options, design_hash, VdesStation, settings)

    def leds(self) -> list[Value]:
        return [self.station.heard, Const(0), self.station.dropped, self.station.overloaded]
