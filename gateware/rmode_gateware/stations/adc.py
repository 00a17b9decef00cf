"""What every station with an ADC has."""

from collections.abc import Sequence
from dataclasses import dataclass

from amaranth.hdl import signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from rmode_gateware.frames import BAUD, Kind
from rmode_gateware.plan import ADC_BITS
from rmode_gateware.record import Record
from rmode_gateware.stations.base import DeclaredStation


@dataclass(eq=False, repr=False)
class AdcStation(DeclaredStation):
    """A `sample`, and whether it `clipped`, arrive `adc_latency` clocks after it was taken.

    It starts with `settings`, whose `if_word` a command can change. A subclass drives `overloaded`.
    """

    settings: Record
    design_hash: int = 0
    adc_latency: int = 0
    baud: int = BAUD

    def _assemble(self, kind: Kind, commands: Sequence[Kind], **ports: wiring.Member) -> None:
        adc = {"sample": In(signed(ADC_BITS)), "clipped": In(1), "overloaded": Out(1)}
        super()._assemble(kind, [Kind.SET_IF, *commands], **adc, **ports)
