"""What an operator should hear about an AIS board's losses."""

from collections import Counter
from collections.abc import Callable

from rmode_gateware.frames import AisFrame
from rmode_host.ais.board import Doubt
from rmode_host.link.labels import restarted

__all__ = ["BurstNews"]

_COUNT_WRAP = 2**16
_REPEAT_FRAMES = 60
_DOUBTS: dict[Doubt | None, str] = {
    Doubt.TIMEBASE: "bursts have no pseudorange while the PPS is not aligned to GNSS",
    Doubt.UTC: "bursts have no pseudorange while their second has no sure utc",
    Doubt.SLOT: "a burst far from its slot's start has no pseudorange; if all are, utc is 1 s out",
}


class BurstNews:
    """Tells of each kind of doubt once, and of drops at most once a minute."""

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell, self._untold_doubts = tell, dict(_DOUBTS)
        self._previous: AisFrame | None = None
        self._dropped = Counter[str]()
        self._quiet_frames = 0

    def doubt(self, doubt: Doubt | None) -> None:
        if message := self._untold_doubts.pop(doubt, None):
            self._tell(message)

    def frame(self, frame: AisFrame) -> None:
        previous, self._previous = self._previous, frame
        if previous and not restarted(previous.status, frame.status):
            now, before = frame.counts, previous.counts
            self._dropped += {
                "burst": (now.dropped_bursts - before.dropped_bursts) % _COUNT_WRAP,
                "snapshot": (now.dropped_snapshots - before.dropped_snapshots) % _COUNT_WRAP,
            }
        self._quiet_frames -= 1
        if self._quiet_frames <= 0:
            self.flush()

    def flush(self) -> None:
        if self._dropped:
            counts = self._dropped.items()
            dropped = " and ".join(f"{n} {what}{'s' * (n > 1)}" for what, n in counts)
            self._tell(f"the link is full, and the board has dropped {dropped}")
            self._dropped.clear()
            self._quiet_frames = _REPEAT_FRAMES
