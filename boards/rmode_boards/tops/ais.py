"""The AIS receiver's top level."""

from amaranth.hdl import Value

from rmode_boards.boards import Board
from rmode_boards.options import AisOptions
from rmode_boards.tops.adc import AdcTop
from rmode_gateware.ais_frames import AisSettings
from rmode_gateware.plan import if_word_of
from rmode_gateware.stations.ais import AisStation


class AisTop(AdcTop):
    name = "ais"

    def __init__(self, board: Board, options: AisOptions, design_hash: int) -> None:
        settings = AisSettings(if_word_of(options.if_hz), options.channels, options.snapshots)
        super().__init__(board, options, design_hash, AisStation, settings)

    def leds(self) -> list[Value]:
        return [*self.station.heard, self.station.dropped, self.station.overloaded]
