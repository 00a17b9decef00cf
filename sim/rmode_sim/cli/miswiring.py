"""The options that miswire a virtual board's ADC."""

import re
from collections.abc import Sequence
from typing import Annotated, Any

import typer

from rmode_gateware.choices import AdcCoding, AdcOrder
from rmode_gateware.plan import CARRIER_HZ
from rmode_host.errors import InputError
from rmode_host.files.text import quote


def _option(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, rich_help_panel="Faults, for rmode doctor", **more)


SignalIfOption = Annotated[
    float | None, _option("Where the signal really is.", show_default="at --if-hz")
]
GainOption = Annotated[float, _option("More gain, or less, before the ADC.")]
CodingOption = Annotated[AdcCoding, _option("The ADC's. The board expects the default.")]
OrderOption = Annotated[AdcOrder, _option("The ADC's. The board expects the default.")]
InvertedOption = Annotated[bool, _option("The ADC module inverts.", "--adc-inverted")]
StuckOption = Annotated[
    list[str] | None, _option("Hold a data pin at 0 or 1. May be repeated.", metavar="PIN=LEVEL")
]
SwapOption = Annotated[list[str] | None, _option("Cross two data pins.", metavar="PIN,PIN")]
JoinOption = Annotated[list[str] | None, _option("Short two data pins.", metavar="PIN,PIN")]
FlipOption = Annotated[list[int] | None, _option("Invert one data pin.", metavar="PIN")]


def signal_hz_of(signal_if_hz: float | None, if_hz: float) -> float:
    if signal_if_hz is not None and not 0 < signal_if_hz < CARRIER_HZ:
        raise InputError(
            f"--signal-if-hz must lie between 0 and {CARRIER_HZ}, not {signal_if_hz:g}"
        )
    return signal_if_hz or if_hz


def pairs_of(option: str, texts: Sequence[str] | None, between: str) -> tuple[tuple[int, int], ...]:
    pairs = []
    for text in texts or ():
        if not (parts := re.fullmatch(rf" *([0-9]{{1,9}}) *{between} *([0-9]{{1,9}}) *", text)):
            raise InputError(f"{option} {quote(text)} is not two numbers, like 3{between}1")
        pairs.append((int(parts[1]), int(parts[2])))
    return tuple(pairs)
