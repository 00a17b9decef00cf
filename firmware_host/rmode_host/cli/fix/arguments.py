"""Parses and checks what `rmode fix` is given."""

import re
from pathlib import Path

from rmode_host.cli.options import parse_place
from rmode_host.cli.output import warn
from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.files.times import DateOrder
from rmode_host.navigation import Truth
from rmode_host.navigation.files.stations import StationNames
from rmode_host.navigation.files.truth import read_truth


def refuse(faults: dict[str, object]) -> None:
    for message, present in faults.items():
        if present:
            raise InputError(message)


def parse_truth(argument: str, date_order: DateOrder | None, encoding: str | None) -> Truth:
    if Path(argument).exists() or not re.search("[,;]", argument):
        return read_truth(argument, date_order=date_order, encoding=encoding, warn=warn)
    return Truth(*parse_place("--truth", argument))


def parse_corrections(argument: str, names: StationNames) -> tuple[str, list[str]]:
    """The path and the stations in FILE, STATION=FILE or STATION,STATION=FILE."""
    if "=" not in argument or Path(argument).exists():
        return argument, []
    for cut in (place for place, character in enumerate(argument) if character == "="):
        for parts in ([argument[:cut]], argument[:cut].split(",")):
            stations = [name for part in parts if (name := names.find(part))]
            if len(stations) == len(parts):
                return argument[cut + 1 :], stations
    raise InputError(f"--corrections {quote(argument)}: there is no such file or station")
