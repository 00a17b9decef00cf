"""The VDES station's records, and the filter behind its samples. Plain Python.

docs/serial-format.md has them byte by byte.
"""

import math
from dataclasses import dataclass

from rmode_gateware.plan import CLOCK_HZ
from rmode_gateware.record import I32, U8, U16, U32, U48, Flag, Record

__all__ = ["SAMPLE_HZ", "VDES_BAUD", "VdesCounts", "VdesPrefix", "VdesSettings"]

VDES_BAUD = 1_000_000
"""Carries nine snapshots a second."""

CIC_ORDER = 4
CIC_RATIO = 20
FIR_RATIO = 4
SAMPLE_CLOCKS = CIC_RATIO * FIR_RATIO
SAMPLE_HZ = CLOCK_HZ // SAMPLE_CLOCKS
PART_SAMPLES = 80
SNAPSHOT_PARTS = 40
"""25.6 ms: a burst from ramp to ramp, and a little of each ramp."""
SAMPLE_BIAS = -5.9
"""In I and in Q, from rounding down after the mixer and each filter."""


def _low_pass(count: int, cutoff_hz: int) -> tuple[int, ...]:
    """A Hamming-windowed sinc, whose taps add up to about 2**18."""
    step = math.tau * cutoff_hz * CIC_RATIO / CLOCK_HZ
    lags = (n - (count - 1) / 2 for n in range(count))
    return tuple(
        round(
            2**18
            * math.sin(step * n)
            / (math.pi * n)
            * (0.54 + 0.46 * math.cos(math.tau * n / count))
        )
        for n in lags
    )


FIR_TAPS = _low_pass(72, 61_000)
"""Over 50 dB down from 75 kHz, whence the channel's aliases come. The host takes out the droop."""


@dataclass(frozen=True)
class VdesSettings(Record):
    if_word: U48
    """Of the channel's centre; see `plan.if_word_of`."""


@dataclass(frozen=True)
class VdesCounts(Record):
    """Since reset. They wrap."""

    snapshots: U16
    """Taken, with those that were dropped."""
    dropped_snapshots: U16
    clipped_samples: U32


@dataclass(frozen=True)
class VdesPrefix(Record):
    """Opens a frame of kind VDES_SNAPSHOT. PART_SAMPLES of `ais_frames.SnapshotSample` follow."""

    second: U32
    clocks: I32
    """From that second's PPS to the snapshot's first sample at the ADC. It can be negative."""
    part: U8
    aligned: Flag
    """That PPS was aligned to GNSS."""
