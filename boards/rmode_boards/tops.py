"""Top levels: a station's vendor-neutral cores, joined to a board's clocks and pins."""

from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

from amaranth.build import Platform
from amaranth.hdl import Elaboratable, Module, Value
from amaranth.lib import io, wiring

from rmode_boards.boards import Board
from rmode_boards.clocks import Clocks
from rmode_boards.options import (
    AdcCoding,
    AdcOptions,
    AdcOrder,
    AisOptions,
    Options,
    ReceiverOptions,
    TransmitterOptions,
)
from rmode_gateware.adc import AdcDecoder
from rmode_gateware.ais_frames import AisSettings
from rmode_gateware.clock_plan import ClockState
from rmode_gateware.frames import ReceiverSettings
from rmode_gateware.plan import ReceiverState, if_word_of
from rmode_gateware.record import Record
from rmode_gateware.stations import ReceiverStation, Station, TransmitterStation
from rmode_gateware.stations.ais import AisStation
from rmode_gateware.timebase import Vernier
from rmode_gateware.transmitter import CARRIER_DOMAIN

__all__ = ["AisTop", "ReceiverTop", "Top", "TransmitterTop", "top_for"]

_INPUT_REGISTER_LATENCY = 1
_DDR_OUTPUT_LATENCY = 3
"""ODDRX1F has two registers more than a plain output flip-flop."""


class Top(Elaboratable):
    """The clocks, PPS pins, serial ports and first four LEDs, which every station has."""

    name: ClassVar[str]

    def __init__(self, board: Board, station: Station) -> None:
        self.board = board
        self.station = station
        self.vernier = Vernier()

    def cores(self) -> dict[str, wiring.Component]:
        """The vendor-neutral parts, by name."""
        return {self.name: self.station, "vernier": self.vernier}

    @abstractmethod
    def leds(self) -> list[Value]:
        """What the LEDs from the fifth on show."""

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.clocks = clocks = Clocks()
        m.domains += clocks.domains
        for name, core in self.cores().items():
            m.submodules[name] = core
        station, health = self.station, self.station.health

        serial = platform.request(*self.board.serial_port, dir="-")
        m.submodules.serial_rx = rx = io.Buffer("i", serial.rx)
        m.submodules.serial_tx = tx = io.Buffer("o", serial.tx)

        def pin(name: str, direction: str) -> Value:
            m.submodules[name] = buffer = io.Buffer(direction, platform.request(name, dir="-"))
            return getattr(buffer, direction)

        m.d.comb += [
            station.pll_locked.eq(clocks.pll_locked),
            self.vernier.i.eq(pin("gnss_pps", "i")),
            station.gnss_pps.eq(self.vernier.pulse),
            station.gnss_fraction.eq(self.vernier.fraction),
            station.gnss_rx.eq(pin("gnss_rx", "i")),
            station.oscillator_rx.eq(pin("oscillator_rx", "i")),
            station.oscillator_lock.eq(pin("oscillator_lock", "i")),
            pin("oscillator_tx", "o").eq(station.oscillator_tx),
            station.uart_rx.eq(rx.i),
            tx.o.eq(station.uart_tx),
            pin("pps", "o").eq(station.pps),
        ]

        disciplined = station.clock_state.matches(*(s for s in ClockState if s.disciplined))
        clock = health.ready & (disciplined | station.heartbeat)
        common = [station.heartbeat, clocks.pll_locked, health.gnss_pps, clock]
        for number, lit in enumerate(common + self.leds()):
            led = io.Buffer("o", platform.request("led", number, dir="-"))
            m.submodules[f"led_{number}"] = led
            m.d.comb += led.o.eq(lit)
        return m


class TransmitterTop(Top):
    name = "transmitter"

    def __init__(self, board: Board, options: TransmitterOptions, design_hash: int) -> None:
        station = TransmitterStation(
            options.starts_enabled,
            design_hash,
            _DDR_OUTPUT_LATENCY,
            options.baud,
            clock=options.clock,
            gnss_latency=Vernier.LATENCY,
        )
        super().__init__(board, station)

    def leds(self) -> list[Value]:
        return [self.station.enabled, self.station.rf_on]

    def elaborate(self, platform: Platform) -> Module:
        m = super().elaborate(platform)
        port = platform.request("rf", dir="-")
        m.submodules.rf = rf = io.DDRBuffer("o", port, o_domain=CARRIER_DOMAIN)
        m.d.comb += rf.o.eq(self.station.rf)
        return m


class AdcTop(Top):
    """The ADC's pins, which both receivers have."""

    def __init__(
        self,
        board: Board,
        options: AdcOptions,
        design_hash: int,
        station: Callable[..., Station],
        settings: Record,
    ) -> None:
        latency = options.adc_latency + _INPUT_REGISTER_LATENCY
        timing = {"clock": options.clock, "gnss_latency": Vernier.LATENCY}
        super().__init__(board, station(settings, design_hash, latency, options.baud, **timing))
        self.decoder = AdcDecoder(
            offset_binary=options.adc_coding is AdcCoding.OFFSET_BINARY,
            msb_first=options.adc_order is AdcOrder.MSB_FIRST,
            inverted=options.adc_inverted,
        )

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


class ReceiverTop(AdcTop):
    name = "receiver"

    def __init__(self, board: Board, options: ReceiverOptions, design_hash: int) -> None:
        settings = ReceiverSettings(if_word_of(options.if_hz), options.discriminator)
        super().__init__(board, options, design_hash, ReceiverStation, settings)

    def leds(self) -> list[Value]:
        station = self.station
        found, tracking = station.state > ReceiverState.SEARCH, station.state == ReceiverState.TRACK
        return [found, tracking, station.valid, station.overloaded]


class AisTop(AdcTop):
    name = "ais"

    def __init__(self, board: Board, options: AisOptions, design_hash: int) -> None:
        settings = AisSettings(if_word_of(options.if_hz), options.channels, options.snapshots)
        super().__init__(board, options, design_hash, AisStation, settings)

    def leds(self) -> list[Value]:
        return [*self.station.heard, self.station.dropped, self.station.overloaded]


def top_for(board: Board, options: Options, design_hash: int = 0) -> Top:
    """The top level that `options` describe. Raises ValueError if one of them cannot be met."""
    if isinstance(options, TransmitterOptions):
        return TransmitterTop(board, options, design_hash)
    if isinstance(options, AisOptions):
        return AisTop(board, options, design_hash)
    return ReceiverTop(board, options, design_hash)
