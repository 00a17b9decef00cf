"""The standard pulse, seen from its carrier."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rmode_gateware.loran_plan import PEAK_S
from rmode_host.geodesy import Floats

Complexes = NDArray[np.complexfloating]


def pulse_spectrum(hertz: Floats) -> Complexes:
    """Of a pulse with a peak of 1 that starts at time zero. Its sine lags a cosine by 90°."""
    return np.asarray(-1j * math.e**2 * PEAK_S / 4 / (1 + 1j * math.pi * PEAK_S * hertz) ** 3)


def delayed(hertz: Floats, delays_s: ArrayLike) -> Complexes:
    """The spectrum of each delay, along a new last axis."""
    turns = np.multiply.outer(np.asarray(delays_s), -hertz)
    # Within one turn single precision is ample, and many times quicker.
    angles = (math.tau * (turns - np.rint(turns))).astype(np.float32)
    phasors = np.empty(angles.shape, np.complex64)
    phasors.real, phasors.imag = np.cos(angles), np.sin(angles)
    return phasors


def power(values: Complexes) -> Floats:
    return np.asarray(values.real**2 + values.imag**2)
