"""The ranging beacon's top level."""

from amaranth.build import Platform
from amaranth.hdl import Module, Value
from amaranth.lib import io

from rmode_boards.boards import Board
from rmode_boards.options import BeaconOptions
from rmode_boards.tops.base import Top, station_arguments
from rmode_gateware.beacon_frames import DAC_BITS
from rmode_gateware.stations import BeaconStation

_OUTPUT_LATENCY = 2
"""The pad's register; half a clock to the DAC's edge; and half of the clock that it then holds."""


class BeaconTop(Top):
    name = "beacon"

    def __init__(self, board: Board, options: BeaconOptions, design_hash: int) -> None:
        shared = station_arguments(options, design_hash)
        super().__init__(board, BeaconStation(output_latency=_OUTPUT_LATENCY, **shared))

    def leds(self) -> list[Value]:
        return [self.station.enabled, self.station.rf_on]

    def elaborate(self, platform: Platform) -> Module:
        m = super().elaborate(platform)
        m.submodules.dac_clock = clock = io.DDRBuffer("o", platform.request("dac_clock", dir="-"))
        m.submodules.dac_data = data = io.FFBuffer("o", platform.request("dac_data", dir="-"))
        m.d.comb += [
            # It rises in the middle of each clock, when the data is steady.
            clock.o.eq(0b10),
            data.o.eq(self.station.dac + (1 << DAC_BITS - 1)),
        ]
        self.drive_key(m, platform)
        return m
