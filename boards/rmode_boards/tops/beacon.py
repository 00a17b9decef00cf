"""The ranging beacon's top level."""

from amaranth.build import Platform
from amaranth.hdl import Module, Value
from amaranth.lib import io

from rmode_boards.boards import Board
from rmode_boards.options import BeaconOptions
from rmode_boards.tops.base import Top
from rmode_gateware.beacon_frames import DAC_BITS
from rmode_gateware.stations import BeaconStation
from rmode_gateware.timebase import Vernier

_OUTPUT_LATENCY = 2
"""The pad's register; half a clock to the DAC's edge; and half of the clock that it then holds."""


class BeaconTop(Top):
    name = "beacon"

    def __init__(self, board: Board, options: BeaconOptions, design_hash: int) -> None:

        station = BeaconStation(
            design_hash,
            _OUTPUT_LATENCY,
            options.baud,
            clock=options.clock,
            gnss_latency=Vernier.LATENCY,
        )
        super().__init__(board, station)

    def leds(self) -> list[Value]:
        return [self.station.enabled, self.station.rf_on]

    def elaborate(self, platform: Platform) -> Module:
        m = super().elaborate(platform)
        station = self.station
        m.submodules.dac_clock = clock = io.DDRBuffer("o", platform.request("dac_clock", dir="-"))
        m.submodules.dac_data = data = io.FFBuffer("o", platform.request("dac_data", dir="-"))
        m.submodules.rf_key = key = io.Buffer("o", platform.request("rf_key", dir="-"))
        m.d.comb += [
            # It rises in the middle of each clock, when the data is steady.
            clock.o.eq(0b10),
            data.o.eq(station.dac + (1 << DAC_BITS - 1)),
            # `rf_on` freezes if the reference stops, and must not leave an amplifier keyed.
            key.o.eq(station.rf_on & station.pll_locked & self.supervisor.running),
        ]
        return m
