"""Reads a site file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from rmode_host.asf import Site
from rmode_host.asf.site import AnySite, MonitorSite
from rmode_host.errors import InputError
from rmode_host.files.text import display_name, quote
from rmode_host.files.toml import describe_problem, in_known_case, parse_toml, read_toml_text

__all__ = ["read_any_site", "read_site"]

_Site = TypeVar("_Site", Site, MonitorSite)
_PATH_TABLES = {"transmitter", "reference", "remote"}
_CAUSES = {
    "model_type": "must be a table, under a heading in single brackets",
    "tuple_type": "needs double brackets: [[remote]]",
    "too_short": "is missing",
    "string_too_short": "is empty",
}


def read_site(path: str | Path, *, warn: Callable[[str], None] = lambda message: None) -> Site:
    """Raises InputError, naming the table, the key and the cause. Unknown tables are ignored."""
    return _validated(Site, _tables_of(path), path, warn)


def read_any_site(
    path: str | Path, *, warn: Callable[[str], None] = lambda message: None
) -> AnySite:
    """As `read_site`, but a `[monitor]` will do without any path."""
    tables = _tables_of(path)
    if "monitor" in tables and not tables.keys() & _PATH_TABLES:
        return _validated(MonitorSite, tables, path, warn)
    return _validated(Site, tables, path, warn)


def _tables_of(path: str | Path) -> dict[str, Any]:
    name = display_name(path)
    return in_known_case(parse_toml(read_toml_text(path), name, "site file"), Site, name)


def _validated(
    kind: type[_Site], tables: dict[str, Any], path: str | Path, warn: Callable[[str], None]
) -> _Site:
    name = display_name(path)
    try:
        site = kind.model_validate(tables, context={"folder": Path(path).parent})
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
    if table == "monitor" and problem["type"] == "tuple_type":
        return "[monitor.station] needs double brackets: [[monitor.station]]"
    return describe_problem(problem, place, _CAUSES)
