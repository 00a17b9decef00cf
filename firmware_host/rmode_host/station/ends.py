"""What a station asks of a two-way site's boards, and what it makes of their frames."""

from collections.abc import Callable
from typing import NamedTuple

from rmode_gateware.clock_plan import TIME_UNIT_NS, ClockState
from rmode_gateware.frames import ReceiverFrame, SetTransmitter, TwoWayFrame, encode
from rmode_gateware.record import Record
from rmode_gateware.two_way_frames import (
    MAX_TURNS,
    STEP_UNIT,
    Schedule,
    SetOffset,
    SetTimeSource,
    TimeSource,
)
from rmode_host.asf import Delay
from rmode_host.asf.site import AnySite
from rmode_host.errors import InputError
from rmode_host.link import Measurement
from rmode_host.link.schedule import ScheduleKeeper, in_step
from rmode_host.station.records import REFERENCE

Offsets = Callable[[int], SetOffset | None]
_GNSS_GONE_S = 10


class EndSecond(NamedTuple):
    """One second at a two-way end."""

    turn: int | None
    """None unless the board was in step. One that has been reset or has jumped is not."""
    on_air: bool
    delay: Delay | None
    """Whatever the state of its clock."""
    gnss_error_ns: float | None
    """How late its PPS was on its own GNSS pulse."""
    steering_ns_s: float
    """How fast steering makes its PPS earlier, from the middle of this second."""


def schedules(site: AnySite) -> dict[str, Schedule]:
    """By the receivers' keys; none for a one-way site. Raises InputError if there are too many."""
    names = [each.name for each in site.remote if each.transmitter and each.lat is not None]
    if len(names) >= MAX_TURNS:
        raise InputError(
            f"a hub takes turns with up to {MAX_TURNS - 1} remotes that have a transmitter,"
            f" not {len(names)}"
        )
    keys = [REFERENCE, *names] if names else []
    return {key: Schedule(len(keys), site.two_way.turn_s, own) for own, key in enumerate(keys)}


def others_turns_s(site: AnySite) -> int:
    """How long a path may go unmeasured in each cycle."""
    return max(len(schedules(site)) - 1, 0) * site.two_way.turn_s


def end_second(
    utc: int, frame: ReceiverFrame, measurement: Measurement, schedule: Schedule | None
) -> EndSecond | None:
    """None for a receiver that takes no turns."""
    if not (schedule and isinstance(frame, TwoWayFrame)):
        return None
    clock, delay_ns = frame.status.clock, measurement.delay_ns
    noise_ns = measurement.noise_ns or measurement.sigma_ns
    return EndSecond(
        frame.turns.place.turn if in_step(frame, schedule, utc) else None,
        bool(frame.turns.rf_on),
        None if delay_ns is None else Delay(utc, delay_ns, noise_ns),
        clock.phase_error * TIME_UNIT_NS
        if clock.flags.measured and not clock.flags.no_fix
        else None,
        1e9 * STEP_UNIT * frame.steering_step * clock.steering_word,
    )


class EndKeeper:
    """Keeps a board on the air in its turn and on the right time, which a reset makes it forget."""

    def __init__(self, schedule: Schedule, time_transfer: bool) -> None:
        self.schedule = schedule
        self.unsteerable = False
        """It is to follow the hub, and its oscillator cannot be steered."""
        self._turns = ScheduleKeeper(schedule)
        self._follows = time_transfer and schedule.own != 0

    def commands(self, frame: TwoWayFrame, utc: int, offsets: Offsets) -> bytes:
        """For the board that has just sent `frame`."""
        commands: list[Record | None] = [start := self._turns.command(frame, utc)]
        if not frame.turns.enabled and (start or in_step(frame, self.schedule, utc)):
            commands.append(SetTransmitter(1))
        commands += self._time_commands(frame, utc, offsets)
        return b"".join(encode(command) for command in commands if command)

    def _time_commands(self, frame: TwoWayFrame, utc: int, offsets: Offsets) -> list[Record | None]:
        """A board leaves GNSS once there is an offset to send, but not while it is pulling in."""
        clock, on_gnss = frame.status.clock, frame.time_source == TimeSource.GNSS
        self.unsteerable = self._follows and not frame.steering_step
        if not self._follows or self.unsteerable:
            return [] if on_gnss else [SetTimeSource(TimeSource.GNSS)]
        if not on_gnss:
            return [offsets(utc)]
        pulling_in = clock.state == ClockState.FINE and clock.holdover_s < _GNSS_GONE_S
        offset = None if pulling_in else offsets(utc)
        return [offset, SetTimeSource(TimeSource.TRANSFER)] if offset else []
