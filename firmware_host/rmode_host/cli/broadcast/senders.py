"""The options by which `rmode listen` knows whom to believe."""

import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from rmode_host.broadcast.keys import PublicKey, check_is_no_secret, read_public_key
from rmode_host.cli.output import warn
from rmode_host.errors import InputError
from rmode_host.files.text import home_path, quote

TrustOption = Annotated[
    list[str] | None,
    typer.Option(
        metavar="MMSI",
        help="A sender to believe; may be repeated. Without --key this is not authentication:"
        " anyone can send under any MMSI.",
    ),
]
KeyOption = Annotated[
    list[str] | None,
    typer.Option(
        "--key",
        metavar="MMSI=FILE",
        help="A sender's public key: believe only what it has signed. May be repeated.",
    ),
]
MarksOption = Annotated[
    Path | None,
    typer.Option(
        "--marks",
        metavar="FILE",
        help="Remembers through a restart which signed messages were heard.",
        show_default="~/.local/state/rmode/marks, but none for a saved file",
    ),
]
_MMSI = "[0-9]{7,9}"


def read_senders(
    trust: Sequence[str], key_files: Sequence[str]
) -> tuple[set[int], dict[int, PublicKey]]:
    """The MMSIs of `--trust`, and the keys of `--key`. A lone FILE is a lone trusted sender's."""
    trusted, keys = set(), {}
    for text in (part.strip() for argument in trust for part in argument.split(",")):
        if not re.fullmatch(_MMSI, text):
            raise InputError(f"--trust {quote(text)} is not an MMSI, such as 004131234")
        trusted.add(int(text))
    for argument in key_files:
        check_is_no_secret(argument)
        if match := re.fullmatch(rf"\s*({_MMSI})\s*=\s*(.+)", argument):
            mmsi, file = int(match[1]), match[2]
        elif len(trusted) == 1:
            [mmsi], file = trusted, argument
        else:
            raise InputError(f"--key {quote(argument)} is not MMSI=FILE")
        if mmsi in keys:
            raise InputError(f"--key is given twice for MMSI {mmsi:09}")
        # A shell leaves a tilde after the = as it is.
        keys[mmsi] = read_public_key(home_path(file))
    if not (trusted or keys):
        raise InputError("name a sender, with --key MMSI=FILE or --trust MMSI")
    for mmsi in sorted(trusted - keys.keys()) if keys else ():
        warn(f"MMSI {mmsi:09} has no --key, so anyone can still send corrections in its name")
    return trusted, keys


def default_marks() -> Path:
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "rmode/marks")
