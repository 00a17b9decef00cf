"""The beacon's station: commands in, frames and bursts out."""

from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.beacon_frames import (
    HALF_SLOTS_PER_SECOND,
    QUEUE_BURSTS,
    SERIALS,
    SILENT_PULSES,
    STORE_WORDS,
    WORD_BITS,
    BeaconReport,
    KeepAlive,
    LoadBits,
    Modulation,
    Order,
    QueueBurst,
    Switch,
)
from rmode_gateware.beacon_plan import Pattern, last_symbol_of
from rmode_gateware.clock_plan import ClockState
from rmode_gateware.frames import BeaconFrame, SetTransmitter, Status
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.record import Record
from rmode_gateware.stations.beacon import COMMANDS
from rmode_gateware.vdes_plan import SLOT_SYMBOLS
from rmode_sim.golden.stations import StationModel

__all__ = ["BeaconStationModel", "Sent"]


class Sent(NamedTuple):
    order: Order
    pattern: Pattern


class BeaconStationModel(StationModel[Record]):
    """The samples that it is fed only mark the time. `sent` has its latest bursts.

    It keeps time in half slots, and sees its clock's state only at each PPS. So it begins up to
    half a second later than the gateware, and never cuts a burst short.
    """

    def __init__(self, design_hash: int = 0) -> None:
        super().__init__(Record(), COMMANDS, design_hash)
        self.sent: deque[Sent] = deque(maxlen=QUEUE_BURSTS)
        self._store = [0] * STORE_WORDS
        self._queue: deque[Order] = deque()
        self._switch, self._disciplined = Switch.OFF, False
        self._serial = self._pulses = self._bursts = self._dropped = 0
        self._clocks = self._half_slots = self._busy_until = self._second_began = 0

    def _obey(self, command: Record) -> None:
        if isinstance(command, SetTransmitter):
            self._switch_to(Switch(command.enabled))
        elif not isinstance(command, LoadBits | QueueBurst | KeepAlive):
            super()._obey(command)
        elif self._switch == Switch.ON:
            full = isinstance(command, QueueBurst) and len(self._queue) == QUEUE_BURSTS
            if full or command.serial != self._serial:
                return self._switch_to(Switch.COMMAND_LOST)
            self._serial, self._pulses = (self._serial + 1) % SERIALS, 0
            if isinstance(command, LoadBits):
                self._store[command.address] = command.word
            elif isinstance(command, QueueBurst):
                self._queue.append(command.order)

    def _switch_to(self, switch: Switch) -> None:
        self._switch, self._serial, self._pulses = switch, 0, 0
        self._queue.clear()

    def _take(self, block: NDArray[np.int16]) -> bytes:
        self._clocks += len(block)
        while self._half_slots * CLOCK_HZ < self._clocks * HALF_SLOTS_PER_SECOND:
            now = divmod(self._half_slots, HALF_SLOTS_PER_SECOND)
            while self._queue and (when := _when(self._queue[0])) <= now:
                order = self._queue.popleft()
                if when == now and self._disciplined and self._half_slots >= self._busy_until:
                    self._send(order)
                else:
                    self._dropped += 1
            self._half_slots += 1
        return b""

    def _send(self, order: Order) -> None:
        bits = (
            self._store[(order.address + bit // WORD_BITS) % STORE_WORDS] >> bit % WORD_BITS & 1
            for bit in range(order.bits)
        )
        self.sent.append(Sent(order, Pattern(Modulation(order.modulation), tuple(bits))))
        last = last_symbol_of(order.modulation, order.bits)
        self._busy_until = self._half_slots + last // (SLOT_SYMBOLS // 2) + 1
        self._bursts += 1

    def _end_second(self, status: Status, commanded: Record) -> Record:
        rf_on = int(self._busy_until > self._second_began)
        report = BeaconReport(self._switch, self._bursts, min(self._dropped, 255), rf_on)
        self._bursts, self._dropped, self._second_began = 0, 0, self._half_slots
        self._disciplined = ClockState(status.clock.state).disciplined
        self._pulses += 1
        if self._switch == Switch.ON and self._pulses == SILENT_PULSES:
            self._switch_to(Switch.HOST_SILENT)
        return BeaconFrame(status, report)


def _when(order: Order) -> tuple[int, int]:
    return order.second, order.half_slot
