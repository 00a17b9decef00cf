"""`rmode predict sea`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rmode_host.cli.output import Column, FormatOption, warn, write_rows
from rmode_host.cli.predict.values import parse_changes, parse_sweep
from rmode_host.cli.progress import counted
from rmode_host.errors import InputError

if TYPE_CHECKING:
    from rmode_host.propagation import SeaPath, SeaPrediction


_COLUMNS = (
    Column("status", width=14, text=True),
    Column("excess_m", decimals=3),
    Column("air_m", decimals=3, width=7),
    Column("sea_m", decimals=3, width=7),
    Column("diffraction_m", decimals=3),
    Column("loss_db", decimals=2),
    Column("phase_rad", decimals=4),
    Column("reflection_phase_rad", decimals=5),
    Column("reflection_magnitude", decimals=4),
    Column("grazing_rad", decimals=6),
)
_FINE_COLUMNS = (Column("fine_m", decimals=3, width=7), Column("asf_m", decimals=3, width=8))
_WHY_NOT = {
    "beyond-horizon": "the sea hides one antenna from the other",
    "near-null": "the two rays cancel by over 10 dB, so the delay turns on tide and scatter",
    "shadowed": "an antenna is lower than the waves are high",
}


def _quantity(meaning: str) -> Any:
    return typer.Option(metavar="NUMBER", help=meaning)


def sea(
    distance_m: Annotated[str, _quantity("Along the sea.")],
    tx_height_m: Annotated[str, _quantity("Above the mean sea.")] = "50",
    rx_height_m: Annotated[str, _quantity("Above the mean sea.")] = "20",
    water_c: Annotated[str, _quantity("The water's temperature.")] = "15",
    salinity: Annotated[str, _quantity("In parts per thousand.")] = "35",
    wind_m_s: Annotated[str, _quantity("Sets the waves, unless --wave-m does.")] = "0",
    wave_m: Annotated[str | None, _quantity("The significant wave height.")] = None,
    air_c: Annotated[str, _quantity("The air's temperature.")] = "15",
    pressure_hpa: Annotated[str, _quantity("At sea level.")] = "1013.25",
    humidity_pct: Annotated[str, _quantity("Relative humidity.")] = "70",
    frequency_hz: Annotated[str, _quantity("The carrier.")] = "162e6",
    k_factor: Annotated[str, _quantity("The earth's effective radius, in radii.")] = "1.33333",
    flat_earth: Annotated[
        bool, typer.Option("--flat-earth", help="A plane sea, with no horizon or divergence.")
    ] = False,
    measured: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE",
            help="What differed when an ASF was measured, such as air-c=8, and that ASF as"
            " asf-m=41.2. Give it once for each. It adds the columns fine_m and asf_m.",
        ),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw the sweep.")] = None,
    output_format: FormatOption = None,
) -> None:
    """Phase, loss and excess range of a VHF path over the sea.

    Any one NUMBER may be a sweep, FROM:TO:STEP. excess_m is against vacuum and includes the air,
    as a measured ASF does, so never add the two: --measured gives the fine correction.
    """
    from rmode_host.propagation import predict_sea

    options = {
        "distance_m": distance_m,
        "tx_height_m": tx_height_m,
        "rx_height_m": rx_height_m,
        "water_c": water_c,
        "salinity": salinity,
        "wind_m_s": wind_m_s,
        "wave_m": wave_m,
        "air_c": air_c,
        "pressure_hpa": pressure_hpa,
        "humidity_pct": humidity_pct,
        "frequency_hz": frequency_hz,
        "k_factor": k_factor,
    }
    sweep = parse_sweep(options)
    changes = parse_changes("--measured", measured or [], [*options, "asf_m"])
    if "wind_m_s" in changes and wave_m is not None and "wave_m" not in changes:
        raise InputError("--wave-m overrides the wind; give --measured wave-m=... as well")
    cases = [sweep.fixed | {sweep.name: value} for value in sweep.values]

    def predict(changed: Mapping[str, float]) -> list[dict[str, Any]]:
        """A row for each case. Cases that differ only in distance are worked out together."""
        paths = [_path_of({**case, **changed}, flat_earth) for case in cases]
        distances_m = [changed.get("distance_m", case["distance_m"]) for case in cases]
        if len(set(paths)) == 1:
            return _rows(predict_sea(distances_m, paths[0]))
        steps = counted(list(zip(distances_m, paths, strict=True)), "paths")
        return [_rows(predict_sea(*step))[0] for step in steps]

    rows = [case | row for case, row in zip(cases, predict({}), strict=True)]
    _warn_of_gaps(rows, "excess_m", "")
    if measured:
        try:
            then = predict(changes)
        except InputError as error:
            raise InputError(f"--measured: {error}") from None
        _warn_of_gaps(then, "fine_m", "on the measured path, ")
        for row, earlier in zip(rows, then, strict=True):
            row["fine_m"] = row["excess_m"] - earlier["excess_m"]
            row["asf_m"] = changes["asf_m"] + row["fine_m"] if "asf_m" in changes else None
    if plot:
        from rmode_host.propagation.plots import save_sea_plot

        save_sea_plot(sweep.name, rows, plot)
    inputs = [Column(name, width=8) for name in dict.fromkeys(["distance_m", sweep.name])]
    write_rows([*inputs, *_COLUMNS, *(_FINE_COLUMNS if measured else ())], rows, output_format)


def _path_of(case: Mapping[str, float], flat_earth: bool) -> SeaPath:
    from rmode_host.propagation import Air, Sea, SeaPath

    def part(kind: Any) -> dict[str, Any]:
        return {field.name: case[field.name] for field in fields(kind) if field.name in case}

    water, air = Sea(**part(Sea)), Air(**part(Air))
    return SeaPath(**part(SeaPath), sea=water, air=air, flat_earth=flat_earth)


def _rows(prediction: SeaPrediction) -> list[dict[str, Any]]:
    cells = zip(*(column.tolist() for column in prediction), strict=True)
    return [dict(zip(prediction._fields, row, strict=True)) for row in cells]


def _warn_of_gaps(rows: list[dict[str, Any]], column: str, where: str) -> None:
    for status, count in Counter(row["status"] for row in rows).items():
        if status in _WHY_NOT:
            warn(f"no {column} in {count} of {len(rows)} rows: {where}{_WHY_NOT[status]}")
