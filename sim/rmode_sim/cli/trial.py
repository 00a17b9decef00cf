"""`rmode trial`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rmode_host.cli.output import Column, FormatOption, Row, warn, write_rows
from rmode_host.errors import InputError
from rmode_sim.cli.options import SeedOption, make_out_folder
from rmode_sim.engine import Engine

if TYPE_CHECKING:
    from rmode_sim.trial import Score

__all__ = ["trial"]

_COLUMNS = (
    Column("ship", width=12, text=True),
    Column("mode", width=11, text=True),
    Column("fixes"),
    Column("valid_pct", decimals=1),
    *(
        Column(name, decimals=2, width=7)
        for name in ("p95_m", "p95_good_hdop_m", "two_drms_m", "max_m")
    ),
    Column("beyond_bound"),
)
_LONG_FOR_RTL_S = 60


def trial(
    source: Annotated[
        str | None,
        typer.Argument(
            metavar="[SCENARIO]",
            help="A file, or xinghai-bay, xinghai-bay-vdes, harbour, five-stations or short.",
            show_default="xinghai-bay, or short with --engine rtl",
        ),
    ] = None,
    print_scenario: Annotated[
        bool, typer.Option("--print-scenario", help="Print it, to save and edit, and run nothing.")
    ] = False,
    seconds: Annotated[
        int | None, typer.Option(min=1, help="How long to score, in place of its duration_s.")
    ] = None,
    pps_record: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Take GNSS wander from a record: seconds, one a line."),
    ] = None,
    engine: Annotated[
        Engine, typer.Option(help="The compiled gateware takes longer than real time.")
    ] = Engine.MODEL,
    seed: SeedOption = 0,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where the report and the NMEA go.")
    ] = Path("build", "trial"),
    output_format: FormatOption = None,
) -> None:
    """Simulate the whole system, from the stations' clocks to a ship's NMEA, and report on it."""
    from rmode_sim.clock.pps_record import read_pps_record
    from rmode_sim.trial import PpsRecord, read_scenario, run_trial, scenario_text, score
    from rmode_sim.trial.report import report_html
    from rmode_sim.trial.scenario import LONGEST_S

    source = source or ("short" if engine == Engine.RTL else "xinghai-bay")
    if print_scenario:
        # TOML is UTF-8, whatever the console's code page.
        sys.stdout.buffer.write(scenario_text(source).encode(errors="surrogateescape"))
        return
    scenario = read_scenario(source)
    if seconds:
        if seconds > LONGEST_S:
            raise InputError(f"--seconds {seconds} is over the limit of {LONGEST_S}")
        scenario = scenario.model_copy(update={"duration_s": seconds})
    record = PpsRecord(pps_record, read_pps_record(pps_record, warn=warn)) if pps_record else None
    make_out_folder(out)
    if engine == Engine.RTL and scenario.end_s > _LONG_FOR_RTL_S:
        warn(f"the gateware needs about {scenario.end_s / 10:.0f} minutes for this; short is quick")

    result = run_trial(scenario, seed, engine, record)
    scores = [{mode: score(result.world, log, mode) for mode in log.nmea} for log in result.ships]
    rows = []
    for number, (log, by_mode) in enumerate(zip(result.ships, scores, strict=True), 1):
        for mode, scored in by_mode.items():
            (out / f"ship-{number}-{mode}.nmea").write_bytes(log.nmea[mode].encode())
            rows.append({"ship": log.ship.name, "mode": mode.value, **_figures(scored)})
    report = out / "report.html"
    report.write_text(report_html(result, scores), encoding="utf-8", errors="replace")
    write_rows(_COLUMNS, rows, output_format, live=True)
    warn(f"all figures are simulated; the report is {report}")


def _figures(scored: "Score") -> Row:
    from rmode_sim.trial import GOOD_HDOP

    whole, good = scored.accuracy(), scored.accuracy(scored.hdop < GOOD_HDOP)
    return {
        **(whole._asdict() if whole else {"fixes": 0}),
        "valid_pct": scored.availability_pct,
        "p95_good_hdop_m": good.p95_m if good else None,
        "beyond_bound": scored.misleading,
    }
