"""The IQ samples, about 100 kHz, that a receiver would take of some Loran stations."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rmode_gateware import loran_plan as plan
from rmode_host.geodesy import Floats

_PASS, _STOP = 0.41, 0.425
"""The receiver's filter, in shares of the rate each side: a KiwiSDR's 10 kHz at 12 kS/s."""
_RINGING = 96
"""Samples each side of a pulse."""
_PULSE_S = 600e-6
_FINE_HZ = 8e6

_Samples = NDArray[np.complex128]


class Wave(NamedTuple):
    """A sky wave, against the ground wave. Its phase is what its delay makes it."""

    delay_s: float
    level_db: float


@dataclass(frozen=True)
class Transmitter:
    gri: int
    delay_s: float
    """From emission to the ground wave's arrival."""
    snr_db: float
    """Of one pulse of the ground wave, after a matched filter."""
    emission_delay_s: float = 0.0
    """Zero for a master."""
    sky: Sequence[Wave] = ()
    ecd_s: float = 0.0
    """How far the envelope lags the carrier."""
    symbols: Sequence[int] = ()
    """Eurofix's, sent again and again, starting with the recording's first group."""

    def waves(self) -> Sequence[Wave]:
        return [Wave(0, 0), *self.sky]


@dataclass(frozen=True)
class Air:
    """The noise is white, with a power of 1 in each sample."""

    transmitters: Sequence[Transmitter]
    rate_hz: float = 12_000
    start_gps_ns: int = 1_450_000_000_250_000_000
    clock_error: float = 0.0
    """How fast the receiver's crystal runs, which sets both its rate and its tuning."""
    crashes_per_s: float = 0.0
    """Of static, each 40 dB above the noise and about a millisecond long."""

    def seconds(self, count: int, rng: np.random.Generator) -> Iterator[NDArray[np.complex64]]:
        """The samples, about a second at a time."""
        size = round(self.rate_hz)
        for first in range(0, count * size, size):
            samples = rng.standard_normal(2 * size).view(complex) / math.sqrt(2)
            for start in rng.integers(size, size=rng.poisson(self.crashes_per_s)):
                crash = samples[start : start + round(1e-3 * self.rate_hz)]
                crash *= 100
            for transmitter in self.transmitters:
                samples += self._signal(transmitter, first, size)
            yield samples.astype(np.complex64)

    def _signal(self, transmitter: Transmitter, first: int, size: int) -> _Samples:
        rate_hz = self.rate_hz * (1 + self.clock_error)
        starts_s, signs = self._pulses(transmitter, first / rate_hz, (first + size) / rate_hz)
        times_s, pulse = filtered_pulse(self.rate_hz)
        reach = np.arange(-_RINGING, _RINGING + math.ceil(_PULSE_S * rate_hz))
        signal = np.zeros(size + 2, complex)
        for wave in transmitter.waves():
            arrivals_s = starts_s + wave.delay_s
            places = np.floor(arrivals_s * rate_hz).astype(int)[:, None] + reach
            since_s = places / rate_hz - arrivals_s[:, None] - transmitter.ecd_s
            fine = np.rint((since_s - times_s[0]) * _FINE_HZ * 16).astype(int)
            below = np.clip(fine >> 4, 0, len(pulse) - 2)
            envelopes = pulse[below] + (fine & 15) / 16 * (pulse[below + 1] - pulse[below])
            # A sine, against an oscillator whose cosine peaks on each whole second.
            cycles = plan.CARRIER_HZ * (arrivals_s + self.start_gps_ns % 10**9 / 1e9)
            size_of = 10 ** ((transmitter.snr_db + wave.level_db) / 20)
            phasors = -1j * size_of * signs * np.exp(-1j * math.tau * cycles)
            np.add.at(
                signal,
                np.clip(places - first + 1, 0, size + 1).ravel(),
                (envelopes * phasors[:, None]).ravel(),
            )
        if not self.clock_error:
            return signal[1:-1]
        turns = plan.CARRIER_HZ * self.clock_error * (first + np.arange(size)) / rate_hz
        return signal[1:-1] * np.exp(-1j * math.tau * turns)

    def _pulses(
        self, transmitter: Transmitter, from_s: float, to_s: float
    ) -> tuple[Floats, Floats]:
        """When the ground wave's pulses start, from the first sample, and their signs."""
        period_ns = transmitter.gri * plan.GRI_UNIT_NS
        passed, into_ns = divmod(self.start_gps_ns + plan.LORAN_AT_GPS_EPOCH_S * 10**9, period_ns)
        zero_s = transmitter.emission_delay_s + transmitter.delay_s - into_ns / 1e9
        period_s = period_ns / 1e9
        groups = np.arange(
            (from_s - zero_s) // period_s - 1, (to_s - zero_s) // period_s + 2
        ).astype(int)
        codes = plan.SECONDARY_CODES if transmitter.emission_delay_s else plan.MASTER_CODES
        within_s = [*(plan.PULSE_SPACING_S * np.arange(plan.PULSES)), plan.NINTH_PULSE_S]
        starts_s = zero_s + period_s * groups[:, None] + within_s
        if len(transmitter.symbols):
            sent = np.take(transmitter.symbols, groups + int(zero_s // period_s), mode="wrap")
            starts_s[:, plan.STEADY_PULSES : plan.PULSES] += (
                plan.SHIFT_S * np.array(plan.PATTERNS)[sent]
            )
        return starts_s.ravel(), np.array(codes, float)[(groups + passed % 2) % 2].ravel()


@cache
def filtered_pulse(rate_hz: float) -> tuple[Floats, Floats]:
    """Times from a pulse's start, and its envelope behind the filter. Its samples' energy is 1."""
    reach_s = (_RINGING + 2) / rate_hz + _PULSE_S
    half = 1 << math.ceil(math.log2(reach_s * _FINE_HZ))
    times_s = np.arange(-half, half) / _FINE_HZ
    rise = np.maximum(times_s, 0) / plan.PEAK_S
    edge = (np.fft.rfftfreq(2 * half, 1 / _FINE_HZ) / rate_hz - _PASS) / (_STOP - _PASS)
    passed = (
        np.fft.rfft(rise**2 * np.exp(2 - 2 * rise)) * np.cos(np.clip(edge, 0, 1) * math.pi / 2) ** 2
    )
    pulse = np.fft.irfft(passed)
    return times_s, pulse / math.sqrt(pulse @ pulse * rate_hz / _FINE_HZ)
