"""The station's time of day, which a step of the computer's clock need not move."""

from collections import deque

STEP_S = 0.5
"""A smaller change cannot give a frame the wrong second."""
_RECENT_FRAMES = 10
_LEADER_SILENT_S = 10


class StationClock:
    """UTC as an offset on the monotonic clock: the computer's, until GNSS has given a time.

    One receiver leads, the earliest in the site's order that has GNSS time. Its frames can be late
    and never early, so the promptest of the recent ones decides. Each `follow` returns how far
    the time has moved, in seconds.
    """

    def __init__(self, monotonic_s: float, wall_s: float) -> None:
        self._offset_s = wall_s - monotonic_s
        self._offsets_s: deque[float] = deque(maxlen=_RECENT_FRAMES)
        self._leader, self._leader_heard_s = 0, monotonic_s
        self.computer_error_s = 0.0

    @property
    def by_gnss(self) -> bool:
        return bool(self._offsets_s)

    def utc_s(self, monotonic_s: float) -> float:
        return monotonic_s + self._offset_s

    def follow_computer(self, monotonic_s: float, wall_s: float) -> float:
        moved_s = 0.0 if self.by_gnss else self._move_to(wall_s - monotonic_s)
        self.computer_error_s = wall_s - self.utc_s(monotonic_s)
        return moved_s

    def follow_gnss(self, rank: int, ended_utc: int, monotonic_s: float) -> float:
        """A frame has just come from that receiver, for the second that ended at `ended_utc`."""
        leader_speaks = self.by_gnss and monotonic_s - self._leader_heard_s < _LEADER_SILENT_S
        if rank > self._leader and leader_speaks:
            return 0.0
        self._leader, self._leader_heard_s = rank, monotonic_s
        self._offsets_s.append(ended_utc - monotonic_s)
        return self._move_to(max(self._offsets_s))

    def _move_to(self, offset_s: float) -> float:
        moved_s, self._offset_s = offset_s - self._offset_s, offset_s
        return moved_s


class PulsePhase:
    """Where the reference's pulses fall in the computer's second, while no GNSS time is known.

    Were each board to round the computer's time for itself, a clock half a second out would put
    frames of one second on both sides. So the remotes count from the reference's pulse.
    """

    def __init__(self) -> None:
        self._lateness_s: deque[float] = deque(maxlen=_RECENT_FRAMES)
        self.phase_s = 0.0

    def follow(self, late_s: float) -> bool:
        """Take how late the reference's frame seemed. Returns whether the phase has moved."""
        self._lateness_s.append(late_s)
        phase_s = max(-1.0, min(1.0, *self._lateness_s))
        moved = abs(phase_s - self.phase_s) > STEP_S / 2
        if moved:
            self.phase_s = phase_s
        return moved

    def restart(self) -> None:
        self._lateness_s.clear()
