"""The spectrum of blocks of samples, and the frequency of the signal in them.

Frequencies are those that the ADC sees, from 0 to half its rate.
"""

import numpy as np
from numpy.typing import NDArray

from rmode_gateware.adc_frames import BLOCK_WORDS
from rmode_gateware.plan import CLOCK_HZ
from rmode_host.doctor.wiring import spectra

Blocks = NDArray[np.float64]

BIN_HZ = CLOCK_HZ / BLOCK_WORDS
_DECIMATION = 64
_ENVELOPE_HZ = CLOCK_HZ / _DECIMATION
_SMOOTHING = np.ones(4)
"""Leaves 39 kHz of the envelope, which holds the main lobe of either signal."""
_LOBE = np.hanning(9)
_LEAST_COHERENCE = 0.7
"""Of the squared envelope: 1 for BPSK alone, and about 0.3 for noise behind a 25 kHz filter."""
_MOST_RIPPLE = 0.3
"""Of the envelope's power, rms: 0 for GMSK alone, and 1 for noise."""
_LEAST_SWING = 1.7
"""In radians. Two bits each way swing by π, which the Gaussian filter rounds to about 2."""


def folded_hz(frequency_hz: float) -> float:
    return abs((frequency_hz + CLOCK_HZ / 2) % CLOCK_HZ - CLOCK_HZ / 2)


def power_spectrum(blocks: Blocks) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each bin's frequency, and its mean power; see `wiring.spectra`."""
    power = np.mean(np.abs(spectra(blocks)) ** 2, axis=0)
    return BIN_HZ * np.arange(1.0, len(power) + 1), power


def bpsk_carrier_hz(blocks: Blocks) -> float | None:
    """Squaring takes the code off and leaves a line, as it does of a plain carrier."""
    centre_hz, envelopes = _strongest_envelopes(blocks)
    squared = envelopes**2
    line = np.sum(np.abs(np.fft.fft(squared, 1 << 13)) ** 2, axis=0)
    if line.max() <= _LEAST_COHERENCE * np.sum(np.abs(squared).sum(axis=1) ** 2):
        return None
    return centre_hz + float(np.fft.fftfreq(len(line), 1 / _ENVELOPE_HZ)[line.argmax()]) / 2


def burst_carriers_hz(blocks: Blocks) -> list[float]:
    """The mean frequency of each block that holds a period of a burst's training sequence.

    Its envelope is steady, unlike noise's, and its phase swings widely, unlike a spur's or that of
    bits whose mean is off the carrier.
    """
    carriers_hz = []
    for block in blocks:
        centre_hz, [envelope] = _strongest_envelopes(block[None])
        power, phase = np.abs(envelope) ** 2, np.unwrap(np.angle(envelope))
        line, step = np.linspace(phase[0], phase[-1], len(phase), retstep=True)
        if power.std() < _MOST_RIPPLE * power.mean() and np.ptp(phase - line) > _LEAST_SWING:
            carriers_hz.append(centre_hz + float(step) / (2 * np.pi) * _ENVELOPE_HZ)
    return carriers_hz


def loud_band_hz(blocks: Blocks) -> float | None:
    """The middle of what the loud blocks hold over the quietest, to a tenth of its width."""
    loud = blocks[blocks.std(axis=1) > 2 * blocks.std(axis=1).min()]
    if len(loud) < 2:
        return None
    frequencies_hz, power = power_spectrum(loud)
    return float(np.average(frequencies_hz, weights=power * (power > power.max() / 10)))


def _strongest_envelopes(blocks: Blocks) -> tuple[float, NDArray[np.complex128]]:
    frequencies_hz, power = power_spectrum(blocks)
    centre_hz = float(frequencies_hz[np.convolve(power, _LOBE, "same").argmax()])
    carrier = np.exp(-2j * np.pi * centre_hz / CLOCK_HZ * np.arange(BLOCK_WORDS))
    mixed = (blocks - blocks.mean(axis=1, keepdims=True)) * carrier
    slow = mixed.reshape(len(blocks), -1, _DECIMATION).mean(axis=2)
    return centre_hz, np.array([np.convolve(row, _SMOOTHING, "valid") for row in slow])
