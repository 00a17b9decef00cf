"""What the gateware's filters do to an edge and to noise. Times are in bits.

A timestamp is a zero of the smoothed frequency, or of its second difference. About an edge that
signal is a sum of the responses to each change of level, and noise moves the zero by its own value
over the signal's slope.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from rmode_gateware.ais_frames import CHANNEL_CUTOFF_HZ, SAMPLE_HZ, SMOOTHING_ORDER
from rmode_gateware.ais_plan import BIT_HZ, DEVIATION_HZ
from rmode_host.ais.gmsk import NOMINAL_SPREAD_BITS, Reals

_ROLL_OFF_HZ = 1140
"""The channel filter's edge is a step, blurred by a Gaussian of this deviation."""
_STEP_HZ = 100
_HZ = np.arange(_STEP_HZ / 2, SAMPLE_HZ / 2, _STEP_HZ)
_RAD_PER_BIT = math.tau * _HZ / BIT_HZ
_LAGS = np.arange(-2, 3)


class EdgeResponse(NamedTuple):
    """Each array runs first over the two kinds of timestamp: zero crossings, then peaks."""

    slopes: Reals
    """What a rising edge adds to the signal's slope, from two bits before it to two after."""
    shifts: Reals
    """How late an edge seems when there is another a bit before it, and none a bit after."""
    noise: Reals
    """The covariance of each kind with each, at the same five lags, for a C/N0 of 1 Hz."""


def channel_gain(hz: Reals) -> Reals:
    edge = (np.abs(hz) - CHANNEL_CUTOFF_HZ) / (math.sqrt(2) * _ROLL_OFF_HZ)
    return np.array([math.erfc(each) / 2 for each in edge.tolist()])


@cache
def magnitude_step_hz() -> float:
    """The variance of the step between magnitudes a bit apart, for unit noise density."""
    return float(2 * _STEP_HZ * channel_gain(_HZ) ** 2 @ (1 - np.cos(_RAD_PER_BIT)))


@cache
def edge_response() -> EdgeResponse:
    half_rad = math.pi * _HZ / SAMPLE_HZ
    smoothing = np.cos(half_rad) ** SMOOTHING_ORDER * np.sinc(_HZ / SAMPLE_HZ)
    filters = np.array([smoothing, smoothing * (2 * np.sin(half_rad)) ** 2])

    # A zero is interpolated between two samples, which smooths the signal and the noise once more.
    pulse = np.exp(-((_RAD_PER_BIT * NOMINAL_SPREAD_BITS) ** 2) / 2) * channel_gain(_HZ)
    edge = 4 * DEVIATION_HZ * _STEP_HZ / BIT_HZ * filters * pulse * np.sinc(_HZ / SAMPLE_HZ) ** 2
    # Phase noise is taken against the carrier, which the modulation swings within the channel.
    passed = (channel_gain(_HZ - DEVIATION_HZ) ** 2 + channel_gain(_HZ + DEVIATION_HZ) ** 2) / 2
    density = _STEP_HZ * _HZ**2 * passed * (1 - 2 / 3 * np.sin(half_rad) ** 2)

    cosines = np.cos(_RAD_PER_BIT[:, None] * _LAGS)
    return EdgeResponse(
        slopes=edge @ cosines,
        shifts=np.array([_shift(edge[0], rest_hz=DEVIATION_HZ), _shift(edge[1], rest_hz=0)]),
        noise=(filters[:, None] * filters * density) @ cosines,
    )


def _shift(edge: Reals, rest_hz: float) -> float:
    """Newton's method, for a rise at 0 after a fall at -1. The signal rests at `rest_hz`."""
    shift = 0.0
    for _ in range(4):
        own, other = _RAD_PER_BIT * shift, _RAD_PER_BIT * (shift + 1)
        value = rest_hz + edge @ ((np.sin(own) - np.sin(other)) / _RAD_PER_BIT)
        shift -= value / (edge @ (np.cos(own) - np.cos(other)))
    return float(shift)
