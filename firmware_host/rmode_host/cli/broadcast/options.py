"""The options that `rmode broadcast` and `rmode listen` must be given alike."""

import re
from collections.abc import Iterable
from typing import Annotated

import typer

from rmode_host.broadcast import MAX_STATION_NUMBER
from rmode_host.errors import InputError
from rmode_host.files.text import quote

DacOption = Annotated[int, typer.Option(min=0, max=999, help="Message 8's area code; 0 for tests.")]
FiOption = Annotated[int, typer.Option(min=0, max=63, help="Message 8's function identifier.")]
BaudOption = Annotated[int, typer.Option(min=1200, max=921_600, help="Of a serial port.")]
StationOption = Annotated[
    list[str] | None,
    typer.Option(
        "--station",
        metavar="NUMBER=NAME",
        help="A station's number on the air, and its name in tables. May be repeated.",
    ),
]


def station_names(arguments: Iterable[str] | None) -> dict[int, str]:
    """By number."""
    names: dict[int, str] = {}
    for argument in arguments or ():
        match = re.fullmatch(r"\s*([0-9]{1,2})\s*=\s*(\S.*?)\s*", argument)
        if not match or int(match[1]) > MAX_STATION_NUMBER:
            raise InputError(
                f"--station {quote(argument)} is not NUMBER=NAME, with a number from 0 to"
                f" {MAX_STATION_NUMBER}"
            )
        if int(match[1]) in names or match[2].casefold() in map(str.casefold, names.values()):
            raise InputError(f"--station {quote(argument)} repeats a number or a name")
        names[int(match[1])] = match[2]
    return names
