"""What can be chosen about a build. This module needs no FPGA tool, so `--help` is quick."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Self

from rmode_gateware.ais_frames import AIS_BAUD, Channels
from rmode_gateware.choices import AdcCoding, AdcOrder
from rmode_gateware.clock_plan import ClockOptions, Oscillator
from rmode_gateware.frames import BAUD
from rmode_gateware.plan import DEFAULT_IF_HZ, Discriminator
from rmode_gateware.vdes_frames import VDES_BAUD

__all__ = [
    "MAX_ADC_LATENCY",
    "AdcCoding",
    "AdcOptions",
    "AdcOrder",
    "AisOptions",
    "BareOptions",
    "BeaconOptions",
    "BoardName",
    "Design",
    "ReceiverOptions",
    "SelfTestOptions",
    "StationOptions",
    "TransmitterOptions",
    "TwoWayOptions",
    "VdesOptions",
]

MAX_ADC_LATENCY = 31
"""The receiver takes out 32 clocks at most, and the input registers use one of them."""


class BoardName(StrEnum):
    ULX3S_12F = "ulx3s-12f"
    ULX3S_25F = "ulx3s-25f"
    ULX3S_45F = "ulx3s-45f"
    ULX3S_85F = "ulx3s-85f"
    ECP5_EVN = "ecp5-evn"


@dataclass(frozen=True)
class BareOptions:
    baud: int = BAUD


@dataclass(frozen=True)
class SelfTestOptions(BareOptions):
    """`rmode set` changes all the rest."""


@dataclass(frozen=True)
class StationOptions(BareOptions):
    clock: ClockOptions = field(default_factory=lambda: ClockOptions(Oscillator.PRS10))


@dataclass(frozen=True)
class TransmitterOptions(StationOptions):
    starts_enabled: bool = False


@dataclass(frozen=True)
class BeaconOptions(StationOptions):
    """It is never on the air at power-up: `rmode beacon` gives it each burst."""


@dataclass(frozen=True)
class AdcOptions(StationOptions):
    """Of either receiver. The ADC's defaults suit an AD9226."""

    if_hz: float = DEFAULT_IF_HZ
    adc_coding: AdcCoding = AdcCoding.OFFSET_BINARY
    adc_order: AdcOrder = AdcOrder.LSB_FIRST
    adc_inverted: bool = False
    adc_latency: int = 7
    """The ADC's pipeline delay in clocks, as its data sheet gives it."""

    def __post_init__(self) -> None:
        if not 0 <= self.adc_latency <= MAX_ADC_LATENCY:
            raise ValueError(
                f"the ADC's latency must lie between 0 and {MAX_ADC_LATENCY} clocks,"
                f" not {self.adc_latency}"
            )


@dataclass(frozen=True)
class ReceiverOptions(AdcOptions):
    discriminator: Discriminator = Discriminator.NARROW


@dataclass(frozen=True)
class TwoWayOptions(ReceiverOptions):
    """It is never on the air at power-up: only a host knows whose turn it is."""


@dataclass(frozen=True)
class AisOptions(AdcOptions):
    baud: int = AIS_BAUD
    channels: Channels = Channels.BOTH
    snapshots: bool = True


@dataclass(frozen=True)
class VdesOptions(AdcOptions):
    baud: int = VDES_BAUD


class Design(StrEnum):
    """What can be built, and its `options`. The top level of `name` is `tops.name.NameTop`."""

    options: type[BareOptions]

    def __new__(cls, name: str, options: type[BareOptions]) -> Self:
        design = str.__new__(cls, name)
        design._value_, design.options = name, options
        return design

    TRANSMITTER = "transmitter", TransmitterOptions
    RECEIVER = "receiver", ReceiverOptions
    AIS = "ais", AisOptions
    VDES = "vdes", VdesOptions
    SELFTEST = "selftest", SelfTestOptions
    TWO_WAY = "two-way", TwoWayOptions
    BEACON = "beacon", BeaconOptions
