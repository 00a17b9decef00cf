"""What `rmode model` prints."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from rmode_host.asf.model import AsfModel, Factor, Method, Table
from rmode_host.asf.model.tables import BANDS
from rmode_host.cli.output import Column, Format, Row, RowWriter
from rmode_host.geodesy import METRES_PER_NS
from rmode_host.utc import format_utc

_TITLES = {
    Factor.TEMPERATURE: "Table 1. ASF by air temperature (°C)",
    Factor.WIND_SPEED: "Table 2. ASF by wind speed (m/s)",
    Factor.WIND_DIRECTION: "Table 3. ASF by where the wind is from",
    Factor.CONDITION: "Table 4. ASF by weather",
}
_BANDS = Column("bands_from_m", decimals=2), Column("band_m", decimals=2)
_CLASSES = (
    Column("class", text=True),
    Column("count", width=8),
    *(Column(name, decimals=2, width=8) for name in ("min_ns", "max_ns", "min_m", "max_m")),
    *(Column(f"band{n + 1}_pct", decimals=2) for n in range(BANDS)),
    Column("band_mean_m", decimals=3),
    Column("mean_m", decimals=3, width=8),
    *_BANDS,
)
_SCORES = (
    Column("age_s", width=6),
    Column("cases"),
    *(Column(f"{method}_rms_m", decimals=3) for method in Method),
    Column("chosen", width=7, text=True),
    Column("sigma_m", decimals=3),
    Column("interval_m", decimals=3),
    Column("covered_pct", decimals=1),
)
_TERMS = (
    Column("feature", width=24, text=True),
    *(Column(name, decimals=5, width=11) for name in ("slope_m", "centre", "least", "most")),
)


class Section(NamedTuple):
    table: str
    remote: str
    title: str
    columns: Sequence[Column]
    rows: Sequence[Row]


def section_of(remote: str, table: Table) -> Section:
    edges_m = table.edges_m
    bands = ", ".join(f"{low:g} to {high:g}" for low, high in pairwise(edges_m))
    rows: list[Row] = [
        {
            "class": row.label,
            "count": row.measurements,
            "min_ns": row.least_m / METRES_PER_NS,
            "max_ns": row.most_m / METRES_PER_NS,
            "min_m": row.least_m,
            "max_m": row.most_m,
            **{f"band{n + 1}_pct": share for n, share in enumerate(row.shares_pct)},
            "band_mean_m": row.likeliest_mean_m,
            "mean_m": row.mean_m,
            "bands_from_m": edges_m[0],
            "band_m": edges_m[1] - edges_m[0],
        }
        for row in table.rows
    ]
    width = max((len(row.label) for row in table.rows), default=0)
    columns = [replace(_CLASSES[0], width=width), *_CLASSES[1:]]
    return Section(table.factor, remote, f"{_TITLES[table.factor]}; bands {bands} m", columns, rows)


def sections_of(remote: str, model: AsfModel) -> Iterator[Section]:
    rows: list[Row] = [
        {
            "age_s": horizon.age_s,
            "cases": horizon.cases,
            **{f"{method}_rms_m": score.rms_m for method, score in horizon.scores.items()},
            "chosen": horizon.chosen.value,
            **horizon.scores[horizon.chosen].model_dump(),
        }
        for horizon in model.horizons
    ]
    span = f"{format_utc(model.scored_from_utc)[:10]} to {format_utc(model.last_utc)[:10]}"
    yield Section("scores", remote, f"Errors by the length of an outage, {span}", _SCORES, rows)
    terms = [term.model_dump() for term in model.terms if model.uses_weather]
    yield Section("terms", remote, "The weather's effect, where it is chosen", _TERMS, terms)


def write_sections(sections: Sequence[Section], output_format: Format | None) -> None:
    """On a terminal, each under its title. For a program, one table with all their columns."""
    if Format.resolve(output_format) == Format.TABLE:
        for number, section in enumerate(each for each in sections if each.rows):
            name = "".join(filter(str.isprintable, section.remote))
            print("\n" * bool(number) + f"{name}: " * bool(name) + section.title)
            writer = RowWriter([c for c in section.columns if c not in _BANDS], Format.TABLE)
            for row in section.rows:
                writer.write(row)
        return
    columns = {column.name: column for section in sections for column in section.columns}
    writer = RowWriter([Column("remote"), Column("table"), *columns.values()], output_format)
    for section in sections:
        for row in section.rows:
            writer.write({"remote": section.remote, "table": str(section.table), **row})
