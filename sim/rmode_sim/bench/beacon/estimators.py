"""Reads a beacon's samples as test instruments would. Nothing here is shared with the beacon.

The VDES burst is written out afresh, so that not even the signal plan is common to both.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.signal import get_window

from rmode_sim.ais import Burst

Complexes = NDArray[np.complex128]
Envelope = Callable[[NDArray[np.float64]], Complexes]
"""At times from the start of the slot."""

_BIT_HZ, _SYMBOL_HZ = 9600, 76_800
_SYNC_WORD, _LINK_ID_17 = "111111001101010000011001010", 0x873724E5
_RAMP = 32
_MASK_HZ, _MASK_DBC = (10e3, 25e3, 62.5e3), (-25, -70, -70)
_ANALYSER_HZ = 256_000
_ANALYSER_SAMPLES = 512
"""With its window, a noise bandwidth of 1 kHz."""


def ais_lateness_ns(envelope: Envelope, message: bytes) -> float:
    """From the training sequence to the end flag, against GMSK in closed form.

    The carrier's frequency is fitted, as by any receiver: 1 mHz of it can pass for 0.3 ns.
    """
    ideal = Burst(message, toa_s=32 / _BIT_HZ, cn0_dbhz=0)
    times_s = (8 + np.arange(16 * len(ideal.levels)) / 16) / _BIT_HZ
    slope = (ideal.waveform(times_s + 1e-8) - ideal.waveform(times_s - 1e-8)) / 2e-8
    wanted = ideal.waveform(times_s)
    return _lateness_ns(envelope(times_s), wanted, slope, 1j * times_s * wanted)


def vdes_errors(envelope: Envelope, sequence: Sequence[int]) -> tuple[float, float]:
    """The whole waveform's lateness in ns, and the rms error vector in % between the ramps.

    The error vector is taken behind the matched filter, and only a complex gain is fitted.
    """
    steps, symbols = 4, _vdes_symbols(sequence)
    times = np.arange(steps * 2304) / steps - _RAMP
    taken = steps * (_RAMP + np.arange(len(symbols)))
    cycles = np.fft.fftfreq(len(times), 1 / steps)
    pulse = np.cos(math.pi / 2 * np.clip((np.abs(cycles) - 0.35) / 0.3, 0, 1))
    impulses = np.zeros(len(times), complex)
    impulses[taken] = symbols
    heard, ideal = np.fft.fft(envelope(times / _SYMBOL_HZ)), np.fft.fft(impulses) * pulse
    late_ns = _lateness_ns(heard, ideal, 1j * math.tau * cycles * _SYMBOL_HZ * ideal)

    points, wanted = np.fft.ifft(heard * pulse)[taken[_RAMP:-_RAMP]], symbols[_RAMP:-_RAMP]
    errors = points / np.mean(points / wanted) - wanted
    return late_ns, 100 * math.sqrt(np.mean(np.abs(errors) ** 2))


def _vdes_symbols(sequence: Sequence[int]) -> Complexes:
    """From the one that is centred on the slot's start."""
    header = "".join(2 * bit for bit in _SYNC_WORD) + f"{_LINK_ID_17:032b}"
    i, q = 2 * np.pad([*map(int, header), *sequence], 2 * _RAMP).reshape(-1, 2).T - 1
    n = np.arange(len(i))
    gain = np.sin(math.pi / 2 * np.minimum(np.minimum(n, n[::-1]) / _RAMP, 1)) ** 2
    return np.asarray(gain * (i + 1j * q) / math.sqrt(2) * np.exp(-1j * math.pi / 4 * (n % 2)))


def mask_margin_db(envelope: Envelope, seconds: float) -> float:
    """The least by which the peak spectrum of a whole AIS burst of unit power clears the mask."""
    spare = 2 * _ANALYSER_SAMPLES
    samples = envelope(np.arange(-spare, seconds * _ANALYSER_HZ + spare) / _ANALYSER_HZ)
    window = get_window("blackmanharris", _ANALYSER_SAMPLES)
    frames = np.lib.stride_tricks.sliding_window_view(samples, _ANALYSER_SAMPLES)[::32]
    peak = np.abs(np.fft.fft(frames * window / window.sum())).max(axis=0)
    away_hz = np.abs(np.fft.fftfreq(_ANALYSER_SAMPLES, 1 / _ANALYSER_HZ))
    masked = (away_hz >= _MASK_HZ[0]) & (away_hz <= _MASK_HZ[-1])
    limit_dbc = np.interp(away_hz[masked], _MASK_HZ, _MASK_DBC)
    return float(np.min(limit_dbc - 20 * np.log10(peak[masked])))


def _lateness_ns(heard: Complexes, ideal: Complexes, slope: Complexes, *more: Complexes) -> float:
    """Least squares for a small delay, with the gain, the phase and any `more` unknown."""
    turned = heard * np.vdot(ideal, ideal) / np.vdot(ideal, heard)
    columns = np.array([-1e-9 * slope, ideal, 1j * ideal, *more]).view(np.float64).T
    return float(np.linalg.lstsq(columns, turned.view(np.float64))[0][0])
