"""The BPSK transmitter's top level."""

from amaranth.build import Platform
from amaranth.hdl import Module, Value
from amaranth.lib import io

from rmode_boards.boards import Board
from rmode_boards.options import TransmitterOptions
from rmode_boards.tops.base import Top, station_arguments
from rmode_gateware.stations import TransmitterStation
from rmode_gateware.transmitter import CARRIER_DOMAIN

DDR_OUTPUT_LATENCY = 3
"""ODDRX1F has two registers more than a plain output flip-flop."""


class TransmitterTop(Top):
    name = "transmitter"

    def __init__(self, board: Board, options: TransmitterOptions, design_hash: int) -> None:
        station = TransmitterStation(
            options.starts_enabled,
            output_latency=DDR_OUTPUT_LATENCY,
            **station_arguments(options, design_hash),
        )
        super().__init__(board, station)

    def leds(self) -> list[Value]:
        return [self.station.enabled, self.station.rf_on]

    def elaborate(self, platform: Platform) -> Module:
        m = super().elaborate(platform)
        drive_rf(m, platform, self.station.rf)
        return m


def drive_rf(m: Module, platform: Platform, symbol: Value) -> None:
    port = platform.request("rf", dir="-")
    m.submodules.rf = rf = io.DDRBuffer("o", port, o_domain=CARRIER_DOMAIN)
    m.d.comb += rf.o.eq(symbol)
