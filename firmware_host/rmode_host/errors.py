"""The error that a user can put right."""

import shlex
import sys

__all__ = ["InputError"]


class InputError(ValueError):
    """Bad input or a missing tool. The message is one line: the file, the place and the cause."""


def install_advice(extra: str) -> str:
    """It names this Python, which has rmode already, so pip adds only what the extra needs."""
    return f"run `{shlex.quote(sys.executable)} -m pip install 'rmode[{extra}]'`"
