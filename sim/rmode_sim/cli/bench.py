"""`rmode bench`."""

from pathlib import Path
from typing import Annotated

import typer

from rmode_host.cli.output import Column, FormatOption, RowWriter, warn
from rmode_host.errors import InputError
from rmode_sim.bench import GROUPS, BenchOptions, measure_group
from rmode_sim.cli.options import EngineOption, SeedOption

__all__ = ["bench"]

_MISSED = 1
_COLUMNS = (
    Column("group", width=max(map(len, GROUPS)), text=True),
    Column("figure", width=45, text=True),
    Column("measured", decimals=3, width=9),
    Column("unit", width=9, text=True),
    Column("target", width=13, text=True),
    Column("verdict", text=True),
    Column("case", text=True),
)


def bench(
    groups: Annotated[
        list[str] | None,
        typer.Argument(metavar="[GROUP]...", help=f"All, or some of: {', '.join(GROUPS)}."),
    ] = None,
    seconds: Annotated[
        int, typer.Option(min=10, help="Of each scatter case; other random runs grow with it.")
    ] = BenchOptions.seconds,
    generator: Annotated[
        Path | None,
        typer.Option(
            metavar="PROGRAM", help="Take the accuracy groups' captures from this program."
        ),
    ] = None,
    pps_record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A record of a GNSS PPS, for the clock.")
    ] = None,
    recordings: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Off-air AIS audio, with its messages.")
    ] = None,
    peer: Annotated[
        Path | None, typer.Option(metavar="PROGRAM", help="AIS-catcher, to compare speed with.")
    ] = None,
    plots: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save the plots of the docs here.")
    ] = None,
    loran_recordings: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The five KiwiSDR recordings of Loran.")
    ] = None,
    engine: EngineOption = BenchOptions.engine,
    seed: SeedOption = BenchOptions.seed,
    output_format: FormatOption = None,
) -> None:
    """Measure the product against its targets. Exits with 1 if one is missed."""
    for group in groups or ():
        if group not in GROUPS:
            raise InputError(f"there is no group {group!r}; choose from {', '.join(GROUPS)}")
    if generator and not generator.is_file():
        raise InputError(f"{generator}: no such file; --generator needs a program's path")

    paths = {"pps-record": pps_record, "recordings": recordings, "peer": peer}
    for option, path in (paths | {"loran-recordings": loran_recordings}).items():
        if path and not path.exists():
            raise InputError(f"{path}: no such file or folder, for --{option}")
    if plots:
        plots.mkdir(parents=True, exist_ok=True)

    options = BenchOptions(
        seconds, generator, engine, seed, pps_record, recordings, peer, plots, loran_recordings
    )
    writer = RowWriter(_COLUMNS, output_format, live=True)
    verdicts: dict[str, list[str | None]] = {}
    for group in dict.fromkeys(groups or GROUPS):
        for figure in measure_group(group, options):
            verdicts.setdefault("recorded" if figure.recorded else "simulated", []).append(
                figure.verdict
            )
            writer.write(
                {
                    "group": group,
                    "figure": figure.name,
                    "measured": figure.measured,
                    "unit": figure.unit,
                    "target": str(figure.target or ""),
                    "verdict": figure.verdict,
                    "case": figure.case,
                }
            )
    for evidence, each in verdicts.items():
        warn(f"{each.count('met')} targets met and {each.count('missed')} missed, {evidence}")
    if any("missed" in each for each in verdicts.values()):
        raise typer.Exit(_MISSED)
