"""What the files of settings share: their kinds of value, and their reading into a model."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
)

from rmode_gateware.clock_plan import MAX_CABLE_DELAY_NS
from rmode_host.errors import InputError
from rmode_host.files.angles import parse_latitude, parse_longitude
from rmode_host.files.numbers import parse_number
from rmode_host.files.text import display_name, home_path, legible, quote
from rmode_host.files.toml import describe_problem, in_known_case, parse_toml, read_toml_text

_CAUSES = {
    "model_type": "must be a table, under a heading in single brackets",
    "tuple_type": "must be a list, in square brackets",
    "too_short": "is empty",
    "string_too_short": "is empty",
}
_MOST_CAUSES = 3
_Model = TypeVar("_Model", bound=BaseModel)


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


def from_text(parse: Callable[[str], object]) -> BeforeValidator:
    return BeforeValidator(lambda value: parse(value) if isinstance(value, str) else value)


def within(lowest: float, highest: float) -> object:
    return Field(ge=lowest, le=highest, strict=True, allow_inf_nan=False)


def _printable(text: str) -> str:
    if not text.isprintable():
        raise ValueError("holds a control character; write a backslash twice")
    return text


def _mmsi_of(text: str) -> int:
    if not re.fullmatch("[0-9]{1,9}", text.strip()):
        raise ValueError("must be nine digits")
    return int(text)


def _from_the_folder(file: str, info: ValidationInfo) -> str:
    return str((info.context or {}).get("folder", Path()) / home_path(file))


PortName = Annotated[str, Field(min_length=1, max_length=1000), AfterValidator(_printable)]
Baud = Annotated[int, Field(ge=300, le=4_000_000, strict=True)]
File = Annotated[PortName, AfterValidator(_from_the_folder)]
"""Named from the `folder` in the validation's context."""
Name = Annotated[str, from_text(lambda text: legible(text).strip())]
Mmsi = Annotated[int, Field(ge=1, le=999_999_999, strict=True), from_text(_mmsi_of)]
Latitude = Annotated[float, within(-90, 90), from_text(parse_latitude)]
Longitude = Annotated[float, within(-180, 180), from_text(parse_longitude)]
Height = Annotated[float, within(-500, 10_000), from_text(parse_number)]
CableDelay = Annotated[
    float, within(-MAX_CABLE_DELAY_NS, MAX_CABLE_DELAY_NS), from_text(parse_number)
]


def first_repeat(values: Iterable[object]) -> str | None:
    """The first that is given more than once, quoted. None may be."""
    repeats = (each for each, uses in Counter(values).items() if each is not None and uses > 1)
    return next((quote(str(each)) for each in repeats), None)


def read_tables(path: str | Path, kind: str, model: type[BaseModel]) -> dict[str, Any]:
    """A TOML file's, in the model's letter case. `kind` says what the file should have been."""
    name = display_name(path)
    return in_known_case(parse_toml(read_toml_text(path), name, kind), model, name)


def validated(model: type[_Model], tables: dict[str, Any], path: str | Path) -> _Model:
    """Raises InputError, naming the table, the key and the cause."""
    try:
        return model.model_validate(tables, context={"folder": Path(path).parent})
    except ValidationError as error:
        # A list whose every entry is faulty is also reported as too short.
        found = [e for e in error.errors() if not (e["type"] == "too_short" and e["input"])]
        causes = (_describe(problem, model) for problem in found[:_MOST_CAUSES])
        raise InputError(f"{display_name(path)}: {'; '.join(causes)}") from None


def _describe(problem: Mapping[str, Any], model: type[BaseModel]) -> str:
    steps = problem["loc"]
    if problem["type"] == "tuple_type" and isinstance(problem["input"], dict):
        heading = ".".join(step for step in steps if isinstance(step, str))
        return f"[{heading}] needs double brackets: [[{heading}]]"
    place = [f"number {step + 1}" if isinstance(step, int) else step for step in steps]
    if place and (field := model.model_fields.get(place[0])):
        kinds = field.annotation, *get_args(field.annotation)
        if any(hasattr(kind, "model_fields") for kind in kinds):
            place[0] = f"[[{place[0]}]]" if get_origin(kinds[0]) is tuple else f"[{place[0]}]"
    return describe_problem(problem, place, _CAUSES)
