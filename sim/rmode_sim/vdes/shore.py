"""Shore stations that each send a VDES burst a second, as a ship's ADC sees them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import DEFAULT_IF_HZ, SPEED_OF_LIGHT_M_S
from rmode_gateware.vdes_plan import (
    CHANNEL_WIDTH_HZ,
    SLOT_SYMBOLS,
    SYMBOL_HZ,
    SYNC_SYMBOL,
    default_sequence,
)
from rmode_host.errors import InputError
from rmode_sim.channel.digitiser import received
from rmode_sim.vdes.burst import Burst

MAX_SHORE_STATIONS = 8


@dataclass(frozen=True)
class Shore:
    """They take every fourth slot, with their default sequences. Time 0 is an even UTC second."""

    ranges_m: dict[str, float]
    """By name."""
    cn0_dbhz: float
    """Infinite for no noise."""
    offset_hz: float = 0.0
    if_hz: float = DEFAULT_IF_HZ
    seed: int = 0

    def __post_init__(self) -> None:
        if not abs(self.offset_hz) <= CHANNEL_WIDTH_HZ / 10:
            raise InputError(f"an offset of {self.offset_hz:g} Hz is outside the channel")
        if len(self.ranges_m) > MAX_SHORE_STATIONS:
            raise InputError(f"the link has room for {MAX_SHORE_STATIONS} stations, and no more")

    def blocks(self) -> Iterator[NDArray[np.int16]]:
        """Endless."""
        return received(self._bursts, self.cn0_dbhz, self.if_hz, self.seed)

    def _bursts(self, cn0_dbhz: float, rng: np.random.Generator) -> Iterator[Burst]:
        for second in count():
            for number, (name, range_m) in enumerate(self.ranges_m.items()):
                slot = second * SYMBOL_HZ // SLOT_SYMBOLS + 2 + 4 * number
                toa_s = (
                    slot * SLOT_SYMBOLS + SYNC_SYMBOL
                ) / SYMBOL_HZ + range_m / SPEED_OF_LIGHT_M_S
                phase_rad = rng.uniform(0, math.tau)
                yield Burst(default_sequence(name), toa_s, cn0_dbhz, self.offset_hz, phase_rad)
