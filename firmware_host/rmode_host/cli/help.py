"""`--help` as plain text, broken only between words, for a terminal 80 columns wide."""

import inspect
import textwrap
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import Any

import typer

from rmode_host.cli.catalogue import COMMANDS, JOBS, SUBCOMMAND_EXAMPLES

_WIDTH = 79
_OPTION_COLUMN = 26
_COMMAND_COLUMN = 13
_VALUE_NAMES = {"int": "N", "float": "NUMBER"}


def use_plain_help(command: Any) -> None:
    """For a command and all below it."""
    command.context_class = _Context
    for below in getattr(command, "commands", {}).values():
        use_plain_help(below)


class _Context(typer.Context):
    def get_help(self) -> str:
        return "\n\n".join(_blocks(self.command_path.split()[1:], self.command, self))


def _blocks(path: list[str], command: Any, context: typer.Context) -> Iterator[str]:
    shown = [each for each in command.get_params(context) if not each.hidden]
    arguments = [each for each in shown if each.param_type_name == "argument"]
    below = getattr(command, "commands", {})
    usage = ["rmode", *path, "[OPTIONS]", *map(_usage_of, arguments)]
    yield _wrapped(" ".join(usage) + (" COMMAND ..." if below else ""), "Usage: ")
    for paragraph in inspect.cleandoc(command.help or "").split("\n\n"):
        yield _wrapped(paragraph)
    if arguments:
        yield _section("Arguments", (_row(_name_of(each), _meaning(each)) for each in arguments))
    panels: dict[str, list[str]] = {"Options": []}
    for option in (each for each in shown if each not in arguments):
        row = _row(_flags_of(option), _meaning(option))
        panels.setdefault(option.rich_help_panel or "Options", []).append(row)
    for title, rows in panels.items():
        yield _section(title, rows)
    for title, names in _grouped(path, below).items():
        yield _section(title, (_command_row([*path, name], below[name]) for name in names))
    if not below and (example := _example(path)):
        yield f"Example:\n  {example}"


def _grouped(path: list[str], names: Iterable[str]) -> dict[str, list[str]]:
    if path:
        groups = {"Commands": list(names)}
    else:
        groups = {job: [name for name in JOBS[job] if name in names] for job in JOBS}
        groups["From other packages"] = [name for name in names if name not in COMMANDS]
    return {title: members for title, members in groups.items() if members}


def _command_row(path: list[str], command: Any) -> str:
    summary = inspect.cleandoc(command.help or "").split("\n\n")[0]
    row, example = _row(path[-1], summary, _COMMAND_COLUMN), _example(path)
    return f"{row}\n{'':{_COMMAND_COLUMN}}$ {example}" if example else row


def _example(path: list[str]) -> str | None:
    name = " ".join(path)
    rest = COMMANDS[name].example if name in COMMANDS else SUBCOMMAND_EXAMPLES.get(name)
    return None if rest is None else f"rmode {name} {rest}".rstrip()


def _name_of(argument: Any) -> str:
    return str(argument.metavar or argument.name.upper() + "..." * (argument.nargs != 1))


def _usage_of(argument: Any) -> str:
    name = _name_of(argument)
    return name if argument.required or name.startswith("[") else f"[{name}]"


def _flags_of(option: Any) -> str:
    flags = ", ".join(sorted(option.opts, key=len) + option.secondary_opts)
    if option.is_flag:
        return flags
    kind = option.type_descriptor
    if kind.is_choice:
        usual = "CHOICE"
    else:
        usual = "PATH" if kind.is_path else _VALUE_NAMES.get(option.bare_type(), "TEXT")
    return f"{flags} {option.metavar or usual}"


def _meaning(parameter: Any) -> str:
    parts = [parameter.help or ""]
    if choices := parameter.type_descriptor.choices:
        parts.append(f"One of: {', '.join(map(_spelt, choices))}.")
    if parameter.min is not None:
        least, most = _spelt(parameter.min), _spelt(parameter.max)
        parts.append(f"At least {least}." if parameter.max is None else f"{least} to {most}.")
    if parameter.required and parameter.param_type_name == "option":
        parts.append("Required.")
    elif default := _default_of(parameter):
        parts.append(f"Default: {default}.")
    return " ".join(parts)


def _default_of(parameter: Any) -> str | None:
    if isinstance(parameter.show_default, str):
        return parameter.show_default
    default = parameter.default
    if not parameter.show_default or default is None or callable(default):
        return None
    if isinstance(default, bool):
        either = parameter.secondary_opts
        return str((parameter.opts if default else either)[0]) if either else None
    return " ".join(map(_spelt, default if isinstance(default, list | tuple) else [default]))


def _spelt(value: object) -> str:
    value = value.value if isinstance(value, Enum) else value
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _section(title: str, rows: Iterable[str]) -> str:
    return "\n".join([f"{title}:", *rows])


def _row(term: str, meaning: str, column: int = _OPTION_COLUMN) -> str:
    """The meaning goes beside its term, or under one that is too long."""
    term = f"  {term}  "
    if len(term) > column:
        return f"{term.rstrip()}\n{_wrapped(meaning, ' ' * column)}".rstrip()
    return _wrapped(meaning, term.ljust(column)) or term.rstrip()


def _wrapped(text: str, lead: str = "") -> str:
    return textwrap.fill(
        " ".join(text.split()),
        _WIDTH,
        initial_indent=lead,
        subsequent_indent=" " * len(lead),
        break_long_words=False,
        break_on_hyphens=False,
    )
