"""The top level of a design with an ADC."""

from collections.abc import Callable

from amaranth.build import Platform
from amaranth.hdl import Module
from amaranth.lib import io, wiring

from rmode_boards.boards import Board
from rmode_boards.options import AdcOptions
from rmode_boards.tops.base import Top, station_arguments
from rmode_gateware.adc import AdcDecoder
from rmode_gateware.adc_frames import AdcWiring
from rmode_gateware.record import Record
from rmode_gateware.stations import Station

_INPUT_REGISTER_LATENCY = 1


class AdcTop(Top):
    """The ADC's pins, which every receiver has."""

    def __init__(
        self,
        board: Board,
        options: AdcOptions,
        design_hash: int,
        station: Callable[..., Station],
        settings: Record,
    ) -> None:
        latency = options.adc_latency + _INPUT_REGISTER_LATENCY
        adc = AdcWiring.of(options.adc_coding, options.adc_order, options.adc_inverted)
        shared = station_arguments(options, design_hash)
        super().__init__(board, station(settings, adc_latency=latency, adc_wiring=adc, **shared))
        self.decoder = AdcDecoder(**vars(adc))

    def cores(self) -> dict[str, wiring.Component]:
        return {**super().cores(), "adc_decoder": self.decoder}

    def elaborate(self, platform: Platform) -> Module:
        m = super().elaborate(platform)
        m.submodules.adc_clock = clock = io.DDRBuffer("o", platform.request("adc_clock", dir="-"))
        m.submodules.adc_data = data = io.FFBuffer("i", platform.request("adc_data", dir="-"))
        m.submodules.adc_over_range = over_range = io.FFBuffer(
            "i", platform.request("adc_over_range", dir="-")
        )
        m.d.comb += [
            # High in the first half of each clock, so the ADC samples on the edges of `sync`.
            clock.o.eq(0b01),
            self.decoder.pins.eq(data.i),
            self.station.sample.eq(self.decoder.sample),
            self.station.clipped.eq(over_range.i),
        ]
        return m
