"""The AIS station's model without its mixer and CIC, for long runs.

Bursts are sampled at the CIC's output rate and instants, and the time between them is skipped.
`rmode bench ais_board_chain` holds the result against the whole chain's.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from rmode_gateware.ais import design
from rmode_gateware.ais_frames import SAMPLE_HZ, SAMPLE_TICKS
from rmode_gateware.frames import encode
from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.stations.ais import DEFAULT_AIS_SETTINGS
from rmode_gateware.timebase.design import AGREEMENTS
from rmode_sim.ais import Burst, baseband
from rmode_sim.golden.ais import AisStationModel, HeardBurst
from rmode_sim.golden.ais.core import ChannelModel
from rmode_sim.golden.ais.front_end import ChannelFiltersModel

__all__ = ["BasebandStation"]

_RATE_HZ = CLOCK_HZ // design.CIC_RATIO
_FIRST_INPUT_CLOCK = design.FIRST_SAMPLE_CLOCK + design.CIC_RATIO * (
    (design.FIR_TAPS - 1) / 2 - (design.FIR_RATIO - 1)
)
"""The ADC sample on which the CIC's first output is centred."""
_CIC_DROOP = np.array([1, 4, 1]) / 6
"""The CIC's impulse response, a cubic B-spline, at its output rate."""
_LEVEL = 2 ** (design.CIC_OUTPUT_BITS - 4)
_LEAD_S, _TAIL_S = 0.002, 0.006
"""For the filters to fill, and for the demodulator and the snapshot to finish."""


class BasebandStation(AisStationModel):
    """Hears both channels. A burst's `offset_hz` is from 162.000 MHz, and time 0 is its reset."""

    aligned_from = AGREEMENTS
    """The first second whose PPS is aligned to GNSS."""

    def __init__(self, *, snapshots: bool = True) -> None:
        super().__init__(replace(DEFAULT_AIS_SETTINGS, snapshots=int(snapshots)))
        self._ended_seconds = 0

    def hear(self, bursts: Iterable[Burst], rng: np.random.Generator | None) -> Iterator[bytes]:
        """What it sends, to the end of the last burst's second. Bursts come in order of start."""
        end_s = 0.0
        for group in _overlapping(bursts):
            yield from self._end_seconds(math.floor(group[0].start_s))
            end_s = max(burst.end_s for burst in group)
            for heard in self._receive(group, end_s, rng):
                yield from self._end_seconds(heard.report.arrival.second)
                self._bursts += 1
                yield b"".join(heard.frames())
        yield from self._end_seconds(math.ceil(end_s))

    def _end_seconds(self, until: int) -> Iterator[bytes]:
        while self._ended_seconds < until:
            self._ended_seconds += 1
            yield encode(self._end_second(self._status(), self._commanded))

    def _receive(
        self, group: list[Burst], end_s: float, rng: np.random.Generator | None
    ) -> list[HeardBurst]:
        first = math.floor((group[0].start_s - _LEAD_S) * SAMPLE_HZ)
        count = math.ceil((end_s + _TAIL_S) * SAMPLE_HZ) - first
        # The droop filter takes one more sample at each end.
        origin_s = first / SAMPLE_HZ + _FIRST_INPUT_CLOCK / CLOCK_HZ - 1 / _RATE_HZ
        shifted = [replace(burst, toa_s=burst.toa_s - origin_s) for burst in group]
        samples = baseband(shifted, _RATE_HZ, count * design.FIR_RATIO + 2, rng)
        drooped = np.convolve(samples, _CIC_DROOP, "valid")
        drooped *= _LEVEL / np.abs(drooped).max()
        filtered = ChannelFiltersModel().feed(np.rint([drooped.real, drooped.imag]).astype(int))

        first_ticks = first * SAMPLE_TICKS + design.CLOCK_TICKS * design.FIRST_SAMPLE_CLOCK
        heard = []
        for channel in sorted({int(burst.offset_hz > 0) for burst in group}):
            model = ChannelModel(channel, first_ticks, self.aligned_from)
            model.snapshots = bool(self._commanded.snapshots)
            heard += model.feed(filtered[channel])
        return [burst for _, burst in sorted(heard, key=lambda each: each[0])]


def _overlapping(bursts: Iterable[Burst]) -> Iterator[list[Burst]]:
    """Runs of bursts with no quiet between them."""
    group: list[Burst] = []
    end_s = -math.inf
    for burst in bursts:
        if group and burst.start_s > end_s + _LEAD_S + _TAIL_S:
            yield group
            group = []
        group.append(burst)
        end_s = max(end_s, burst.end_s)
    if group:
        yield group
