"""One end of a two-way path: ADC samples and commands in, serial bytes and `rf_on` out."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.frames import Kind, ReceiverSettings, SetTransmitter, Status, TwoWayFrame
from rmode_gateware.plan import GUARD_PERIODS, PERIOD_CLOCKS
from rmode_gateware.record import Record
from rmode_gateware.stations import DEFAULT_SETTINGS
from rmode_gateware.stations.two_way import COMMANDS
from rmode_gateware.two_way_frames import SetOffset, SetSchedule, SetTimeSource, TurnReport
from rmode_sim.golden.stations import ReceiverStationModel
from rmode_sim.golden.turns import TurnKeeperModel

__all__ = ["TwoWayControlModel", "TwoWayStationModel"]


class TwoWayControlModel:
    """What the station keeps beside its receiver and timebase. `second` is the one in progress."""

    def __init__(self) -> None:
        self.keeper = TurnKeeperModel()
        self.second = self.enabled = self.time_source = self._commanded_source = 0
        self.offset: SetOffset | None = None

    def obey(self, command: Record) -> bool:
        """Whether it was a two-way end's own command."""
        match command:
            case SetTransmitter(enabled):
                self.enabled = enabled
            case SetSchedule():
                self.keeper.command(command, self.second)
            case SetOffset():
                self.offset = command
            case SetTimeSource(time_source):
                self._commanded_source = time_source
            case _:
                return False
        return True

    def rf_on(self, *, in_guard: bool = False) -> bool:
        return bool(self.enabled) and self.keeper.ours(self.second, in_guard=in_guard)

    def end_second(self) -> tuple[TurnReport, int]:
        """The frame's `turns` and `time_source`."""
        keeper, second = self.keeper, self.second
        flags = int(keeper.running(second)), self.enabled, int(self.rf_on())
        fields = TurnReport(keeper.schedule, keeper.place(second), *flags), self.time_source
        self.second, self.time_source = second + 1, self._commanded_source
        return fields


class TwoWayStationModel(ReceiverStationModel):
    """Like the others, it is aligned half way through its second 1, and is not steered."""

    _commands: Sequence[Kind] = *ReceiverStationModel._commands, *COMMANDS
    _ALIGNED_PERIOD = 60

    def __init__(
        self,
        settings: ReceiverSettings = DEFAULT_SETTINGS,
        design_hash: int = 0,
        adc_latency: int = 0,
    ) -> None:
        super().__init__(settings, design_hash, adc_latency)
        self._control, self._clocks = TwoWayControlModel(), 0

    @property
    def rf_on(self) -> bool:
        """For the next sample."""
        return self._control.rf_on(in_guard=self._clock < GUARD_PERIODS * PERIOD_CLOCKS)

    def _obey(self, command: Record) -> None:
        if not self._control.obey(command):
            super()._obey(command)
        if self._clocks < self._ALIGNED_PERIOD * PERIOD_CLOCKS:
            self._control.keeper.stop(self._control.second)

    def _take(self, block: NDArray[np.int16]) -> bytes:
        self._receiver.source = self._control.keeper.place(self._control.second).turn
        self._clocks += len(block)
        return super()._take(block)

    def _end_second(self, status: Status, commanded: ReceiverSettings) -> Record:
        received = vars(super()._end_second(status, commanded)).values()
        return TwoWayFrame(*received, *self._control.end_second(), 0)  # type: ignore[call-arg]
