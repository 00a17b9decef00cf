"""A service's alarms and health."""

from collections.abc import Callable, Iterable, Sequence
from enum import StrEnum
from typing import NamedTuple, Protocol


class Alarm(NamedTuple):
    code: str
    """One of the words in the manual, for scripts."""
    subject: str
    """A receiver's or a station's name, or empty for the service itself."""
    message: str

    def __str__(self) -> str:
        return f"{self.subject}: {self.message}" if self.subject else self.message


class Health(StrEnum):
    OK = "ok"
    DEGRADED = "degraded"
    """There are alarms, but some correction or fix is going out."""
    FAILED = "failed"


class ServiceStatus(Protocol):
    @property
    def monotonic_s(self) -> float: ...

    @property
    def simulated(self) -> bool: ...

    @property
    def alarms(self) -> Sequence[Alarm]: ...

    @property
    def health(self) -> Health: ...


class AlarmLog:
    """Tells of each alarm when it is raised and when it clears."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell
        self._raised: dict[tuple[str, str], Alarm] = {}

    def update(self, alarms: Iterable[Alarm]) -> None:
        before, self._raised = self._raised, {(each.code, each.subject): each for each in alarms}
        for key, alarm in before.items():
            if key not in self._raised:
                self._tell(f"cleared: {alarm}")
        for key, alarm in self._raised.items():
            if key not in before:
                self._tell(f"alarm: {alarm}")
