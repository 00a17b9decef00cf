"""The Cramér-Rao bound on a second's timing of the ground wave."""

import math
from typing import NamedTuple

import numpy as np

from rmode_gateware import loran_plan as plan
from rmode_sim.loran.air import Transmitter, filtered_pulse


class Bound(NamedTuple):
    envelope_s: float
    carrier_s: float


def bound_of(transmitter: Transmitter, rate_hz: float) -> Bound:
    """With every wave's delay, size and phase unknown, and the data known."""
    times_s, pulse = filtered_pulse(rate_hz)
    by_delay, by_phase, by_size = [], [], []
    for wave in transmitter.waves():
        phasor = 10 ** (wave.level_db / 20) * np.exp(
            -1j * math.tau * plan.CARRIER_HZ * wave.delay_s
        )
        copy = phasor * np.interp(times_s - wave.delay_s, times_s, pulse)
        by_delay.append(np.gradient(copy, times_s[1] - times_s[0]) * 1e-6)
        by_phase.append(1j * copy)
        by_size.append(copy)
    slopes = np.array(by_delay + by_phase + by_size)
    pulses = (plan.PULSES + (not transmitter.emission_delay_s)) / (
        transmitter.gri * plan.GRI_UNIT_NS / 1e9
    )
    scale = pulses * 10 ** (transmitter.snr_db / 10) * rate_hz * (times_s[1] - times_s[0])
    sigmas = np.sqrt(np.linalg.inv(2 * scale * (slopes.conj() @ slopes.T).real).diagonal())
    return Bound(sigmas[0] * 1e-6, sigmas[len(by_delay)] / math.tau / plan.CARRIER_HZ)
