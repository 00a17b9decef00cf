"""Bursts with everything random that a compliant station leaves open."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from rmode_gateware.ais_plan import (
    BIT_HZ,
    CARRIER_TOLERANCE_HZ,
    CENTER_HZ,
    CHANNEL_HZ,
    FLAG_BIT,
    SLOT_BITS,
)
from rmode_sim.ais.burst import Burst
from rmode_sim.ais.messages import ONE_SLOT_BITS, random_message

_MOST_DELAY_S = 300e-6


def random_burst(
    rng: np.random.Generator,
    cn0_dbhz: float,
    bits: int = ONE_SLOT_BITS,
    slot: int = 0,
    channel_hz: float = 0.0,
    **fixed: Any,
) -> Burst:
    """From up to 90 km away, in a slot counted from time 0. `fixed` sets any field of `Burst`."""
    burst = Burst(
        random_message(rng, bits),
        toa_s=(slot * SLOT_BITS + FLAG_BIT) / BIT_HZ + rng.uniform(0, _MOST_DELAY_S),
        cn0_dbhz=cn0_dbhz,
        offset_hz=channel_hz + rng.uniform(-CARRIER_TOLERANCE_HZ, CARRIER_TOLERANCE_HZ),
        phase_rad=rng.uniform(0, math.tau),
        first_training_bit=int(rng.integers(2)),
        polarity=int(rng.choice((1, -1))),
    )
    return replace(burst, **fixed)


def every_second_slot(rng: np.random.Generator, cn0_dbhz: float, count: int) -> list[Burst]:
    """One-slot bursts on channels A and B in turn, for a recording centred between them."""
    offsets_hz = [CHANNEL_HZ[name] - CENTER_HZ for name in "AB"]
    return [
        random_burst(rng, cn0_dbhz, slot=2 * number + 1, channel_hz=offsets_hz[number % 2])
        for number in range(count)
    ]
