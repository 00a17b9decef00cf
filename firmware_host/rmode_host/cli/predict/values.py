"""The values that `rmode predict` takes: numbers, sweeps, grounds and path segments."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from rmode_host.errors import InputError
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import quote

if TYPE_CHECKING:
    from rmode_host.propagation import Ground, Segment


MAX_SWEEP = 10_000


class Sweep(NamedTuple):
    name: str
    """The quantity that varies; `distance_m` if none does."""
    values: list[float]
    fixed: dict[str, float]


def parse_sweep(options: Mapping[str, str | None]) -> Sweep:
    """Each option is a number, and one of them may be FROM:TO:STEP. Those of None are left out."""
    given = {name: text for name, text in options.items() if text is not None}
    swept = [name for name, text in given.items() if ":" in text] or ["distance_m"]
    if len(swept) > 1:
        raise InputError(f"sweep one option at a time, not {' and '.join(map(_flag, swept))}")
    name = swept[0]
    values = _steps(_flag(name), given.pop(name))
    return Sweep(name, values, {key: _number(_flag(key), text) for key, text in given.items()})


def parse_changes(option: str, changes: Sequence[str], names: Sequence[str]) -> dict[str, float]:
    """NAME=VALUE pairs, where NAME is spelt as the option or as the column."""
    values: dict[str, float] = {}
    for change in changes:
        name, _, value = change.partition("=")
        name = name.strip(" -").lower().replace("-", "_")
        if name not in names:
            known = ", ".join(_flag(name)[2:] for name in names)
            raise InputError(f"{option} {quote(change)}: write NAME=VALUE, with one of {known}")
        if name in values:
            raise InputError(f"{option} gives {name} twice")
        values[name] = _number(f"{option} {name}", value)
    return values


def parse_ground(option: str, text: str) -> Ground:
    """A name, or CONDUCTIVITY/PERMITTIVITY."""
    from rmode_host.propagation import GROUNDS, Ground

    if named := GROUNDS.get(text.strip().lower()):
        return named
    conductivity, slash, permittivity = text.partition("/")
    if not slash:
        raise InputError(
            f"{option}: {quote(text)} is not a ground; give one of {', '.join(GROUNDS)},"
            " or S/m and relative permittivity, like 0.003/22"
        )
    return Ground(_number(option, conductivity), _number(option, permittivity))


def parse_segment(text: str) -> Segment:
    from rmode_host.propagation import Segment

    length, colon, ground = text.partition(":")
    if not colon:
        raise InputError(f"--segment {quote(text)}: write METRES:GROUND, like 50000:land")
    return Segment(_number("--segment", length), parse_ground("--segment", ground))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _number(option: str, text: str) -> float:
    try:
        return parse_number(text)
    except ValueError as error:
        raise InputError(f"{option}: {quote(text)} {error}") from None


def _steps(option: str, text: str) -> list[float]:
    numbers = [_number(option, part) for part in text.split(":")]
    if len(numbers) == 1:
        return numbers
    if len(numbers) != 3 or numbers[1] < numbers[0] or numbers[2] <= 0:
        raise InputError(f"{option}: write a sweep upwards as FROM:TO:STEP, not {quote(text)}")
    first, last, step = numbers
    # 0.3 / 0.1 is a little under 3, and must still reach the end.
    steps = (last - first) / step + 1e-9
    if steps >= MAX_SWEEP:
        raise InputError(f"{option}: more than the limit of {MAX_SWEEP} steps")
    return [min(round(first + n * step, 9), last) for n in range(math.floor(steps) + 1)]
