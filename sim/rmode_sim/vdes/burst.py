"""One burst and its echoes, summed exactly from their spectrum."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.signal import CZT

from rmode_gateware.plan import SPEED_OF_LIGHT_M_S
from rmode_gateware.vdes_plan import (
    CENTER_HZ,
    KNOWN_SYMBOLS,
    RAMP_SYMBOLS,
    ROLL_OFF,
    SYMBOL_HZ,
    burst_symbols,
)

_PERIOD = 2304
"""Symbols. The sum repeats, and this leaves room for the tails and the latest echo."""
_TAIL = RAMP_SYMBOLS + 16
_LATEST_ECHO_S = (_PERIOD - KNOWN_SYMBOLS - 2 * _TAIL) / SYMBOL_HZ
_EDGE = math.ceil(_PERIOD * (1 + ROLL_OFF) / 2)
_CYCLES = np.arange(-_EDGE, _EDGE + 1) / _PERIOD
"""Each line's frequency, in cycles a symbol."""


class Echo(NamedTuple):
    """Everything is relative to the direct path."""

    delay_s: float
    gain: complex
    offset_hz: float = 0.0


@dataclass(frozen=True)
class Burst:
    """A burst as it reaches the antenna."""

    sequence: tuple[int, ...]
    toa_s: float
    """The centre of the first sync symbol, by the direct path."""
    cn0_dbhz: float
    """Of the direct path."""
    offset_hz: float = 0.0
    """From the centre of the recording."""
    phase_rad: float = 0.0
    symbol_rate_ppm: float = 0.0
    echoes: tuple[Echo, ...] = ()

    def __post_init__(self) -> None:
        if not all(0 <= echo.delay_s <= _LATEST_ECHO_S for echo in self.echoes):
            raise ValueError(f"an echo must be 0 to {_LATEST_ECHO_S:.2g} s late")

    @property
    def symbol_hz(self) -> float:
        return SYMBOL_HZ * (1 + 1e-6 * self.symbol_rate_ppm)

    @property
    def start_s(self) -> float:
        return self.toa_s - _TAIL / SYMBOL_HZ

    @property
    def end_s(self) -> float:
        latest_s = max((echo.delay_s for echo in self.echoes), default=0)
        return self.toa_s + (KNOWN_SYMBOLS + _TAIL) / SYMBOL_HZ + latest_s

    def waveform(self, times_s: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The complex envelope, in units in which the noise density is 1.

        The times are evenly spaced, from `start_s` to `end_s` or any part of that.
        """
        since_s = times_s - self.toa_s
        step = (since_s[-1] - since_s[0]) / max(len(since_s) - 1, 1) * self.symbol_hz
        # Rounded, so that bursts at one rate share a transform.
        transform = _transform(-(-len(since_s) // 256) * 256, float(f"{step:.11g}"))
        channels: dict[float, NDArray[np.complex128]] = {}
        for delay_s, gain, offset_hz in (Echo(0, 1), *self.echoes):
            turns = _CYCLES * (since_s[0] - delay_s) * self.symbol_hz
            channels[offset_hz] = channels.get(offset_hz, 0) + gain * np.exp(1j * math.tau * turns)
        lowest_line = _CYCLES[0] * step * np.arange(len(since_s))
        total = sum(
            transform(_spectrum(self.sequence) * channel)[: len(since_s)]
            * np.exp(1j * math.tau * (lowest_line + (self.offset_hz + offset_hz) * since_s))
            for offset_hz, channel in channels.items()
        )
        return np.asarray(10 ** (self.cn0_dbhz / 20) * np.exp(1j * self.phase_rad) * total)


def doppler(range_rate_m_s: float) -> tuple[float, float]:
    """What a growing range adds to `offset_hz` and to `symbol_rate_ppm`."""
    shift = -range_rate_m_s / SPEED_OF_LIGHT_M_S
    return shift * CENTER_HZ, shift * 1e6


def toa_bound_m(burst: Burst) -> float:
    """The Cramér-Rao bound on the direct path, with every symbol from ramp to ramp known.

    The symbol rate is known. The carrier is not, nor is any echo's delay or gain. In white noise
    the Fisher matrix is 2 C/N0 times the integral of the products of the signal's derivatives.
    """
    times = np.arange(2 * KNOWN_SYMBOLS) / 2
    transform, lowest_line = _transform(len(times), 0.5), np.exp(1j * math.tau * _CYCLES[0] * times)
    derivatives, whole = [], np.zeros(len(times), complex)
    for delay_s, gain, _ in (Echo(0, 1), *burst.echoes):
        lines = _spectrum(burst.sequence) * np.exp(-1j * math.tau * _CYCLES * delay_s * SYMBOL_HZ)
        path, slope = transform([lines, 1j * math.tau * _CYCLES * lines]) * lowest_line
        derivatives += [gain * slope, path, 1j * path]
        whole += gain * path
    rows = np.array([*derivatives, 1j * times / KNOWN_SYMBOLS * whole])
    fisher = 10 ** (burst.cn0_dbhz / 10) / SYMBOL_HZ * (rows.conj() @ rows.T).real
    return math.sqrt(np.linalg.inv(fisher)[0, 0]) / SYMBOL_HZ * SPEED_OF_LIGHT_M_S


@lru_cache(maxsize=64)
def _spectrum(sequence: tuple[int, ...]) -> NDArray[np.complex128]:
    symbols = np.zeros(_PERIOD, complex)
    symbols[np.arange(-RAMP_SYMBOLS, KNOWN_SYMBOLS + RAMP_SYMBOLS)] = burst_symbols(sequence)
    into_skirt = np.clip((np.abs(_CYCLES) - 0.5) / ROLL_OFF + 0.5, 0, 1)
    lines = np.fft.fft(symbols)[np.arange(-_EDGE, _EDGE + 1)] / _PERIOD
    return np.asarray(lines * np.cos(math.pi / 2 * into_skirt))


@lru_cache(maxsize=8)
def _transform(count: int, step_symbols: float) -> CZT:
    return CZT(len(_CYCLES), count, np.exp(1j * math.tau * step_symbols / _PERIOD))
