"""Finds which column of a table holds which quantity, and in what unit."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from rmode_host.errors import InputError
from rmode_host.files.text import quote
from rmode_host.weather.quantities import QUANTITIES, Quantity, Unit, squeeze

_CONDITION = ("condition", "conditions", "weather", "weathercondition", "weatherdescription", "sky")


class Source(NamedTuple):
    column: str
    quantity: Quantity
    unit: Unit


class Layout(NamedTuple):
    sources: list[Source]
    condition: str | None
    compass: str | None
    """A second column for the wind's direction, in words."""


def find_layout(
    file: str, header: Mapping[str, str], units: Mapping[str, str], columns: Mapping[str, str]
) -> Layout:
    """`header` has each column's cell in a row of units, if there is one.

    `units` and `columns` are the user's word, by quantity, and outrank the header.
    """
    for key in [*units, *(columns.keys() - {"condition"})]:
        if key not in QUANTITIES:
            raise InputError(f"{quote(key)} is not one of {', '.join(QUANTITIES)}")
    by_squeezed = {squeeze(column): column for column in header}
    for name in columns.values():
        if squeeze(name) not in by_squeezed:
            raise InputError(f"{file}: no column is named {quote(name)}")
    named = {key: by_squeezed[squeeze(name)] for key, name in columns.items()}
    sources, compass = [], None
    for key, quantity in QUANTITIES.items():
        if key in named:
            found = [(named[key], _unit_at_end(named[key], quantity))]
        else:
            free = [column for column in header if column not in named.values()]
            found = sorted(_candidates(quantity, free), key=lambda each: not each[1])
        if not found:
            continue
        column, spelling = found[0]
        below = squeeze(header[column])
        units_given = {quantity.units.get(each) for each in (spelling, below) if each} - {None}
        if len(units_given) > 1 and key not in units:
            raise InputError(
                f"{file}: the row of units gives {quote(header[column])} for {column};"
                f" say which is right with --unit {key}=UNIT"
            )
        spelling = squeeze(units.get(key) or spelling or below)
        if spelling in quantity.units:
            sources.append(Source(column, quantity, quantity.units[spelling]))
        elif key in units:
            raise InputError(f"the unit of {key} is {quantity.usual_units}, not {quote(spelling)}")
        elif key != "dew-point" or not any(_candidates(QUANTITIES["humidity"], list(header))):
            raise InputError(
                f"{file}: the header gives no known unit for {column};"
                f" give --unit {key}=UNIT, with {quantity.usual_units}"
            )
        if key == "direction" and len(found) > 1 and not found[-1][1]:
            compass = found[-1][0]
    condition = next((by_squeezed[name] for name in _CONDITION if name in by_squeezed), None)
    layout = Layout(sources, named.get("condition", condition), compass)
    if not (layout.sources or layout.condition):
        raise InputError(
            f"{file}: no column holds weather; name one like air_c or wind_kn,"
            " or give --column air=NAME"
        )
    return layout


def _candidates(quantity: Quantity, columns: list[str]) -> Iterator[tuple[str, str]]:
    """Each column that is named for the quantity, with the rest of its name: the unit."""
    for name in quantity.names:
        for column in columns:
            squeezed = squeeze(column)
            if not squeezed.startswith(name):
                continue
            rest = squeezed.removeprefix(name)
            # A bare `wind` is its speed.
            if squeezed == "wind" and quantity.field == "wind_deg":
                continue
            if not rest or rest in quantity.units:
                yield column, rest


def _unit_at_end(column: str, quantity: Quantity) -> str:
    words = column.split("_")
    endings = ("".join(words[start:]) for start in range(1, len(words)))
    return next((ending for ending in endings if ending in quantity.units), "")
