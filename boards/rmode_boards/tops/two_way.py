"""The top level of one end of a two-way path."""

from functools import partial

from amaranth.build import Platform
from amaranth.hdl import Module, Value

from rmode_boards.boards import Board
from rmode_boards.options import TwoWayOptions
from rmode_boards.tops.adc import AdcTop
from rmode_boards.tops.receiver import receiver_leds
from rmode_boards.tops.transmitter import DDR_OUTPUT_LATENCY, drive_rf
from rmode_gateware.frames import ReceiverSettings
from rmode_gateware.plan import if_word_of
from rmode_gateware.stations import TwoWayStation


class TwoWayTop(AdcTop):
    name = "two_way"

    def __init__(self, board: Board, options: TwoWayOptions, design_hash: int) -> None:
        settings = ReceiverSettings(if_word_of(options.if_hz), options.discriminator)
        station = partial(TwoWayStation, output_latency=DDR_OUTPUT_LATENCY)
        super().__init__(board, options, design_hash, station, settings)

    def leds(self) -> list[Value]:
        return [self.station.rf_on, *receiver_leds(self.station)[1:]]

    def elaborate(self, platform: Platform) -> Module:
        m = super().elaborate(platform)
        drive_rf(m, platform, self.station.rf)
        self.drive_key(m, platform)
        return m
