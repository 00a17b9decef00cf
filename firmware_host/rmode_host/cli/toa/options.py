"""The options of every command that times bursts."""

from collections.abc import Iterable
from typing import Annotated

import typer

from rmode_host.arrival_methods import BitRate, Method
from rmode_host.errors import InputError

MethodOption = Annotated[
    Method, typer.Option(help="Maximum likelihood, or one of the paper's timestamp methods.")
]
BitRateOption = Annotated[
    BitRate, typer.Option(help="`exact` is for stations and receivers on atomic clocks.")
]
SequenceOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=FILE",
        help="A VDES station and its sequence, or NAME alone for its default. May be repeated.",
        show_default="the defaults of 1 to 8",
    ),
]


def is_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return bool(source and source.name != "DEFAULT")


def refuse_options(context: typer.Context, names: Iterable[str], reason: str) -> None:
    for name in names:
        if is_given(context, name):
            raise InputError(f"--{name.replace('_', '-')} {reason}")
