"""A line on standard error now and then, while long work goes on. Quick work prints nothing."""

import time
from collections.abc import Callable, Iterator, Sequence
from threading import Lock
from typing import TypeVar

from rmode_host.cli.output import warn

Advance = Callable[[float], None]
"""Takes the amount of work just done. Any thread may call it."""

_LINE_EVERY_S = 5
_Piece = TypeVar("_Piece")


def counter(what: str, total: float | None = None, title: str = "") -> Advance:
    """Its lines read `title: 12 of 40 what`."""
    done, told_s, lock = 0.0, time.monotonic(), Lock()
    before, after = title and f"{title}: ", "" if total is None else f" of {total:,.0f}"

    def advance(amount: float) -> None:
        nonlocal done, told_s
        with lock:
            done += amount
            if time.monotonic() - told_s >= _LINE_EVERY_S:
                told_s = time.monotonic()
                warn(f"{before}{done:,.0f}{after} {what}")

    return advance


def counted(pieces: Sequence[_Piece], what: str) -> Iterator[_Piece]:
    """Passes on the pieces of work."""
    advance = counter(what, len(pieces))
    for piece in pieces:
        yield piece
        advance(1)
