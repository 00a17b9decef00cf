"""What every top level has."""

from abc import abstractmethod
from typing import Any, ClassVar

from amaranth.build import Platform
from amaranth.hdl import Elaboratable, Module, Mux, Value
from amaranth.lib import io, wiring

from rmode_boards.boards import Board
from rmode_boards.clocks import Clocks
from rmode_boards.options import StationOptions
from rmode_gateware.clock_plan import ClockState
from rmode_gateware.stations import SelfTestStation, Station
from rmode_gateware.supervisor import Supervisor
from rmode_gateware.timebase import Vernier
from rmode_gateware.timebase.vernier import PadVernier
from rmode_gateware.transmitter import CARRIER_DOMAIN

_REFERENCE_LED = 1


class BareTop(Elaboratable):
    """What needs no wire: the clocks, their supervisor, the host's port and the first four LEDs."""

    name: ClassVar[str]
    own_reference: ClassVar[bool] = True

    def __init__(self, board: Board, station: Station | SelfTestStation) -> None:
        self.board = board
        self.station = station
        self.supervisor = Supervisor(board.oscillator_hz, station.baud, station.design_hash)

    def cores(self) -> dict[str, wiring.Component]:
        """The vendor-neutral parts, by name."""
        return {self.name: self.station, "supervisor": self.supervisor}

    def exports(self) -> dict[str, wiring.Component]:
        """What another flow needs."""
        return self.cores()

    @abstractmethod
    def leds(self) -> list[Value]:
        """What the LEDs from the fifth on show."""

    def elaborate(self, platform: Platform) -> Module:
        m = Module()
        m.submodules.clocks = clocks = Clocks(self.own_reference)
        m.domains += clocks.domains
        for name, core in self.cores().items():
            m.submodules[name] = core
        station, supervisor = self.station, self.supervisor

        serial = platform.request(*self.board.serial_port, dir="-")
        m.submodules.serial_rx = rx = io.Buffer("i", serial.rx)
        m.submodules.serial_tx = tx = io.Buffer("o", serial.tx)
        m.d.comb += [
            clocks.reset.eq(~supervisor.running),
            clocks.pll_reset.eq(supervisor.pll_reset),
            supervisor.pll_locked.eq(clocks.pll_locked),
            station.pll_locked.eq(clocks.pll_locked),
            station.uart_rx.eq(rx.i),
            supervisor.station_tx.eq(station.uart_tx),
            tx.o.eq(supervisor.tx),
        ]
        for resource in self.board.held_high:
            m.d.comb += _pin(m, platform, resource.name, "o").eq(1)

        disciplined = station.clock_state.matches(*(s for s in ClockState if s.disciplined))
        clock = station.health.ready & (disciplined | station.heartbeat)
        common = [station.heartbeat, clocks.pll_locked, station.health.gnss_pps, clock]
        for number, lit in enumerate(common + self.leds()):
            led = io.Buffer("o", platform.request("led", number, dir="-"))
            m.submodules[f"led_{number}"] = led
            waiting = supervisor.led if number == _REFERENCE_LED else 0
            m.d.comb += led.o.eq(Mux(supervisor.running, lit, waiting))
        return m


class Top(BareTop):
    """And the wires to the oscillator and the GNSS receiver, which every real station has."""

    own_reference = False

    def exports(self) -> dict[str, wiring.Component]:
        return {**self.cores(), "vernier": Vernier()}

    def elaborate(self, platform: Platform) -> Module:
        m = super().elaborate(platform)
        # A register in the pad, so that no route of the placer's choosing adds to the pulse's time.
        port = platform.request("gnss_pps", dir="-")
        m.submodules.gnss_pps = gnss_pps = io.FFBuffer("i", port, i_domain=CARRIER_DOMAIN)
        m.submodules.vernier = vernier = PadVernier()
        station, running = self.station, self.supervisor.running
        m.d.comb += [
            vernier.i.eq(gnss_pps.i),
            station.gnss_pps.eq(vernier.pulse),
            station.gnss_fraction.eq(vernier.fraction),
            station.gnss_rx.eq(_pin(m, platform, "gnss_rx", "i")),
            station.oscillator_rx.eq(_pin(m, platform, "oscillator_rx", "i")),
            station.oscillator_lock.eq(_pin(m, platform, "oscillator_lock", "i")),
            # Both must be idle while the station is in reset, or frozen for want of a clock.
            _pin(m, platform, "oscillator_tx", "o").eq(station.oscillator_tx | ~running),
            _pin(m, platform, "pps", "o").eq(station.pps & running),
        ]
        return m

    def drive_key(self, m: Module, platform: Platform) -> None:
        """`rf_on` freezes if the reference stops, and must not leave an amplifier keyed."""
        keyed = self.station.rf_on & self.station.pll_locked & self.supervisor.running
        m.d.comb += _pin(m, platform, "rf_key", "o").eq(keyed)


def station_arguments(options: StationOptions, design_hash: int) -> dict[str, Any]:
    """Those that the station of any `Top` takes."""
    return {
        "design_hash": design_hash,
        "baud": options.baud,
        "clock": options.clock,
        "gnss_latency": Vernier.LATENCY,
    }


def _pin(m: Module, platform: Platform, name: str, direction: str) -> Value:
    m.submodules[name] = buffer = io.Buffer(direction, platform.request(name, dir="-"))
    return getattr(buffer, direction)
