"""`rmode model`."""

import re
from contextlib import nullcontext
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.asf.files.site import read_site
from rmode_host.cli.options import DateOrderOption, EncodingOption, number
from rmode_host.cli.output import FormatOption, warn
from rmode_host.cli.weather import options as shared
from rmode_host.errors import InputError
from rmode_host.files.outputs import check_outputs
from rmode_host.files.text import is_database, quote
from rmode_host.weather.observation import COMPASS

if TYPE_CHECKING:
    from rmode_host.asf.model import AsfModel, Factor, Table
    from rmode_host.station import Store


_HELD = "Hold the other factors still, in the tables"


class TableName(StrEnum):
    TEMPERATURE = "temperature"
    WIND_SPEED = "wind-speed"
    WIND_DIRECTION = "wind-direction"
    CONDITION = "condition"
    SCORES = "scores"
    TERMS = "terms"


def model(
    files: Annotated[
        list[str],
        typer.Argument(
            metavar="SITE|FILE...",
            help="A site's .toml file or .sqlite store, or tables of utc, asf_m and remote.",
        ),
    ],
    weather_files: Annotated[
        list[str] | None,
        typer.Option("--weather", metavar="FILE", help="Weather, besides any in the store."),
    ] = None,
    remote: Annotated[str | None, typer.Option(help="Only this remote.")] = None,
    only: Annotated[TableName | None, typer.Option("--table", help="Only this table.")] = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Draw the tables and scores here.")
    ] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write one remote's model as JSON.")
    ] = None,
    adopt: Annotated[
        bool, typer.Option("--adopt", help="Make these the station's fallback models.")
    ] = False,
    step_s: Annotated[int, number(1, 3600, "Take one measurement in this long from a store.")] = 10,
    air_c: Annotated[float | None, number(-70, 60, "To the nearest degree.", _HELD)] = None,
    wind_m_s: Annotated[float | None, number(0, 90, "To the nearest 1 m/s.", _HELD)] = None,
    wind_from: Annotated[
        str | None, typer.Option(help="N, NNE, NE... or calm.", rich_help_panel=_HELD)
    ] = None,
    condition: Annotated[
        str | None, typer.Option(help="Such as cloudy.", rich_help_panel=_HELD)
    ] = None,
    unit: shared.UnitOption = None,
    column: shared.ColumnOption = None,
    timezone: shared.TimezoneOption = None,
    heading_deg: shared.HeadingOption = None,
    date_order: DateOrderOption = None,
    encoding: EncodingOption = None,
    output_format: FormatOption = None,
) -> None:
    """Tabulate ASF by the weather, and fit and score the model that stands in for measurement."""
    from rmode_host.asf.model import TooFewDaysError, fit_model, model_to_json, tabulate
    from rmode_host.cli.model import records
    from rmode_host.cli.model.tables import section_of, sections_of, write_sections

    held = _held(air_c, wind_m_s, wind_from, condition)
    reader = shared.weather_reader(unit, column, timezone, heading_deg, date_order, encoding)
    with _store_in(files) or nullcontext() as store:
        if adopt and not store:
            raise InputError("--adopt needs a site file or a store")
        check_outputs([*files, *(weather_files or ()), *([store.path] if store else ())], save)
        weather = list(records.weather_in_store(store)) if store else []
        weather += [each for file in weather_files or () for each in reader(file)]
        by_remote = records.gather(
            records.measured_in_store(store, remote, step_s)
            if store
            else records.measured_in_files(files, remote, date_order, encoding)
        )
        if not by_remote:
            whose = f" of a remote named {quote(remote)}" if remote else ""
            raise InputError(f"{', '.join(files)}: no measured ASF{whose}")
        if save and len(by_remote) > 1:
            raise InputError(f"--save writes one model; give --remote {quote(min(by_remote))}")
        sections, models = [], {}
        for place, (name, record) in enumerate(by_remote.items(), 1):
            called = name or files[0]
            tables = tabulate(record.utc, record.asf_m, weather, held)
            if not (has_tables := any(table.rows for table in tables)):
                advice = "hold fewer factors still" if held and weather else "give --weather FILE"
                warn(f"{called}: no weather goes with its measurements; {advice}")
            sections += [section_of(name, table) for table in tables]
            try:
                models[name] = fit_model(record.utc, record.asf_m, weather)
                sections += sections_of(name, models[name])
            except TooFewDaysError as error:
                is_wanted = save or adopt or only in (TableName.SCORES, TableName.TERMS)
                if len(by_remote) == 1 and (is_wanted or not has_tables):
                    raise InputError(f"{called}: {error}") from None
                warn(f"{called}: no model: {error}")
            if plots:
                stem = re.sub(r"\W+", "-", f"{place} {name[:60]}").strip("-")
                _draw(plots, stem, called, tables, models.get(name))
        for name, fitted in models.items():
            if save:
                save.write_text(model_to_json(fitted), encoding="utf-8")
            if adopt and store:
                store.save_model(name, model_to_json(fitted))
    write_sections([each for each in sections if only in (None, each.table)], output_format)


def _store_in(files: list[str]) -> "Store | None":
    from rmode_host.station import Store, open_store

    if not any(file.lower().endswith(".toml") or is_database(file) for file in files):
        return None
    if len(files) > 1:
        raise InputError("a site or a store goes alone; weather goes after --weather")
    if is_database(files[0]):
        return Store(files[0])
    return open_store(files[0], read_site(files[0], warn=warn))


def _held(
    air_c: float | None, wind_m_s: float | None, wind_from: str | None, condition: str | None
) -> "dict[Factor, str]":
    from rmode_host.asf.model.tables import Factor, class_of

    if wind_from:
        points = {point.lower(): point for point in (*COMPASS, "calm")}
        if wind_from.lower() not in points:
            raise InputError(f"--wind-from {quote(wind_from)} is not N, NNE, NE... or calm")
        wind_from = points[wind_from.lower()]
    values = air_c, wind_m_s, wind_from, condition and " ".join(condition.lower().split())
    given = zip(Factor, values, strict=True)
    return {factor: class_of(factor, value) for factor, value in given if value is not None}


def _draw(
    folder: Path, stem: str, title: str, tables: "list[Table]", fitted: "AsfModel | None"
) -> None:
    from rmode_host.asf.model.plots import save_scores_plot, save_tables_plot

    folder.mkdir(parents=True, exist_ok=True)
    save_tables_plot(tables, title, folder / f"{stem}-tables.png")
    if fitted:
        save_scores_plot(fitted, title, folder / f"{stem}-scores.png")
