"""An AIS board that has never had a GNSS pulse, on a plain crystal."""

import math
from dataclasses import replace

import numpy as np

from rmode_gateware.ais_plan import CENTER_HZ
from rmode_gateware.frames import GnssPrefix, Kind, envelope
from rmode_sim.ais import Burst
from rmode_sim.golden.timebase import timebase_seconds
from rmode_sim.stations.ais_baseband import BasebandStation

_WANDER_PPM, _WANDER_S = 0.01, 600


class CrystalBoard(BasebandStation):
    """Its crystal is `ppm` fast, and wanders. It was reset a part of a second before time 0."""

    aligned_from = 2**32

    def __init__(self, ppm: float, rng: np.random.Generator) -> None:
        super().__init__()
        self._seconds = enumerate(timebase_seconds([], self._discipline))
        self._ppm, self._rng, self._reset_s = ppm, rng, rng.uniform(0.05, 0.95)

    def until(self, time_s: float) -> bytes:
        """The frames of the seconds that have ended."""
        return b"".join(self._end_seconds(math.floor(self._own_s(time_s))))

    def receive(self, burst: Burst) -> bytes:
        """Bursts must not overlap."""
        own = replace(
            burst,
            toa_s=self._own_s(burst.toa_s),
            offset_hz=burst.offset_hz - self._ppm * 1e-6 * CENTER_HZ,
            bit_rate_ppm=-self._ppm,
            phase_rad=self._rng.uniform(0, math.tau),
        )
        sent = b"".join(self._end_seconds(math.floor(own.end_s)))
        # A signature's length on the air is random, and must not change the later bursts' noise.
        for heard in self._receive([own], own.end_s, self._rng.spawn(1)[0]):
            sent += b"".join(heard.frames())
        return sent

    def forward(self, sentence: str) -> bytes:
        """From a GNSS receiver's serial port."""
        return envelope(
            Kind.GNSS, GnssPrefix(self._ended_seconds % 256, 0).pack() + sentence.encode()
        )

    def _own_s(self, time_s: float) -> float:
        wander_s = _WANDER_PPM * _WANDER_S / math.tau * math.sin(math.tau * time_s / _WANDER_S)
        return self._reset_s + time_s + 1e-6 * (self._ppm * time_s + wander_s)
