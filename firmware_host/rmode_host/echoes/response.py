"""A receiver's own response, from a run on a cable."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from rmode_gateware.channel_frames import TAPS
from rmode_gateware.frames import ReceiverFrame
from rmode_gateware.plan import if_hz_of
from rmode_host.errors import InputError
from rmode_host.link import Measurement, Reading
from rmode_host.link.channel import TAP_NS, ChannelFrame
from rmode_host.multipath import Complexes

LAGS_NS: NDArray[np.float64] = (np.arange(TAPS) - (TAPS - 1) / 2) * TAP_NS
"""Of the taps, from the centre."""


@dataclass(frozen=True, eq=False)
class Response:
    """The taps of a lone path whose tracked delay is at their centre."""

    if_hz: float
    seconds: int
    """How many went into it."""
    cn0_dbhz: float
    """At which one second would have as much noise as is left in it."""
    taps: Complexes
    offset_hz: float = 0.0
    """Of the carrier, as the receiver reported it."""

    def __post_init__(self) -> None:
        before, after = self.taps.reshape(6, -1)[[[1, 2], [3, 4]]].mean(axis=(1, 2))
        if not (abs(after - before - 2) < 1 and np.abs(self.taps).max() < 10):
            raise InputError("its taps do not hold an edge")

    def is_for(self, if_hz: float) -> bool:
        return abs(if_hz - self.if_hz) < 1

    def check_if(self, if_hz: float, file: object) -> None:
        """Raises InputError, naming the file, unless it belongs to a receiver at that IF."""
        if not self.is_for(if_hz):
            raise InputError(
                f"{file}: a response for an IF of {self.if_hz:.10g} Hz, and the receiver's is"
                f" {if_hz:.10g} Hz"
            )


class CableRun:
    """Averages the valid seconds of a run in which the signal has one path."""

    def __init__(self) -> None:
        self._total = np.zeros(TAPS, np.complex128)
        self._weight, self._seconds, self._valid = 0.0, 0, 0
        self._weighted_offset_hz = 0.0
        self._ifs_hz: set[float] = set()

    def add(self, reading: Reading) -> None:
        frame, measurement, channel = reading.frame, reading.measurement, reading.channel
        if isinstance(frame, ReceiverFrame) and measurement:
            self.add_second(measurement, channel, if_hz_of(frame.settings.if_word))

    def add_second(
        self, measurement: Measurement, channel: ChannelFrame | None, if_hz: float
    ) -> None:
        if measurement.tracked_delay_ns is None or measurement.cn0_dbhz is None:
            return
        self._valid += 1
        if channel:
            late_ns = measurement.tracked_delay_ns - channel.centre_ns
            weight = 10 ** (measurement.cn0_dbhz / 10)
            self._total += weight * make_interp_spline(LAGS_NS, channel.taps, 5)(LAGS_NS + late_ns)
            self._weight += weight
            self._weighted_offset_hz += weight * (measurement.offset_hz or 0)
            self._seconds += 1
            self._ifs_hz.add(if_hz)

    def response(self) -> Response:
        """Raises InputError if the run gives none."""
        if not self._valid:
            raise InputError("the run has no valid second")
        if not self._seconds:
            raise InputError("the board sent no channel frames; build its gateware again")
        if len(self._ifs_hz) > 1:
            raise InputError("the IF changed during the run")
        cn0_dbhz = 10 * math.log10(self._weight)
        taps, offset_hz = self._total / self._weight, self._weighted_offset_hz / self._weight
        return Response(min(self._ifs_hz), self._seconds, cn0_dbhz, taps, offset_hz)
