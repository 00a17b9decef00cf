"""Reads a scenario: a user's file, or one that comes with the package."""

from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rmode_host.errors import InputError
from rmode_host.files.text import display_name
from rmode_host.files.toml import (
    describe_problem,
    in_known_case,
    named_like,
    parse_toml,
    read_toml_text,
)
from rmode_sim.trial.scenario import Scenario

SHIPPED = "xinghai-bay", "five-stations", "short", "xinghai-bay-vdes", "harbour"
_CAUSES = {
    "model_type": "must be a table",
    "tuple_type": "must be a list, or tables under double brackets",
    "union_tag_not_found": "needs a kind",
    "union_tag_invalid": "needs a kind of gnss-outage, asf-outage or jump",
}


def scenario_text(source: str | Path) -> str:
    """`source` is one of `SHIPPED`, or a file."""
    if source in SHIPPED:
        return (files("rmode_sim.trial") / "scenarios" / f"{source}.toml").read_text("utf-8")
    if source != "-" and not Path(source).exists():
        raise InputError(f"{display_name(source)}: no such file, nor one of {', '.join(SHIPPED)}")
    return read_toml_text(source)


def read_scenario(source: str | Path) -> Scenario:
    """Raises InputError, naming the table, the key and the cause."""
    name = display_name(source)
    tables = in_known_case(parse_toml(scenario_text(source), name, "scenario"), Scenario, name)
    _match_stations(tables)
    try:
        return Scenario.model_validate(tables)
    except ValidationError as error:
        raise InputError(f"{name}: {_describe(error.errors()[0])}") from None


def _match_stations(tables: dict[str, Any]) -> None:
    """Spell each mention of a station as its own table does."""

    def rows(key: str) -> list[dict[str, Any]]:
        found = tables.get(key)
        return [row for row in (found if isinstance(found, list) else [found]) if type(row) is dict]

    names = [row["name"] for row in rows("station") if isinstance(row.get("name"), str)]
    for row in rows("asf_station") + rows("fault"):
        for key in row.keys() & {"transmitter", "remote", "station"}:
            row[key] = named_like(row[key], names)


def _describe(problem: Mapping[str, Any]) -> str:
    place = [
        f"number {step + 1}" if isinstance(step, int) else ascii(step)[1:-1]
        for step in problem["loc"]
    ]
    return describe_problem(problem, place, _CAUSES)
