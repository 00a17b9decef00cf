"""`rmode predict`: one line here for each subcommand."""

import typer

from rmode_host.cli.predict.loran import loran
from rmode_host.cli.predict.sea import sea
from rmode_host.cli.predict.split import split

app = typer.Typer(help="Predict a path's delay and loss, or take a measured delay apart.")
app.command()(sea)
app.command()(loran)
app.command()(split)
