"""The self-test's signal, worked out from each sample's time, and the station that hears it."""

from dataclasses import asdict, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.signal import max_len_seq

from rmode_gateware import selftest_plan as design
from rmode_gateware.frames import Kind, ReceiverFrame, ReceiverSettings, SelfTestFrame, Status
from rmode_gateware.plan import CHIPS, CLOCK_HZ, CODE, PERIOD_CLOCKS
from rmode_gateware.record import Record
from rmode_gateware.selftest import SignalGenerator
from rmode_gateware.selftest_plan import DEFAULT_SIGNAL, RETIME_CLOCK, SignalSettings
from rmode_gateware.stations import DEFAULT_SETTINGS
from rmode_sim.golden.link import CommandDecoderModel
from rmode_sim.golden.stations import ReceiverStationModel

__all__ = ["SelfTestStationModel", "SignalGeneratorModel"]

_COSINES = np.array(design.HALF_COSINES, np.int32)
_HALF_CYCLE = 1 << design.PHASE_BITS - 1


@lru_cache(2)
def _turns(delay: int | None) -> NDArray[np.uint32]:
    """Over one code period. Until a delay has been read, the signal stays upright."""
    if delay is None:
        return np.zeros(PERIOD_CLOCKS, np.uint32)
    times = np.arange(PERIOD_CLOCKS) * design.CLOCK_UNITS - delay + design.EDGE_UNITS // 2
    chip, into = np.divmod(times, design.CHIP_UNITS)
    level, before = (np.array(CODE)[each % CHIPS] for each in (chip, chip - 1))
    edge = np.minimum(into, design.EDGE_UNITS) * (_HALF_CYCLE // design.EDGE_UNITS)
    return np.asarray((1 - before) * _HALF_CYCLE + (level != before) * edge).astype(np.uint32)


class SignalGeneratorModel:
    """`SignalGenerator` from reset, with every PPS on schedule and no latency.

    Assign to `settings` between calls of `run`.
    """

    def __init__(self, settings: SignalSettings) -> None:
        self.settings = settings
        self._delay: int | None = None
        self._clock = 0
        self._signs = np.array([design.NOISE_SEED >> n & 1 for n in range(design.NOISE_DEGREE)])

    def run(self, clocks: int) -> NDArray[np.int16]:
        blocks, end = [np.empty(0, np.int16)], self._clock + clocks
        while self._clock < end:
            if self._clock % CLOCK_HZ == RETIME_CLOCK:
                self._delay = self.settings.delay
            start = self._clock % PERIOD_CLOCKS
            stop = RETIME_CLOCK if start < RETIME_CLOCK else PERIOD_CLOCKS
            blocks.append(self._samples(_turns(self._delay)[start:stop][: end - self._clock]))
            self._clock += len(blocks[-1])
        return np.concatenate(blocks)

    def _samples(self, turn: NDArray[np.uint32]) -> NDArray[np.int16]:
        clocks = np.arange(len(turn), dtype=np.uint32) + np.uint32(self._clock % 2**32)
        phase, shift = clocks * design.CARRIER_WORD, design.PHASE_BITS - design.INDEX_BITS
        signs, self._signs = max_len_seq(
            design.NOISE_DEGREE, self._signs, len(turn), [design.NOISE_TAP]
        )
        total = _COSINES.take(phase + turn >> shift) + _COSINES.take(phase - turn >> shift)
        total += (1 - 2 * signs.astype(np.int32)) * self.settings.noise
        total += 1 << design.FRACTION_BITS - 1
        return np.asarray(total >> design.FRACTION_BITS, np.int16)


class SelfTestStationModel(ReceiverStationModel):
    """The samples that it is fed only mark the time."""

    def __init__(self, signal: SignalSettings = DEFAULT_SIGNAL, design_hash: int = 0) -> None:
        super().__init__(DEFAULT_SETTINGS, design_hash, SignalGenerator.LATENCY)
        self._generator, self._commanded_signal = SignalGeneratorModel(signal), signal
        self._signal_decoder = CommandDecoderModel([Kind.SET_SIGNAL_DELAY, Kind.SET_SIGNAL_NOISE])
        self._in_flight: NDArray[np.int16] = np.zeros(SignalGenerator.LATENCY, np.int16)

    def command(self, received: bytes) -> None:
        super().command(received)
        for changes in map(asdict, self._signal_decoder.feed(received)):
            self._commanded_signal = replace(self._commanded_signal, **changes)

    def _take(self, block: NDArray[np.int16]) -> bytes:
        made = np.concatenate([self._in_flight, self._generator.run(len(block))])
        samples, self._in_flight = np.split(made, [len(block)])
        return super()._take(samples)

    def _end_second(self, status: Status, commanded: ReceiverSettings) -> Record:
        frame = super()._end_second(status, commanded)
        assert isinstance(frame, ReceiverFrame)
        used, self._generator.settings = self._generator.settings, self._commanded_signal
        return SelfTestFrame(status, frame.settings, frame.report, used)
