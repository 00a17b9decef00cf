"""Assembles the command tree from the host's own commands and the plug-ins."""

from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points, version
from typing import Annotated

import typer

from rmode_host.cli.catalogue import COMMANDS
from rmode_host.cli.failures import describe_missing_module
from rmode_host.errors import InputError

_PLUGIN_GROUP = "rmode.commands"


def build_app(wanted: str) -> typer.Typer:
    """The app with the command `wanted` alone, or else with a list of them all."""
    app = typer.Typer(
        add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}
    )
    app.callback()(_root)
    plugins = {each.name: each for each in entry_points(group=_PLUGIN_GROUP)}
    if wanted in COMMANDS and (source := COMMANDS[wanted].source):
        entries = [EntryPoint(wanted, f"{__package__}.{source}", _PLUGIN_GROUP)]
    elif wanted in plugins:
        entries = [plugins[wanted]]
    else:
        for name, listed in COMMANDS.items():
            app.command(name, help=listed.summary)(_listed_only)
        entries = [each for name, each in plugins.items() if name not in COMMANDS]
    for entry in entries:
        try:
            command = entry.load()
            # Typer reads a signature only as it builds the tree, where one bad one would stop all.
            typer.main.get_command(_add(typer.Typer(), entry.name, command))
        except Exception as error:
            _add_unavailable(app, entry, error)
        else:
            _add(app, entry.name, command)
    return app


def _listed_only() -> None:
    raise InputError("the command must be the first word after `rmode`")


def _add(app: typer.Typer, name: str, command: typer.Typer | Callable[..., object]) -> typer.Typer:
    if isinstance(command, typer.Typer):
        app.add_typer(command, name=name)
    else:
        app.command(name)(command)
    return app


def _add_unavailable(app: typer.Typer, entry: EntryPoint, error: Exception) -> None:
    if isinstance(error, ModuleNotFoundError):
        cause = describe_missing_module(error, entry.module)
    else:
        cause = f"{entry.value} failed to load: {type(error).__name__}: {error}"

    @app.command(
        entry.name,
        help="Unavailable; run it to see why.",
        add_help_option=False,
        context_settings={"ignore_unknown_options": True, "allow_extra_args": True},
    )
    def unavailable() -> None:
        raise InputError(f"`{entry.name}` is unavailable: {cause}")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"rmode {version('rmode')}")
        raise typer.Exit


def _root(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """An open test bed for positioning ships by VHF ranging when GNSS fails."""
