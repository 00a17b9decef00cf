"""`rmode doctor`."""

import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from rmode_host.cli.output import Column, Format, FormatOption, warn, write_rows
from rmode_host.cli.stream.command import BaudOption
from rmode_host.doctor import Check, Diagnosis, diagnose
from rmode_host.files.outputs import check_picture, save_figure

_FAILED = 1
_CHECK, _RESULT = Column("check", width=13, text=True), Column("result", text=True)
_ADVICE, _FOUND = Column("advice", text=True), Column("found", text=True)
_INDENT = 23


def doctor(
    port: Annotated[str, typer.Argument(metavar="PORT", help="A serial port or pyserial URL.")],
    plot: Annotated[
        Path | None, typer.Option(help="Save the ADC's spectrum as PNG, SVG or PDF.")
    ] = None,
    seconds: Annotated[
        int, typer.Option(min=2, max=3600, help="Listen to this many of the board's frames.")
    ] = 6,
    timeout: Annotated[
        float, typer.Option(min=0, help="Give up after this many seconds with no frame.")
    ] = 20,
    baud: BaudOption = None,
    output_format: FormatOption = None,
) -> None:
    """Check each step of a board's first power-up, and say what to do. Exits with 1 if one fails.

    It changes no setting.
    """
    check_picture(plot)
    diagnosis = diagnose(port, baud=baud, seconds=seconds, timeout_s=timeout, warn=warn)
    if Format.resolve(output_format) == Format.TABLE:
        _print_table(diagnosis.checks)
    else:
        rows = ({"check": check.name, **vars(check)} for check in diagnosis.checks)
        write_rows((_CHECK, _RESULT, _ADVICE, _FOUND), rows, output_format)
    if plot:
        _save_plot(diagnosis, plot)
    if diagnosis.failed:
        raise typer.Exit(_FAILED)


def _print_table(checks: Sequence[Check]) -> None:
    """Sentences do not fit side by side, so the advice goes under what was found."""
    width = max(shutil.get_terminal_size().columns - _INDENT, 40)
    rows = []
    for check in checks:
        texts = [check.found, f"-> {check.advice}"] if check.advice else [check.found]
        first, *rest = (
            line for text in texts for line in textwrap.wrap(text, width, break_on_hyphens=False)
        )
        rows.append({"check": check.name, "result": check.result, "found -> advice": first})
        rows += ({"found -> advice": line} for line in rest)
    write_rows((_CHECK, _RESULT, Column("found -> advice", text=True)), rows, Format.TABLE)


def _save_plot(diagnosis: Diagnosis, path: Path) -> None:
    from rmode_host.doctor.plot import adc_figure

    if diagnosis.study and diagnosis.if_hz:
        save_figure(adc_figure(diagnosis.study, diagnosis.if_hz), path)
    else:
        warn(f"{path}: not written, as the board sent no ADC words")
