"""The schedule of a two-way end, worked out from the second's count instead of kept by counters."""

from rmode_gateware.two_way_frames import Place, Schedule, SetSchedule

__all__ = ["TurnKeeperModel"]


class TurnKeeperModel:
    def __init__(self) -> None:
        self._command = SetSchedule(Schedule(0, 0, 0), 0, Place(0, 0))
        self._in_time = False
        self._stopped_at: Place | None = None

    @property
    def schedule(self) -> Schedule:
        return self._command.schedule

    def command(self, command: SetSchedule, second: int) -> None:
        self._command, self._in_time, self._stopped_at = command, second < command.start, None

    def stop(self, second: int) -> None:
        """The PPS is not ready."""
        self._stopped_at, self._in_time = self.place(second), False

    def running(self, second: int) -> bool:
        return self._in_time and second >= self._command.start

    def place(self, second: int) -> Place:
        first = self._command.place
        if not self.running(second):
            return self._stopped_at or first
        elapsed_s = second - self._command.start
        return self.schedule.place_at(first.turn * self.schedule.turn_s + first.age_s + elapsed_s)

    def ours(self, second: int, *, in_guard: bool) -> bool:
        """`in_guard` says that the moment is within the guard's length of the PPS."""
        place = self.place(second)
        guarded = in_guard and (place.age_s == 0 or second == self._command.start)
        return self.running(second) and place.turn == self.schedule.own and not guarded
