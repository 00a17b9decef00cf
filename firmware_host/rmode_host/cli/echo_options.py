"""The options that `rmode stream` and `rmode sim receive` share."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from rmode_host.cli.output import warn
from rmode_host.link import Reading

ResponseOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Measure the first path, by this receiver's own response."),
]
SaveResponseOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="On a run through a cable, save the receiver's response."),
]
PlotOption = Annotated[
    Path | None,
    typer.Option(metavar="PNG", help="Keep a picture of the channel here: level against delay."),
]


@contextmanager
def watching_echoes(
    response: Path | None, save_response: Path | None, plot: Path | None
) -> Iterator[Callable[[Iterable[Reading]], Iterator[Reading]] | None]:
    """Gives what the readings must pass through, or None: the fit is slow to import."""
    if not (response or save_response or plot):
        yield None
        return
    from rmode_host.echoes.watch import EchoWatch

    with EchoWatch(warn, response=response, save_response=save_response, plot=plot) as watch:
        yield watch.follow
