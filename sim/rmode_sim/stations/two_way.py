"""Simulated two-way ends of either engine, and the air between them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.frames import BAUD, ReceiverSettings
from rmode_gateware.plan import ADC_BITS, PERIOD_CLOCKS, PERIODS_PER_SECOND
from rmode_gateware.stations import DEFAULT_SETTINGS, TwoWayStation
from rmode_sim.channel import Channel
from rmode_sim.engine import Engine
from rmode_sim.golden.two_way import TwoWayStationModel
from rmode_sim.rtl import Design
from rmode_sim.stations.receiver import SimulatedStation, StationRtl

__all__ = ["Air", "TwoWayEnd", "two_way_end"]

_Samples = NDArray[np.int16]
_FULL_SCALE = 1 << ADC_BITS - 1
_QUIET_RMS = 20
_LAG_CLOCKS = 4


class TwoWayEnd(SimulatedStation, Protocol):
    @property
    def rf_on(self) -> bool: ...


class _EndRtl(StationRtl):
    """Its carrier's domain runs at the reference's rate, so `rf` means nothing, and is not read."""

    @property
    def rf_on(self) -> bool:
        return bool(self.rtl.peek("rf_on"))


def two_way_end(engine: Engine, settings: ReceiverSettings = DEFAULT_SETTINGS) -> TwoWayEnd:
    """An end just out of reset."""
    if engine == Engine.RTL:
        return _EndRtl(_design(settings), BAUD)
    return TwoWayStationModel(settings)


class Air:
    """Gives each end the signals of those that are on the air, one code period at a time.

    `channels` go by the numbers of the receiving and the sending end. Two signals at once add up.
    """

    def __init__(
        self, ends: Sequence[TwoWayEnd], channels: Mapping[tuple[int, int], Channel]
    ) -> None:
        self.ends, self._channels = ends, channels
        self._signals: dict[tuple[int, int], Iterator[_Samples]] = {}
        self._periods = 0
        noise = np.random.default_rng(0).normal(0, _QUIET_RMS, PERIOD_CLOCKS)
        self._quiet = np.rint(noise).astype(np.int16)

    def step(self) -> list[bytes]:
        """Run one period, and give what each end has sent."""
        blocks = [self._heard_by(number) for number in range(len(self.ends))]
        # A switch on the period's edge shows a few clocks later.
        sent = [end.feed(block[:_LAG_CLOCKS]) for end, block in zip(self.ends, blocks, strict=True)]
        on_air = [path for path in self._channels if self.ends[path[1]].rf_on]
        if on_air != list(self._signals):
            self._signals = {path: self._from_now(self._channels[path]) for path in on_air}
            blocks = [self._heard_by(number) for number in range(len(self.ends))]
        self._periods += 1
        rests = (
            end.feed(block[_LAG_CLOCKS:]) for end, block in zip(self.ends, blocks, strict=True)
        )
        return [first + rest for first, rest in zip(sent, rests, strict=True)]

    def _heard_by(self, number: int) -> _Samples:
        blocks = [next(signal) for path, signal in self._signals.items() if path[0] == number]
        if len(blocks) > 1:
            return np.asarray(np.clip(np.sum(blocks, 0), -_FULL_SCALE, _FULL_SCALE - 1), np.int16)
        return blocks[0] if blocks else self._quiet

    def _from_now(self, channel: Channel) -> Iterator[_Samples]:
        now_s = self._periods / PERIODS_PER_SECOND
        return replace(
            channel,
            delay_ns=lambda since_s: channel.apparent_delay_ns(now_s + since_s),
            speed_m_s=0.0,
            clock_error_ns=0.0,
            seed=channel.seed << 32 | self._periods,
        ).blocks()


@cache
def _design(settings: ReceiverSettings) -> Design:
    return Design(TwoWayStation(settings))
