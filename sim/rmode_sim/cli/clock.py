"""`rmode sim clock`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_gateware.choices import OscillatorName
from rmode_gateware.clock_plan import TIME_UNIT_NS, ClockOptions, ClockState, Oscillator
from rmode_host.cli.output import Column, FormatOption, Row, warn, write_rows
from rmode_host.errors import InputError
from rmode_host.files.outputs import check_picture
from rmode_sim.cli.options import EngineOption, SeedOption
from rmode_sim.engine import Engine

if TYPE_CHECKING:
    from rmode_sim.clock import ClockRun

__all__ = ["clock"]

_COLUMNS = (
    Column("second", width=7),
    Column("state", width=8, text=True),
    Column("error_ns", decimals=4, width=15),
    Column("phase_error_ns", decimals=2),
    Column("steering_word"),
    Column("holdover_s"),
    Column("stepped"),
    Column("gnss_stepped"),
)
_MODEL = "The oscillator model"


def clock(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The GNSS PPS's error in seconds, one a second.")
    ],
    outage: Annotated[
        tuple[int, int] | None,
        typer.Option(metavar="FROM TO", help="No GNSS pulse from second FROM until before TO."),
    ] = None,
    seconds: Annotated[
        int | None, typer.Option(min=1, help="Use only so much of the record.")
    ] = None,
    start_error_ns: Annotated[
        float | None,
        typer.Option(min=-5e8, max=5e8, help="Our PPS's error at first.", show_default="random"),
    ] = None,
    cable_delay_ns: Annotated[float, typer.Option(help="Taken off the GNSS PPS.")] = 0.0,
    oscillator: Annotated[
        OscillatorName,
        typer.Option(help="Gives the word's step and range. An external one is not steered."),
    ] = OscillatorName.PRS10,
    adev: Annotated[float, typer.Option(help="At 1 s.", rich_help_panel=_MODEL)] = 2e-11,
    ageing: Annotated[float, typer.Option(help="In a month.", rich_help_panel=_MODEL)] = 5e-11,
    offset: Annotated[float, typer.Option(help="At first.", rich_help_panel=_MODEL)] = 3e-10,
    flicker_floor: Annotated[
        float, typer.Option(help="The lowest ADEV.", rich_help_panel=_MODEL)
    ] = 0.0,
    plot: Annotated[
        Path | None, typer.Option(metavar="PNG", help="Plot phase, ADEV and TDEV.")
    ] = None,
    engine: EngineOption = Engine.RTL,
    seed: SeedOption = 0,
    output_format: FormatOption = None,
) -> None:
    """Discipline a model oscillator to a record of a GNSS PPS, a second at a step."""
    from rmode_sim.clock import OscillatorModel, Scenario, run_clock
    from rmode_sim.clock.pps_record import read_pps_record
    from rmode_sim.progress import progress

    try:
        options = ClockOptions(Oscillator[oscillator.name], cable_delay_ns=cable_delay_ns)
    except ValueError as error:
        raise InputError(f"--cable-delay-ns: {error}") from None
    check_picture(plot, [file])
    model = OscillatorModel(adev, ageing, offset, flicker_floor)
    gnss_ns = 1e9 * read_pps_record(file, keep_gaps=True, warn=warn)[:seconds]
    outages = [outage] if outage else []
    scenario = Scenario(gnss_ns, model, options, start_error_ns, outages, seed=seed)
    with progress("Clock", len(gnss_ns)) as advance:
        run = run_clock(scenario, engine, advance)
    if plot:
        from rmode_sim.clock.plot import save_plot

        save_plot(run, gnss_ns - cable_delay_ns, plot)
    write_rows(_COLUMNS, _rows(run), output_format)


def _rows(run: "ClockRun") -> Iterator[Row]:
    for second, error_ns in enumerate(run.error_ns.tolist()):
        report = run.report(second)
        yield {
            "second": second,
            "state": ClockState(report.state).label,
            "error_ns": error_ns,
            "phase_error_ns": report.phase_error * TIME_UNIT_NS if report.flags.measured else None,
            "steering_word": report.steering_word,
            "holdover_s": report.holdover_s,
            "stepped": int(run.jumped[second]),
            "gnss_stepped": report.flags.gnss_stepped,
        }
