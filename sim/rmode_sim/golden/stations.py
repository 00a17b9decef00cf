"""Receiving stations: ADC samples and commands in, serial bytes out."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import asdict, replace
from itertools import count
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.adc_frames import SendAdc
from rmode_gateware.clock_plan import COUNTER_STEPS, ClockOptions, Oscillator
from rmode_gateware.frames import Kind, ReceiverFrame, ReceiverSettings, Status, encode
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.record import Record
from rmode_gateware.stations import DEFAULT_SETTINGS
from rmode_sim.golden.adc import AdcTapModel
from rmode_sim.golden.discipline import DisciplineModel
from rmode_sim.golden.link import CommandDecoderModel
from rmode_sim.golden.receiver import ReceiverModel
from rmode_sim.golden.timebase import timebase_seconds

__all__ = ["ReceiverStationModel", "StationModel"]

Settings = TypeVar("Settings", bound=Record)
_ADC_FRAME_CLOCKS = CLOCK_HZ // 500


class StationModel(ABC, Generic[Settings]):
    """A station on an external oscillator, whose GNSS PPS is aligned from reset.

    It takes a cable delay, but cannot follow a jump that a large one would cause.
    """

    def __init__(self, settings: Settings, commands: Sequence[Kind], design_hash: int) -> None:
        self._design_hash = design_hash
        common = Kind.SEND_ADC, Kind.SET_CABLE_DELAY, Kind.SET_Q_ERR
        self._decoder = CommandDecoderModel([*commands, *common])
        self._discipline = DisciplineModel(None, ClockOptions().settings)
        pulses = count(0, COUNTER_STEPS * CLOCK_HZ)
        self._seconds = enumerate(timebase_seconds(pulses, self._discipline))
        self._commanded, self._commanded_clock = settings, self._discipline.settings
        self._tap = AdcTapModel()
        self._unsent: list[bytes] = []
        self._clock = 0

    def command(self, received: bytes) -> None:
        """Take bytes from the host. What they set takes effect at the next PPS."""
        for command in self._decoder.feed(received):
            self._obey(command)

    def _obey(self, command: Record) -> None:
        changes = asdict(command)
        if isinstance(command, SendAdc):
            self._tap.request(command)
        elif changes.keys() <= self._commanded.shapes().keys():
            self._commanded = replace(self._commanded, **changes)
        else:
            self._commanded_clock = replace(self._commanded_clock, **changes)

    def feed(self, samples: NDArray[np.int16]) -> bytes:
        """Take the next samples, and give the frames that they complete.

        The gateware sends the same frames, a little later.
        """
        sent = b""
        while len(samples):
            block, samples = np.split(samples, [CLOCK_HZ - self._clock])
            self._clock = (self._clock + len(block)) % CLOCK_HZ
            sent += self._take(block)
            if self._clock == 0:
                status = self._status()
                sent += encode(self._end_second(status, self._commanded)) + self._sequel(status)
        return sent

    def _adc_frames(self, block: NDArray[np.int16]) -> bytes:
        """A few at a time, as on a line: a pseudo-terminal would lose the end of a whole block."""
        frames, due = self._unsent + self._tap.feed(block), 1 + len(block) // _ADC_FRAME_CLOCKS
        self._unsent = frames[due:]
        return b"".join(frames[:due])

    def _status(self) -> Status:
        number, second = next(self._seconds)
        settings = self._discipline.settings = self._commanded_clock
        return Status(
            number, self._design_hash, second.health, second.clock, settings, Oscillator.EXTERNAL
        )

    @abstractmethod
    def _take(self, block: NDArray[np.int16]) -> bytes:
        """Take samples that lie within one second, and give any frames that do not wait for it."""

    @abstractmethod
    def _end_second(self, status: Status, commanded: Settings) -> Record:
        """The second's frame. The commanded settings apply from here on."""

    def _sequel(self, status: Status) -> bytes:
        """Any frames that follow the second's own."""
        return b""


class ReceiverStationModel(StationModel[ReceiverSettings]):
    _commands: Sequence[Kind] = Kind.SET_IF, Kind.SET_DISCRIMINATOR

    def __init__(
        self,
        settings: ReceiverSettings = DEFAULT_SETTINGS,
        design_hash: int = 0,
        adc_latency: int = 0,
    ) -> None:
        super().__init__(settings, self._commands, design_hash)
        self._receiver = ReceiverModel(settings, adc_latency)

    def _take(self, block: NDArray[np.int16]) -> bytes:
        self._reports = self._receiver.feed(block)
        return self._adc_frames(block)

    def _end_second(self, status: Status, commanded: ReceiverSettings) -> Record:
        used, self._receiver.settings = self._receiver.settings, commanded
        return ReceiverFrame(status, used, *self._reports)

    def _sequel(self, status: Status) -> bytes:
        sweep = self._receiver.sweep
        settled = not self._reports[0].doubts.unsettled
        return sweep.frame(status.second) if sweep and settled else b""
