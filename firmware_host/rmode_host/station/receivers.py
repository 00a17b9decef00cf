"""Judges one receiver's readings, and says what ails it."""

from typing import NamedTuple

from rmode_gateware.clock_plan import ClockState
from rmode_gateware.frames import ReceiverFrame, TwoWayFrame
from rmode_gateware.supervisor_frames import SupervisorFrame
from rmode_host.asf import Delay, Remote
from rmode_host.asf.site import Receiver
from rmode_host.link import EchoCheck, Reading, UtcSource, clock_sigma_ns, clock_state
from rmode_host.link.channel import ChannelFrame
from rmode_host.link.kinds import STATION_KINDS
from rmode_host.link.supervisor import reference_trouble
from rmode_host.service.alarms import Alarm
from rmode_host.station.board_settings import SettingsKeeper
from rmode_host.station.ends import EndKeeper, EndSecond, Offsets, end_second
from rmode_host.station.pairing import PAIRING_S, delay_of
from rmode_host.station.paths import MEASURED_FOR_S
from rmode_host.station.records import REFERENCE, Disowned, StoredFrame
from rmode_host.station.responses import path_finder
from rmode_host.station.status import ChannelStatus, ReceiverStatus

_EARLY_S = 0.9
"""No frame can come before its second has ended, but the station's time may lag by a link."""
_FIRST_TURN_S = 10
"""For a two-way end to be aligned, to start its schedule, and to find a signal."""
_ECHO_FAULTS: dict[EchoCheck | None, str] = {
    EchoCheck.UNRESOLVED: "its first path cannot be told from an echo; move the antenna",
    EchoCheck.UNEXPLAINED: "no few paths explain its signal; look at its channel and its response",
    EchoCheck.NO_CHANNEL: "it sends no channel frames; build its gateware again",
    EchoCheck.OTHER_IF: "its response is for another IF",
}


class Judged(NamedTuple):
    frame: StoredFrame
    pairs: bool
    """Its second may be paired, with `delay` or with none."""
    delay: Delay | None
    disowned: Disowned | None
    end: EndSecond | None


