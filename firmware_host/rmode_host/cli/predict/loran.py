"""`rmode predict loran`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from rmode_host.cli.output import Column, FormatOption, write_rows
from rmode_host.cli.predict.values import parse_ground, parse_segment, parse_sweep
from rmode_host.errors import InputError

_COLUMNS = (
    Column("distance_m", width=11),
    Column("pf_us", decimals=4, width=10),
    Column("sf_us", decimals=4, width=7),
    Column("asf_us", decimals=4, width=7),
    Column("sf_asf_us", decimals=4),
    Column("excess_m", decimals=3, width=9),
    Column("air_m", decimals=3, width=8),
    Column("ground_m", decimals=3),
    Column("attenuation_db", decimals=2),
)


def loran(
    distance_m: Annotated[
        str | None,
        typer.Option(
            metavar="NUMBER", help="Or a sweep, FROM:TO:STEP. The segments' length unless given."
        ),
    ] = None,
    ground: Annotated[
        str | None,
        typer.Option(
            help="sea (the default), brackish, fresh-water, wet-land, land, dry-land, ice, or"
            " conductivity in S/m and relative permittivity, like 0.003/22."
        ),
    ] = None,
    segment: Annotated[
        list[str] | None,
        typer.Option(
            metavar="METRES:GROUND", help="Once for each part of a mixed path, transmitter first."
        ),
    ] = None,
    refractive_index: Annotated[float, typer.Option(help="The air's, for PF.")] = 1.000338,
    k_factor: Annotated[
        float, typer.Option(help="The earth's effective radius, in radii.", show_default="4/3")
    ] = 4 / 3,
    far_field: Annotated[
        bool, typer.Option("--far-field", help="Leave out the induction field's lag.")
    ] = False,
    plot: Annotated[Path | None, typer.Option(metavar="PNG", help="Draw the sweep.")] = None,
    output_format: FormatOption = None,
) -> None:
    """PF, SF and ASF of the 100 kHz ground wave.

    excess_m is against vacuum: the air's delay (air_m) plus SF + ASF (ground_m).
    """
    from rmode_host.propagation import predict_loran

    if segment and ground:
        raise InputError("give --ground or --segment, not both")
    segments = [parse_segment(text) for text in segment or []]
    if distance_m is not None:
        distances_m = parse_sweep({"distance_m": distance_m}).values
    elif segments:
        distances_m = [math.fsum(part.length_m for part in segments)]
    else:
        raise InputError("give --distance-m, or the path as --segment METRES:GROUND")
    prediction = predict_loran(
        distances_m,
        segments or parse_ground("--ground", ground or "sea"),
        refractive_index=refractive_index,
        k_factor=k_factor,
        far_field=far_field,
    )
    if plot:
        from rmode_host.propagation.plots import save_loran_plot

        label = "mixed path" if segments else ground or "sea"
        save_loran_plot(distances_m, {label: prediction}, plot)
    table = {"distance_m": distances_m, "sf_asf_us": prediction.sf_asf_us} | prediction._asdict()
    rows = (dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True))
    write_rows(_COLUMNS, rows, output_format)
