"""The Cramér-Rao bound on a burst's time of arrival."""

import math

import numpy as np

from rmode_gateware.ais_plan import TRAINING_BITS
from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_sim.ais.burst import Burst

_STEPS_PER_BIT = 3
_NUDGE_BITS = 1e-3


def toa_bound_m(burst: Burst, *, fit_bit_rate: bool) -> float:
    """With every bit known from training to the end flag, and the carrier unknown.

    In white noise the Fisher matrix is 2 C/N0 times the integral over time of the products of the
    phase's derivatives: by delay, carrier phase, carrier frequency and perhaps the bit rate.
    """
    bits = (np.arange(len(burst.levels) * _STEPS_PER_BIT) + 0.5) / _STEPS_PER_BIT
    turn_rad = burst.modulation_rad(bits + _NUDGE_BITS) - burst.modulation_rad(bits - _NUDGE_BITS)
    by_delay = turn_rad / (2 * _NUDGE_BITS)
    since_flag = bits - TRAINING_BITS
    by_bit_rate = [since_flag * by_delay] if fit_bit_rate else []
    derivatives = np.array([by_delay, np.ones_like(bits), since_flag, *by_bit_rate])
    step_s = burst.bit_s / _STEPS_PER_BIT
    fisher = 2 * 10 ** (burst.cn0_dbhz / 10) * step_s * derivatives @ derivatives.T
    return math.sqrt(np.linalg.inv(fisher)[0, 0]) * burst.bit_s * SPEED_OF_LIGHT_M_S
