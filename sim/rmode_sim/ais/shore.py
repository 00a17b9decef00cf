"""Shore stations that each send a burst a second, as a ship's ADC sees them."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.ais_frames import Channels
from rmode_gateware.ais_plan import (
    BIT_HZ,
    CENTER_HZ,
    CHANNEL_HZ,
    CHANNEL_WIDTH_HZ,
    FLAG_BIT,
    SLOT_BITS,
)
from rmode_gateware.plan import DEFAULT_IF_HZ, SPEED_OF_LIGHT_M_S
from rmode_host.errors import InputError
from rmode_sim.ais import Burst, random_burst, random_message
from rmode_sim.channel.digitiser import received

MAX_SHORE_STATIONS = 16
MAX_RANGE_M = 400_000


@dataclass(frozen=True)
class Shore:
    """They take every second slot, and A and B in turn. Time 0 is an even UTC second."""

    ranges_m: dict[int, float]
    """By MMSI."""
    cn0_dbhz: float
    """Infinite for no noise."""
    offset_hz: float = 0.0
    channels: Channels = Channels.BOTH
    if_hz: float = DEFAULT_IF_HZ
    seed: int = 0

    def __post_init__(self) -> None:
        if not abs(self.offset_hz) <= CHANNEL_WIDTH_HZ / 2:
            raise InputError(f"an offset of {self.offset_hz:g} Hz is outside the channel")
        if len(self.ranges_m) > MAX_SHORE_STATIONS:
            raise InputError(f"a second has room for {MAX_SHORE_STATIONS} stations, and no more")

    def blocks(self) -> Iterator[NDArray[np.int16]]:
        """Endless."""
        return received(self._bursts, self.cn0_dbhz, self.if_hz, self.seed)

    def _bursts(self, cn0_dbhz: float, rng: np.random.Generator) -> Iterator[Burst]:
        both = self.channels == Channels.BOTH
        for second in count():
            for number, (mmsi, range_m) in enumerate(self.ranges_m.items()):
                slot = second * BIT_HZ // SLOT_BITS + 2 * (number + 1)
                channel_hz = CHANNEL_HZ["AB"[(second + number) % 2]] - CENTER_HZ
                yield random_burst(
                    rng,
                    cn0_dbhz,
                    message=random_message(rng, mmsi=mmsi),
                    toa_s=(slot * SLOT_BITS + FLAG_BIT) / BIT_HZ + range_m / SPEED_OF_LIGHT_M_S,
                    offset_hz=both * channel_hz + self.offset_hz,
                )
