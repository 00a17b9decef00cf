"""News for the user: a line at a time, as it happens."""

from collections.abc import Callable

from rmode_host.utc import format_utc_ns

Tell = Callable[[str], None]


def tell_nobody(line: str) -> None:
    """The `Tell` of a caller that wants no news."""


def dated(utc_ns: int, line: str) -> str:
    return f"{format_utc_ns(utc_ns)}: {line}"
