"""What every top level has."""

from abc import abstractmethod
from typing import ClassVar

from amaranth.build import Platform
from amaranth.hdl import Elaboratable, Module, Value
from amaranth.lib import io, wiring

from rmode_boards.boards import Board
from rmode_boards.clocks import Clocks
from rmode_gateware.clock_plan import ClockState
from rmode_gateware.stations import Station
from rmode_gateware.timebase import Vernier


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
