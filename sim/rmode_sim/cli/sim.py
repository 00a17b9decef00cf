"""`rmode sim`: one line here for each subcommand."""

import typer

from rmode_sim.cli.ais import ais
from rmode_sim.cli.board import board
from rmode_sim.cli.clock import clock
from rmode_sim.cli.loran import loran
from rmode_sim.cli.receive import receive
from rmode_sim.cli.ship import ship

__all__ = ["app"]

app = typer.Typer(help="Run the gateware without a board.")
app.command()(receive)
app.command()(ais)
app.command()(board)
app.command()(clock)
app.command()(loran)
app.command()(ship)