class ReceiverWatch:
    def __init__(
        self,
        receiver: Receiver,
        rank: int,
        monotonic_s: float,
        turns: EndKeeper | None = None,
        others_turns_s: int = 0,
    ) -> None:
        """`turns` is for a two-way end. It need not hear the other remotes' turns."""
        self._turns, self._patience_s = turns, MEASURED_FOR_S + others_turns_s
        self.rank = rank
        """Its place in the site: 0 for the reference."""
        self.key = receiver.name if isinstance(receiver, Remote) else REFERENCE
        self.name = receiver.name or "reference"
        self.port_fault: str | None = None
        self.commands = b""
        """For the board, from its newest frame."""
        self.bytes_heard_s: float | None = None
        self.finder = path_finder(receiver)
        self.held_by: SupervisorFrame | None = None
        self._port = receiver.port or ""
        self._keeper = SettingsKeeper(receiver)
        self._frames = 0
        self._last: Reading | None = None
        self._last_utc = 0
        self._fault: tuple[str, str] | None = None
        self._heard_s, self._usable_s = monotonic_s, monotonic_s + (_FIRST_TURN_S if turns else 0)

    def judge(self, reading: Reading, monotonic_s: float, utc_s: float) -> Judged:
        """A live reading, which came at that time."""
        if self.finder:
            reading = self.finder.check(reading)
        frame, label, measurement = reading.frame, reading.label, reading.measurement
        assert label
        utc, status = label.utc, frame.status
        late_s = utc_s - (utc + 1)
        trusted, delay, fault, end = False, None, None, None
        if not (isinstance(frame, ReceiverFrame) and measurement):
            fault = "board", f"the board is not a receiver, but {STATION_KINDS[type(frame)]}"
        elif self._turns and not isinstance(frame, TwoWayFrame):
            fault = "board", "the board is a receiver, and the site needs a two-way end"
        elif not self._turns and isinstance(frame, TwoWayFrame) and frame.turns.running:
            fault = "board", "the board takes turns, but the site gives it none; reset it"
        elif commands := self._keeper.commands(frame):
            self.commands = commands
            fault = "settings", "the board does not take its settings; check its serial input"
        elif label.source == UtcSource.GNSS_UNSURE or label.inserted:
            fault = "time", "its GNSS time is in doubt"
        elif late_s < -_EARLY_S:
            fault = "time", "its time is ahead of the station's"
        else:
            trusted, delay = True, delay_of(utc, measurement, status)
            schedule = self._turns.schedule if self._turns else None
            end = end_second(utc, frame, measurement, schedule)
            if late_s > MEASURED_FOR_S:
                fault = "time", "its frames come late, or its time is behind the station's"
            elif end and end.turn is None:
                fault = "schedule", "it does not keep its turns; check its PPS and its serial input"
            elif not end and delay is None and clock_sigma_ns(status) is None:
                fault = "clock", "its clock is not disciplined"
            elif measurement.echo_check in _ECHO_FAULTS:
                fault = "echo", _ECHO_FAULTS[measurement.echo_check]
            elif measurement.delay_ns is None:
                fault = "signal", f"no valid delay: {measurement.doubts}"
        disowned = None
        if reading.mislabelled_s and self._last:
            disowned = Disowned(
                self.key, self._last_utc - reading.mislabelled_s + 1, self._last_utc
            )
        self._frames += 1
        self._last, self._last_utc, self._fault, self._heard_s = reading, utc, fault, monotonic_s
        if not fault:
            self._usable_s = monotonic_s
        raw = reading.raw + (reading.channel.raw if reading.channel else b"")
        # Stored without its channel frame, it would pass for one that needed none.
        whole = not measurement or measurement.echo_check != EchoCheck.NO_CHANNEL
        stored = StoredFrame(
            utc, self.key, status.second, label.source.value, trusted and whole, raw
        )
        return Judged(stored, trusted and late_s <= PAIRING_S, delay, disowned, end)

    def keep_turns(self, utc: int, offsets: Offsets) -> None:
        """Add to `commands` what a two-way end needs after its last frame, which was timely."""
        if self._turns and self._last and isinstance(self._last.frame, TwoWayFrame):
            self.commands += self._turns.commands(self._last.frame, utc, offsets)

    def is_silent(self, monotonic_s: float) -> bool:
        return monotonic_s - self._heard_s > MEASURED_FOR_S

    def alarm(self, monotonic_s: float) -> Alarm | None:
        """Its first ailment. A few bad seconds are none."""
        if self.port_fault:
            return Alarm("port", self.name, self.port_fault)
        if self.is_silent(monotonic_s):
            if self.bytes_heard_s and monotonic_s - self.bytes_heard_s < MEASURED_FOR_S:
                if self.held_by:
                    return Alarm("oscillator", self.name, reference_trouble(self.held_by))
                return Alarm("garbage", self.name, "bytes come, but no frames; check the baud rate")
            return Alarm("silent", self.name, "no frames; check the board's power and its 10 MHz")
        if self._fault and monotonic_s - self._usable_s > self._patience_s:
            return Alarm(self._fault[0], self.name, self._fault[1])
        if self._last and clock_state(self._last.frame.status) == ClockState.HOLDOVER:
            return Alarm("holdover", self.name, "its clock is in holdover")
        if self._turns and self._turns.unsteerable:
            return Alarm(
                "transfer", self.name, "its oscillator is external, and cannot follow the hub"
            )
        return None

    def status(self, monotonic_s: float) -> ReceiverStatus:
        role = "reference" if self.key == REFERENCE else "remote"
        last = self._last
        silent_s = max(0.0, monotonic_s - self._heard_s) if last else None
        known = ReceiverStatus(self.name, role, self._port, self._frames, silent_s, usable=False)
        if not (last and last.label) or self.is_silent(monotonic_s):
            return known
        status, measurement = last.frame.status, last.measurement
        state = clock_state(status)
        return known._replace(
            usable=self._fault is None,
            state=measurement.state if measurement else None,
            cn0_dbhz=measurement.cn0_dbhz if measurement else None,
            clock_state=None if state is None else state.label,
            clock_sigma_ns=clock_sigma_ns(status),
            holdover_s=status.clock.holdover_s,
            utc_source=last.label.source.name.lower(),
            echo_check=measurement.echo_check if measurement else None,
            echoes=measurement.echoes if measurement else None,
        )

    def channel_status(
        self, newest: ChannelFrame | None, monotonic_s: float
    ) -> ChannelStatus | None:
        last = self._last
        if not (last and last.measurement and newest) or self.is_silent(monotonic_s):
            return None
        if last.channel:
            return ChannelStatus(last.channel, last.measurement.paths)
        is_recent = 0 <= last.frame.status.second - newest.second <= 1
        return ChannelStatus(newest, ()) if is_recent else None
