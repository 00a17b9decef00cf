"""`rmode examples`, for those who installed rmode and have no clone."""

from importlib.metadata import files
from pathlib import Path
from typing import Annotated

import typer

from rmode_host.cli.output import warn
from rmode_host.errors import InputError

_INSTALLED_IN = ("share", "rmode", "examples")
"""Where pyproject.toml has a wheel put them."""


def examples(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="Is made if need be.")] = "examples",
) -> None:
    """Copy the example files that the manual uses into a folder. It writes over nothing."""
    sources = _installed_examples()
    Path(folder).mkdir(parents=True, exist_ok=True)
    for source in sources:
        if (copy := Path(folder, source.name)).exists():
            warn(f"{copy} exists, and is left as it is")
        else:
            copy.write_bytes(source.read_bytes())
            print(copy)


def _installed_examples() -> list[Path]:
    listed = (file for file in files("rmode") or () if file.parts[-4:-1] == _INSTALLED_IN)
    if not (found := sorted(Path(file.locate()) for file in listed)):
        raise InputError("this install has no examples; install rmode again")
    return found
