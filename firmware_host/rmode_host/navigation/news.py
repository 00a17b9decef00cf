"""News for the user: a line at a time, as it happens."""

from collections.abc import Callable

from rmode_host.utc import format_utc_ns

Tell = Callable[[str], None]

_RELIEF_NS = 10_000_000_000


def tell_nobody(line: str) -> None:
    """The `Tell` of a caller that wants no news."""


def dated(utc_ns: int, line: str) -> str:
    return f"{format_utc_ns(utc_ns)}: {line}"


class Newsdesk:
    """Tells when a subject's trouble begins, changes or ends.

    Trouble is told at once. Its end is told once it has lasted, so nothing that flaps floods a log.
    """

    def __init__(self, tell: Tell) -> None:
        self._tell = tell
        self.troubled: dict[str, tuple[str, int]] = {}
        """Each subject's trouble, and when it was last seen."""

    def update(self, utc_ns: int, subject: str, trouble: str | None, relief: str = "") -> None:
        told, seen_ns = self.troubled.get(subject, (None, 0))
        if trouble:
            self.troubled[subject] = trouble, utc_ns
            if trouble != told:
                self._tell(dated(utc_ns, f"{subject} {trouble}"))
        elif told and abs(utc_ns - seen_ns) > _RELIEF_NS:
            del self.troubled[subject]
            self._tell(dated(utc_ns, f"{subject} {relief}"))
