"""Options that several simulation commands share."""

from pathlib import Path
from typing import Annotated

import typer

from rmode_gateware.choices import DiscriminatorName
from rmode_gateware.frames import ReceiverSettings
from rmode_gateware.plan import Discriminator, if_word_of
from rmode_host.errors import InputError
from rmode_sim.engine import Engine

__all__ = [
    "Cn0Option",
    "DiscriminatorName",
    "DiscriminatorOption",
    "EngineOption",
    "IfOption",
    "SeedOption",
    "settings_of",
]


EngineOption = Annotated[
    Engine, typer.Option(help="The compiled gateware, or its faster bit-exact model.")
]
DiscriminatorOption = Annotated[
    DiscriminatorName, typer.Option(help="Correlators 1/128 chip apart, or the paper's 1/8.")
]
IfOption = Annotated[float, typer.Option(help="The IF at the ADC.")]
Cn0Option = Annotated[float, typer.Option("--cn0", help="C/N0 in dB-Hz; inf for no noise.")]
SeedOption = Annotated[int, typer.Option(min=0, help="The same seed gives the same run.")]


def settings_of(if_hz: float, discriminator: DiscriminatorName) -> ReceiverSettings:
    try:
        return ReceiverSettings(if_word_of(if_hz), Discriminator[discriminator.name])
    except ValueError as error:
        raise InputError(f"--if-hz: {error}") from error


def make_out_folder(out: Path) -> None:
    if out.exists() and not out.is_dir():
        raise InputError(f"{out}: --out needs a folder, and this is a file")
    out.mkdir(parents=True, exist_ok=True)
