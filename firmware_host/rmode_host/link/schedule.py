"""Puts a two-way board's schedule in step with UTC. From then on the board keeps it alone."""

import time
from collections.abc import Callable

from rmode_gateware.frames import TwoWayFrame, encode
from rmode_gateware.two_way_frames import Schedule, SetSchedule
from rmode_host.errors import InputError
from rmode_host.link.kinds import STATION_KINDS
from rmode_host.link.labels import UtcSource
from rmode_host.link.port import Port
from rmode_host.link.readings import LiveReader

_LEADS_S = 3, 24
"""From the second of the last frame to the start. It doubles while commands come too late."""


def in_step(frame: TwoWayFrame, schedule: Schedule, utc: int) -> bool:
    """Whether the second that `frame` describes was where `schedule` puts second `utc`."""
    turns = frame.turns
    return bool(turns.running) and (turns.schedule, turns.place) == (
        schedule,
        schedule.place_at(utc),
    )


class ScheduleKeeper:
    def __init__(self, schedule: Schedule) -> None:
        self.schedule = schedule
        self._awaited = range(0)
        self._lead_s = _LEADS_S[0]

    def command(self, frame: TwoWayFrame, utc: int) -> SetSchedule | None:
        """None while the board is in step, is not aligned, or has yet to reach the last start."""
        second = frame.status.second
        if in_step(frame, self.schedule, utc) or not frame.status.health.ready:
            self._awaited, self._lead_s = range(0), _LEADS_S[0]
            return None
        if second in self._awaited:
            return None
        lead_s, self._lead_s = self._lead_s, min(2 * self._lead_s, _LEADS_S[1])
        self._awaited = range(second, second + lead_s)
        return SetSchedule(self.schedule, second + lead_s, self.schedule.place_at(utc + lead_s))


def apply_schedule(
    port: Port, schedule: Schedule, timeout_s: float, warn: Callable[[str], None]
) -> TwoWayFrame:
    """Returns the first frame that is in step. Raises InputError if none comes."""
    reader, keeper = LiveReader(warn), ScheduleKeeper(schedule)
    deadline_s = time.monotonic() + timeout_s
    while time.monotonic() < deadline_s:
        for reading in reader.feed(port.read())[-1:]:
            frame, label = reading.frame, reading.label
            if not isinstance(frame, TwoWayFrame):
                kind = STATION_KINDS[type(frame)]
                raise InputError(f"{port.name}: this board is {kind}, and takes no turns")
            if label is None or label.source == UtcSource.GNSS_UNSURE:
                continue
            if in_step(frame, schedule, label.utc):
                if label.source == UtcSource.COMPUTER:
                    warn(f"{port.name}: no GNSS time, so the turns follow the computer's clock")
                return frame
            if command := keeper.command(frame, label.utc):
                port.write(encode(command))
    raise InputError(
        f"{port.name}: the schedule did not start in {timeout_s:g} s; it needs a PPS that GNSS has"
        " aligned, and the wire to the board's serial input"
    )
