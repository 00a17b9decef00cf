"""What the readers of TOML files share: the text, its tables, and words for what is wrong."""

import re
import tomllib
from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import Enum
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from rmode_host.errors import InputError
from rmode_host.files.text import legible, quote, read_text

__all__ = ["MAX_CHARACTERS", "describe_problem", "parse_toml", "read_toml_text"]

MAX_CHARACTERS = 1_000_000
_CAUSES = {"missing": "is missing", "extra_forbidden": "is not a known key"}


def read_toml_text(path: str | Path) -> str:
    return read_text(path, MAX_CHARACTERS)


def parse_toml(text: str, name: str, kind: str) -> dict[str, Any]:
    """`kind` says what the file should have been."""
    try:
        # Text pasted from a web page brings no-break spaces, which TOML does not allow.
        return tomllib.loads(text.replace("\xa0", " "))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not a TOML {kind}: {error}{_advice(text, error)}") from None


def in_known_case(tables: dict[str, Any], model: type, name: str) -> dict[str, Any]:
    """With each key and fixed word of a pydantic `model` in the letter case that it has there."""
    words: dict[str, list[str]] = {}
    for key, word in _vocabulary(model, ""):
        words.setdefault(key, []).extend([word] if word else [])

    def recased(value: Any, key: str) -> Any:
        if isinstance(value, list):
            return [recased(each, key) for each in value]
        if not isinstance(value, dict):
            return named_like(value, words.get(key, []))
        table = {}
        for written, each in value.items():
            if (known := named_like(written, words)) in table:
                raise InputError(f"{name}: {quote(known)} is given twice, in two letter cases")
            table[known] = recased(each, known)
        return table

    return dict(recased(tables, ""))


def named_like(text: Any, names: Collection[str]) -> Any:
    """The one name that differs from `text` only in letter case or spacing, or else `text`."""
    if not isinstance(text, str):
        return text
    alike = {name for name in names if name.casefold().split() == text.casefold().split()}
    return alike.pop() if len(alike) == 1 else text


def describe_problem(
    problem: Mapping[str, Any], place: Sequence[str], causes: Mapping[str, str]
) -> str:
    """One of pydantic's errors. `causes` has this kind of file's own words for some types."""
    if cause := {**_CAUSES, **causes}.get(problem["type"]):
        return " ".join([*place, cause])
    value = [] if isinstance(problem["input"], dict | list) else [quote(str(problem["input"]))]
    cause = problem["msg"].removeprefix("Value error, ").removeprefix("Input ")
    return " ".join([*place, *value, cause.replace("Tuple ", "").replace(" after validation", "")])


def _vocabulary(annotation: Any, key: str) -> Iterator[tuple[str, str | None]]:
    """Each key under a type, and each fixed word that a key may hold."""
    yield key, None
    if get_origin(annotation) is Literal:
        yield from ((key, word) for word in get_args(annotation) if isinstance(word, str))
    elif isinstance(annotation, type) and issubclass(annotation, Enum):
        yield from ((key, each.value) for each in annotation if isinstance(each.value, str))
    elif isinstance(annotation, type) and hasattr(annotation, "model_fields"):
        for name, field in annotation.model_fields.items():
            yield from _vocabulary(field.annotation, field.alias or name)
    else:
        for argument in get_args(annotation):
            yield from _vocabulary(argument, key)


def _advice(text: str, error: Exception) -> str:
    """What to do about the line at which the TOML parser stopped."""
    if not (place := re.search(r"at line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(place[1]) - 1]
    if re.match(r"\s*(lat|lon)\s*=", line):
        return '; write a coordinate like 38.8393 or "38 50 21.3 N"'
    try:
        return f" in {quote(legible(line))}"
    except ValueError as cause:
        return f"; the line {cause}"
