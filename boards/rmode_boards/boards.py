"""The boards, and which pin carries what. docs/boards/ has the same tables for people."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from amaranth.build import Attrs, Clock, DiffPairs, Pins, PinsN, Platform, Resource, Subsignal
from amaranth_boards import ulx3s
from amaranth_boards.ecp5_5g_evn import ECP55GEVNPlatform

from rmode_boards.options import BoardName
from rmode_gateware.plan import CLOCK_HZ

__all__ = ["BOARDS", "Board"]

_Header = tuple[str, int]


@dataclass(frozen=True)
class Board:
    """An amaranth-boards platform, with the resources that a station adds to it."""

    bare_platform: Callable[[], Platform]
    resources: Sequence[Resource]
    serial_port: tuple[str, int]
    """The resource whose `rx` and `tx` lead to the host."""
    loader_name: str
    """What openFPGALoader calls the board."""
    held_high: Sequence[Resource] = ()
    """Outputs that every design must drive high."""
    dac: Sequence[Resource] = ()
    """A beacon's, which take the pins of a receiver's ADC."""

    @property
    def oscillator_hz(self) -> int:
        """Of the board's own oscillator."""
        return round(float(self.bare_platform().default_clk_frequency))

    def platform(self) -> Platform:
        """A fresh platform: each can be built only once."""
        platform = self.bare_platform()
        platform.add_resources([*self.resources, *self.held_high, *self.dac])
        return platform


def _cmos(**attributes: str) -> Attrs:
    return Attrs(IO_TYPE="LVCMOS33", **attributes)


def _timing_pins(header: _Header, *, reference: str, gnss_pps: str, pps: str) -> list[Resource]:
    pins = partial(Pins, conn=header)
    return [
        Resource("reference", 0, pins(reference, dir="i"), Clock(CLOCK_HZ), _cmos(PULLMODE="DOWN")),
        Resource("gnss_pps", 0, pins(gnss_pps, dir="i"), _cmos(PULLMODE="DOWN")),
        Resource("pps", 0, pins(pps, dir="o"), _cmos(SLEWRATE="FAST")),
    ]


def _clock_serial_pins(
    header: _Header, *, gnss_rx: str, oscillator_tx: str, oscillator_rx: str, oscillator_lock: str
) -> list[Resource]:
    pins, pulled_up = partial(Pins, conn=header), _cmos(PULLMODE="UP")
    return [
        Resource("gnss_rx", 0, pins(gnss_rx, dir="i"), pulled_up),
        Resource("oscillator_tx", 0, pins(oscillator_tx, dir="o"), _cmos()),
        Resource("oscillator_rx", 0, pins(oscillator_rx, dir="i"), pulled_up),
        Resource("oscillator_lock", 0, PinsN(oscillator_lock, dir="i", conn=header), pulled_up),
    ]


def _adc_pins(header: _Header, *, clock: str, data: str, over_range: str) -> list[Resource]:
    pins = partial(Pins, conn=header)
    return [
        Resource("adc_clock", 0, pins(clock, dir="o"), _cmos(SLEWRATE="FAST")),
        Resource("adc_data", 0, pins(data, dir="i"), _cmos(PULLMODE="DOWN")),
        Resource("adc_over_range", 0, pins(over_range, dir="i"), _cmos(PULLMODE="DOWN")),
    ]


def _dac_pins(header: _Header, *, clock: str, data: str) -> list[Resource]:
    pins = partial(Pins, dir="o", conn=header)
    return [
        Resource("dac_clock", 0, pins(clock), _cmos(SLEWRATE="FAST")),
        Resource("dac_data", 0, pins(data), _cmos(DRIVE="4")),
    ]


def _ulx3s(platform: Callable[[], Platform]) -> Board:
    # Pairs 9 to 17 are left alone: the ESP32 and the board's own ADC share them.
    gpio = ("gpio", 0)
    converter = {"clock": "21+", "data": "22+ 22- 23+ 23- 24+ 24- 25+ 25- 26+ 26- 27+ 27-"}
    resources = [
        *_timing_pins(gpio, reference="0+", gnss_pps="1+", pps="2+"),
        *_clock_serial_pins(
            gpio, gnss_rx="3+", oscillator_tx="4+", oscillator_rx="5+", oscillator_lock="6+"
        ),
        *_adc_pins(gpio, over_range="21-", **converter),
        # Every bank is at 3.3 V, where no output is rated for the carrier.
        Resource("rf", 0, Pins("18+", dir="o", conn=gpio), _cmos(SLEWRATE="FAST", DRIVE="16")),
        Resource("rf_key", 0, Pins("19+", dir="o", conn=gpio), _cmos()),
    ]
    # An unused pin is pulled down, and the ESP32 reloads the FPGA once this one is low for 2 s.
    esp32_gpio0 = Resource("esp32_gpio0", 0, Pins("L2", dir="o"), _cmos(DRIVE="4"))
    dac = _dac_pins(gpio, **converter)
    return Board(platform, resources, ("uart", 0), "ulx3s", held_high=[esp32_gpio0], dac=dac)


def _ecp5_evn() -> Board:
    # True LVDS needs bank 6 at 2.5 V. The on-board UART is in that bank too, and needs soldering
    # and a new FTDI EEPROM before it works, so the serial port is on a header.
    raspberry_pi = ("JP", 8)
    converter = {"clock": "7", "data": "12 13 15 16 18 19 21 22 23 24 26 29"}
    resources = [
        *_timing_pins(("J", 5), reference="12", gnss_pps="16", pps="19"),
        *_clock_serial_pins(
            raspberry_pi, gnss_rx="31", oscillator_tx="32", oscillator_rx="33", oscillator_lock="35"
        ),
        *_adc_pins(raspberry_pi, over_range="11", **converter),
        Resource("rf", 0, DiffPairs("7", "8", dir="o", conn=("J", 40)), Attrs(IO_TYPE="LVDS")),
        Resource("rf_key", 0, Pins("36", dir="o", conn=raspberry_pi), _cmos()),
        Resource(
            "serial",
            0,
            Subsignal("tx", Pins("8", dir="o", conn=raspberry_pi), _cmos()),
            Subsignal("rx", Pins("10", dir="i", conn=raspberry_pi), _cmos(PULLMODE="UP")),
        ),
    ]
    platform = partial(ECP55GEVNPlatform, VCCIO6="2V5")
    dac = _dac_pins(raspberry_pi, **converter)
    return Board(platform, resources, serial_port=("serial", 0), loader_name="ecp5_evn", dac=dac)


BOARDS = {
    BoardName.ULX3S_12F: _ulx3s(ulx3s.ULX3S_12F_Platform),
    BoardName.ULX3S_25F: _ulx3s(ulx3s.ULX3S_25F_Platform),
    BoardName.ULX3S_45F: _ulx3s(ulx3s.ULX3S_45F_Platform),
    BoardName.ULX3S_85F: _ulx3s(ulx3s.ULX3S_85F_Platform),
    BoardName.ECP5_EVN: _ecp5_evn(),
}
