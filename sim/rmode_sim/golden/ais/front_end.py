"""From ADC samples to each channel's samples, gain, level and smoothed phase."""

from functools import reduce
from math import comb

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rmode_gateware.ais import design
from rmode_gateware.ais_frames import SMOOTHING_ORDER
from rmode_gateware.dsp.design import PHASE_BITS
from rmode_sim.golden.dsp.cordic import polar
from rmode_sim.golden.dsp.filters import DecimatorModel
from rmode_sim.golden.dsp.integers import Integers, wrapped

_CIC = reduce(np.convolve, [np.ones(design.CIC_RATIO)] * design.CIC_ORDER)
_BINOMIAL = np.array([comb(SMOOTHING_ORDER, n) for n in range(SMOOTHING_ORDER + 1)])


class CicModel:
    def __init__(self, lag: int = design.CIC_LAG) -> None:
        self._decimator = DecimatorModel(_CIC[:, None], design.CIC_RATIO, lag)

    def feed(self, products: Integers) -> Integers:
        return self._decimator.feed(products)[..., 0] >> design.CIC_SHIFT


class ChannelFiltersModel:
    def __init__(self) -> None:
        self._decimator = DecimatorModel(np.array(design.CHANNEL_B_TAPS, float), design.FIR_RATIO)
        self._count = 0

    def feed(self, values: Integers) -> Integers:
        """Takes [I, Q], and gives [A, B][I, Q]."""
        (i_real, i_imag), (q_real, q_imag) = self._decimator.feed(values).transpose(0, 2, 1)
        channels = np.array(
            [[i_real + q_imag, q_real - i_imag], [i_real - q_imag, q_real + i_imag]]
        )
        # Either channel lies at half the new rate, so turning every other sample brings it to 0 Hz.
        turned = (self._count + np.arange(channels.shape[2])) % 2
        self._count += channels.shape[2]
        return np.asarray((channels >> design.FIR_SHIFT) ^ -turned)


class PhaseModel:
    def __init__(self) -> None:
        self._angle = self._phase = 0
        self._steps = np.zeros(SMOOTHING_ORDER, np.int64)

    def feed(self, samples: Integers) -> tuple[Integers, Integers]:
        """The level, and the smoothed phase with all its cycles, of [I, Q, exponent]."""
        i, q = 2 * samples[:2] + 1 << design.POLAR_SHIFT
        magnitude, angle = polar(i, q)
        steps = wrapped(np.diff(angle, prepend=self._angle), PHASE_BITS)
        steps = np.concatenate([self._steps, steps])
        phase = self._phase + np.cumsum(sliding_window_view(steps, len(_BINOMIAL)) @ _BINOMIAL)
        self._angle, self._phase, self._steps = angle[-1], phase[-1], steps[-SMOOTHING_ORDER:]
        return magnitude >> design.POLAR_SHIFT - 1 << samples[2], phase
