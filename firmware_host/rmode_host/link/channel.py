"""From a channel frame's integers to the shape of an edge."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from rmode_gateware.channel_frames import (
    CHIP_QUANTA,
    TAP_BYTES,
    TAPS,
    TAPS_PER_CHIP,
    ChannelPrefix,
)
from rmode_gateware.frames import VERSION, Kind
from rmode_gateware.plan import CHIP_HZ
from rmode_host.link.deframe import Envelope

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray


CHIP_NS = 1e9 / CHIP_HZ
TAP_NS = CHIP_NS / TAPS_PER_CHIP


@dataclass(frozen=True)
class ChannelFrame:
    """What a receiver's channel meter saw in one second."""

    second: int
    centre_ns: float
    """The delay that lies between the two middle taps."""
    words: bytes = field(repr=False)
    raw: bytes = field(default=b"", compare=False, repr=False)
    """The frame as it came."""

    @classmethod
    def read(cls, piece: Envelope | bytes) -> "ChannelFrame | None":
        """None if it is anything else."""
        if isinstance(piece, bytes) or piece.header.kind != Kind.CHANNEL:
            return None
        words = piece.payload[ChannelPrefix.size() :]
        if piece.header.version != VERSION or len(words) != TAPS * TAP_BYTES:
            return None
        prefix = ChannelPrefix.unpack(piece.payload)
        return cls(prefix.second, prefix.centre * CHIP_NS / CHIP_QUANTA, words, piece.raw)

    @cached_property
    def taps(self) -> "NDArray[np.complex128]":
        """Scaled so that the code's correlation at the centre is 1: an edge runs from -1 to 1."""
        import numpy as np

        taps = (np.frombuffer(self.words, "<i2") + 0.5).view(np.complex128)
        correlation = complex(-taps[: TAPS // 2].sum() / TAPS_PER_CHIP)
        return np.asarray(taps / (correlation or math.inf))
