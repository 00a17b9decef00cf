"""AIS bursts as IQ, as a real IF and as audio. Sample 0 is at time 0; the noise density is 1."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.plan import CLOCK_HZ
from rmode_sim.ais.burst import Burst
from rmode_sim.channel.sampling import baseband


def real_if(
    bursts: Iterable[Burst],
    if_hz: float,
    count: int,
    rng: np.random.Generator | None,
    first: int = 0,
) -> NDArray[np.float64]:
    """Real samples at the ADC's rate, with the recording's centre at `if_hz`, not yet rounded."""
    cycles = if_hz * (first + np.arange(count)) / CLOCK_HZ
    envelope = baseband(bursts, CLOCK_HZ, count, None, first)
    samples = np.asarray(math.sqrt(2) * (envelope * np.exp(1j * math.tau * cycles)).real, float)
    if rng is not None:
        samples += math.sqrt(CLOCK_HZ / 2) * rng.standard_normal(count)
    return samples


def discriminate(samples: NDArray[np.complex64], rate_hz: float) -> NDArray[np.float32]:
    """The audio, in hertz, of an FM receiver whose filter is 16 kHz wide. It has no delay."""
    frequencies_hz = np.fft.fftfreq(len(samples), 1 / rate_hz)
    spectrum = np.fft.fft(samples) * np.exp(-((frequencies_hz / 8500) ** 8))
    half_sample = np.exp(1j * math.pi * frequencies_hz / rate_hz)
    later, earlier = np.fft.ifft(spectrum * half_sample), np.fft.ifft(spectrum / half_sample)
    return np.asarray(np.angle(later * earlier.conj()) * rate_hz / math.tau, np.float32)
