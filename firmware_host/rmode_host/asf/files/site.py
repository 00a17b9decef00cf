"""Reads a site file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rmode_host.asf import Site
from rmode_host.errors import InputError
from rmode_host.files.text import display_name, quote
from rmode_host.files.toml import describe_problem, in_known_case, parse_toml, read_toml_text

__all__ = ["read_site"]

_CAUSES = {
    "model_type": "must be a table, under a heading in single brackets",
    "tuple_type": "needs double brackets: [[remote]]",
    "too_short": "is missing",
    "string_too_short": "is empty",
}


def read_site(path: str | Path, *, warn: Callable[[str], None] = lambda message: None) -> Site:
    """Raises InputError, naming the table, the key and the cause. Unknown tables are ignored."""
    name = display_name(path)
    tables = in_known_case(parse_toml(read_toml_text(path), name, "site file"), Site, name)
    try:
        site = Site.model_validate(tables, context={"folder": Path(path).parent})
    except ValidationError as error:
        causes = [_describe(problem) for problem in error.errors() if not _follows(problem)]
        raise InputError(f"{name}: {'; '.join(causes[:3])}") from None
    for key in site.model_extra or {}:
        warn(f"{name}: ignored {quote(key)}, which is not a known table")
    return site


def _follows(problem: Mapping[str, Any]) -> bool:
    """A list whose every entry is faulty is also reported as too short."""
    return bool(problem["type"] == "too_short" and problem["input"])


def _describe(problem: Mapping[str, Any]) -> str:
    table, *steps = problem["loc"] or ["remote"]
    place = ["[[remote]]" if table == "remote" else f"[{table}]"]
    place += [f"number {step + 1}" if isinstance(step, int) else step for step in steps]
    return describe_problem(problem, place, _CAUSES)
