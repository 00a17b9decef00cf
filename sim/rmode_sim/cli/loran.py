"""`rmode sim loran`."""

from pathlib import Path
from typing import Annotated

import typer

from rmode_host.cli.options import number, parse_place
from rmode_sim.cli.options import SeedOption

__all__ = ["loran"]


def loran(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Is made if need be.")],
    at: Annotated[str, typer.Option(metavar="LAT,LON", help="The receiver.")] = "35,130",
    seconds: Annotated[int, typer.Option(min=1, max=86_400, help="Its length.")] = 60,
    rate: Annotated[int, typer.Option(min=8000, max=250_000, help="Samples a second.")] = 12_000,
    snr_db: Annotated[float, number(-20, 45, "Of one pulse of each ground wave.")] = 25,
    sky_us: Annotated[
        float | None, number(30, 2000, "Add sky waves this late, as strong as the ground waves.")
    ] = None,
    seed: SeedOption = 0,
) -> None:
    """Write a KiwiSDR recording of the stations in examples/loran-on-air.csv; print its path."""
    from dataclasses import replace

    import numpy as np

    from rmode_sim.loran import Air, Wave, kiwi_name, kiwi_wav
    from rmode_sim.loran.scenes import heard_at
    from rmode_sim.progress import progress

    sky = [] if sky_us is None else [Wave(sky_us * 1e-6, 0)]
    heard = heard_at(parse_place("--at", at), snr_db)
    air = Air([replace(each, sky=sky) for each in heard], rate)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / kiwi_name(air)).open("xb") as file, progress("Simulating", seconds) as advance:
        for chunk in kiwi_wav(air, seconds, np.random.default_rng(seed)):
            advance(file.write(chunk) / (4 * rate))
    print(file.name)
