"""Bursts in successive slots, and how well they were found and timed."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_gateware.vdes_plan import CARRIER_TOLERANCE_HZ, SLOTS_PER_MINUTE
from rmode_host.vdes import Bits, Reception
from rmode_sim.vdes import Burst

SLOT_S = 60 / SLOTS_PER_MINUTE


def in_turn(
    sequences: Mapping[str, Bits],
    count: int,
    cn0_dbhz: float,
    rng: np.random.Generator,
    center_hz: float = 0.0,
    slots_apart: int = 1,
) -> list[Burst]:
    """From up to 60 km, each with a carrier of its own. Slot 0 is empty."""
    sent = list(sequences.values())
    return [
        Burst(
            sent[n % len(sent)],
            (1 + n * slots_apart) * SLOT_S + rng.uniform(0, 2e-4),
            cn0_dbhz,
            center_hz + rng.uniform(-CARRIER_TOLERANCE_HZ, CARRIER_TOLERANCE_HZ),
            rng.uniform(0, math.tau),
        )
        for n in range(count)
    ]


class Score(NamedTuple):
    errors_m: NDArray[np.float64]
    """Of the bursts that were found and rightly named."""
    sigmas_m: NDArray[np.float64]
    missed: int
    wrong: int
    """Rows with the wrong name, or for no burst."""


def score(
    bursts: Sequence[Burst], heard: Iterable[Reception], sequences: Mapping[str, Bits]
) -> Score:
    by_slot = {round(burst.toa_s / SLOT_S): burst for burst in bursts}
    pairs, wrong = [], 0
    for station, arrival in heard:
        burst = by_slot.pop(round(arrival.toa_s / SLOT_S), None)
        if burst and burst.sequence == sequences[station]:
            pairs.append(((arrival.toa_s - burst.toa_s) * SPEED_OF_LIGHT_M_S, arrival.sigma_m))
        else:
            wrong += 1
    errors_m, sigmas_m = np.reshape(pairs, (-1, 2)).T
    return Score(errors_m, sigmas_m, len(by_slot), wrong)


def rms(values: NDArray[np.float64]) -> float:
    return math.sqrt(np.mean(values**2)) if len(values) else math.nan
