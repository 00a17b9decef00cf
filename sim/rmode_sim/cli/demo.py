"""`rmode demo`."""

import math
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.output import Column, Format, FormatOption, warn, write_rows
from rmode_host.errors import InputError
from rmode_sim.cli.options import EngineOption, SeedOption, make_out_folder
from rmode_sim.engine import Engine

if TYPE_CHECKING:
    from rmode_sim.demo.scenario import Scenario

__all__ = ["demo"]

_COLUMNS = (
    Column("second"),
    *(
        Column(name, decimals=3)
        for name in ("injected_asf_m", "measured_asf_m", "error_m", "sigma_m", "clock_error_m")
    ),
    Column("tracked_asf_m", decimals=3),
)
_TWO_WAY_COLUMNS = (
    *_COLUMNS[:-1],
    Column("clock_ns", decimals=3),
    Column("one_way_error_m", decimals=3),
)
_TWO_WAY_LEAST_S = 14


def demo(
    seconds: Annotated[
        int, typer.Option(min=4, max=86_400, help="The receivers take the first two to lock.")
    ] = 20,
    pps_record: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Take the stations' clock errors from a record: seconds, one value a line.",
        ),
    ] = None,
    cn0_dbhz: Annotated[
        float, typer.Option("--cn0", min=40, max=120, help="At the remote receiver, in dB-Hz.")
    ] = 85.0,
    engine: EngineOption = Engine.RTL,
    seed: SeedOption = 0,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the plot and the logs go.")
    ] = Path("build", "demo"),
    output_format: FormatOption = None,
    two_way: Annotated[
        bool, typer.Option("--two-way", help="Let both ends transmit in turn, with no echo.")
    ] = False,
) -> None:
    """Measure a known ASF through a simulated transmitter and two receivers, despite an echo."""
    from rmode_sim.clock.pps_record import read_pps_record
    from rmode_sim.demo.chain import run_demo
    from rmode_sim.demo.plot import save_plot
    from rmode_sim.demo.scenario import Clocks, Scenario

    if two_way and seconds < _TWO_WAY_LEAST_S:
        raise InputError(
            f"--two-way needs three turns, so --seconds must be {_TWO_WAY_LEAST_S} or more"
        )
    if pps_record is None:
        clocks = Clocks.perfect()
    else:
        clocks = Clocks.from_record(read_pps_record(pps_record, warn=warn), seconds, pps_record)
    make_out_folder(out)

    scenario = Scenario(seconds, clocks, cn0_dbhz, seed)
    if two_way:
        return _two_way(scenario, engine, out, output_format)
    results = run_demo(scenario, engine, out)
    write_rows(_COLUMNS, (result._asdict() for result in results), output_format, live=True)
    save_plot(results, out / "asf.png")

    errors = [(r.error_m, r.clock_error_m) for r in results if r.error_m is not None]
    if not errors:
        raise InputError(
            f"the receivers were never valid in the same second; see the logs in {out}"
        )
    summary = f"simulated error {_rms([error for error, _ in errors]):.2f} m rms in {len(errors)} s"
    if pps_record is not None:
        summary += f", or {_rms([error - clock for error, clock in errors]):.2f} m less the clocks'"
    pulls = [r.tracked_asf_m - r.injected_asf_m for r in results if r.tracked_asf_m is not None]
    summary += f"; the tracked peak, pulled by an echo, is {_rms(pulls):.1f} m out"
    warn(f"{summary}; the plot is {out / 'asf.png'}")


def _two_way(scenario: "Scenario", engine: Engine, out: Path, output_format: Format | None) -> None:
    from rmode_sim.demo.two_way import run_two_way_demo, save_two_way_plot

    results = run_two_way_demo(scenario, engine, out)
    write_rows(_TWO_WAY_COLUMNS, (result._asdict() for result in results), output_format, live=True)
    save_two_way_plot(results, out / "asf.png")
    errors = [r.error_m for r in results if r.error_m is not None]
    one_way = [r.one_way_error_m for r in results if r.one_way_error_m is not None]
    if not errors:
        raise InputError(f"no three turns in a row were valid; see the logs in {out}")
    warn(
        f"simulated error {_rms(errors):.2f} m rms in {len(errors)} turns, and"
        f" {_rms(one_way):.2f} m one-way on the same clocks; the plot is {out / 'asf.png'}"
    )


def _rms(values: Sequence[float]) -> float:
    return math.sqrt(fmean(value**2 for value in values))
