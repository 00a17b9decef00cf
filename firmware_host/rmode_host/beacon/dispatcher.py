"""Turns each of a beacon's frames into the commands for the seconds ahead."""

from collections.abc import Iterator
from itertools import cycle

from rmode_gateware.beacon_frames import (
    HALF_SLOTS_PER_SECOND,
    SERIALS,
    STORE_WORDS,
    KeepAlive,
    LoadBits,
    QueueBurst,
    Switch,
)
from rmode_gateware.beacon_plan import Pattern
from rmode_gateware.clock_plan import cable_delay_of
from rmode_gateware.frames import BeaconFrame, SetCableDelay, SetTransmitter
from rmode_gateware.record import Record
from rmode_host.beacon.settings import FIXED_WORDS, BeaconSettings
from rmode_host.link.labels import Label

_LEAD_S = 3
"""From the second that a frame describes to the one that is then queued: 2 s from its arrival."""


class Dispatcher:
    """It starts the board afresh whenever that is off, or its seconds have got other names."""

    def __init__(self, settings: BeaconSettings) -> None:
        self._settings = settings
        self._bursts = {slot: burst for burst in settings.burst for slot in burst.first_slots}
        self._addresses: dict[Pattern, int] = {}
        self._spare_addresses = cycle(range(FIXED_WORDS, STORE_WORDS, 2))
        self._serials = cycle(range(SERIALS))
        self._last: tuple[int, Label] | None = None
        """The last frame's second and its label, while the beacon is ours and on."""

    def commands(self, frame: BeaconFrame, label: Label | None) -> list[Record]:
        """With no label to trust, the beacon is switched off."""
        status, last = frame.status, self._last
        commands: list[Record] = []
        if (delay_ns := self._settings.cable_delay_ns) is not None:
            delay = cable_delay_of(delay_ns)
            commands += [SetCableDelay(delay)] * (status.clock_settings.cable_delay != delay)
        if label is None:
            self._last = None
            return [*commands, SetTransmitter(0)]

        self._last = status.second, label
        if frame.report.switch == Switch.ON and last and _follows(last, self._last):
            first = max(last[0] + _LEAD_S + 1, status.second + _LEAD_S - 1)
        else:
            commands += self._start()
            first = status.second + _LEAD_S
        for second in range(first, status.second + _LEAD_S + 1):
            commands += self._queue(second, label.later(second - status.second))
        return [*commands, KeepAlive(next(self._serials))]

    def _start(self) -> Iterator[Record]:
        self._serials, self._addresses, address = cycle(range(SERIALS)), {}, 0
        yield SetTransmitter(1)
        for pattern in dict.fromkeys(self._settings.fixed_patterns.values()):
            self._addresses[pattern] = address
            yield from (loads := self._load(pattern, address))
            address += len(loads)

    def _queue(self, second: int, label: Label) -> Iterator[Record]:
        if label.inserted:  # A leap second has no slots.
            return
        for half_slot in range(HALF_SLOTS_PER_SECOND):
            slot, is_middle = divmod(label.utc % 60 * HALF_SLOTS_PER_SECOND + half_slot, 2)
            if is_middle or not (burst := self._bursts.get(slot)):
                continue
            pattern = self._settings.pattern(burst, label.utc, slot)
            if (address := self._addresses.get(pattern)) is None:
                # Message 4 takes two words, and there are as many pairs as the queue has places.
                address = next(self._spare_addresses)
                yield from self._load(pattern, address)
            order = pattern.order(second, half_slot, address, burst.if_hz)
            yield QueueBurst(next(self._serials), order)

    def _load(self, pattern: Pattern, address: int) -> list[LoadBits]:
        return [
            LoadBits(next(self._serials), *each) for each in enumerate(pattern.words(), address)
        ]


def _follows(before: tuple[int, Label], after: tuple[int, Label]) -> bool:
    """Whether what was queued at one frame is still rightly timed at the other."""
    seconds = after[0] - before[0]
    return seconds > 0 and before[1].later(seconds).text == after[1].text
