"""The options of every command that times AIS bursts."""

from typing import Annotated

import typer

from rmode_host.arrival_methods import BitRate, Method

__all__ = ["BitRateOption", "MethodOption"]

MethodOption = Annotated[
    Method, typer.Option(help="Maximum likelihood, or one of the paper's timestamp methods.")
]
BitRateOption = Annotated[
    BitRate, typer.Option(help="`exact` is for stations and receivers on atomic clocks.")
]
